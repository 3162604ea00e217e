//! Named rules: their list, their page in the docs, and what runs and searches say of them.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::support::{json, json_lines, sim, stdout};

const PROTOCOLS: [(&str, &str); 4] = [
    ("dgmt", "DGMT"),
    ("graveyard", "Graveyard"),
    ("abendstern", "Abendstern"),
    ("circlescape", "CircleScape"),
];
const REWRITE: &str = "MINDTRIS_REWRITE_DOCS";

fn list(what: &str, protocol: &str) -> Vec<Value> {
    json(&mut sim(&format!("list {what} --protocol {protocol}")), 0).as_array().unwrap().clone()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

fn column(rows: &[Value], key: &str) -> BTreeSet<String> {
    rows.iter().map(|row| text(&row[key])).collect()
}

#[test]
fn each_rule_has_an_id_of_its_own_and_a_listed_invariant() {
    for (protocol, _) in PROTOCOLS {
        let rules = list("rules", protocol);
        assert_eq!(column(&rules, "id").len(), rules.len(), "{protocol}");
        let invariants = column(&list("invariants", protocol), "name");
        assert!(column(&rules, "invariant").is_subset(&invariants), "{protocol}");
        let table = stdout(&mut sim(&format!("list rules --protocol {protocol}")), 0);
        assert!(column(&rules, "summary").iter().all(|summary| table.contains(summary)));
    }
}

#[test]
fn the_tables_in_the_docs_come_from_the_rules() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/rules.md");
    let page = fs::read_to_string(&path).unwrap();
    let mut due = page.split_once("\n## DGMT\n").unwrap().0.to_owned();
    for (protocol, title) in PROTOCOLS {
        due += &format!("\n## {title}\n\n| Rule | Invariant | Basis | Says |\n|---|---|---|---|\n");
        for rule in list("rules", protocol) {
            let [id, invariant, basis, summary] = ["id", "invariant", "basis", "summary"]
                .map(|key| text(&rule[key]).replace('|', "\\|"));
            due += &format!("| `{id}` | `{invariant}` | {basis} | {summary} |\n");
        }
    }
    if std::env::var_os(REWRITE).is_some() {
        return fs::write(path, due).unwrap();
    }
    assert!(page == due, "docs/rules.md is out of date: run this test with {REWRITE}=1");
}

/// The rules that a run or a search neither found held nor broken.
fn never_judged(result: &Value) -> BTreeSet<String> {
    let tally = result.get("verdicts").unwrap_or(&result["rules"]);
    let [unchecked, unexercised] =
        ["unchecked", "unexercised"].map(|key| tally[key].as_array().unwrap());
    let unchecked = unchecked.iter().filter(|it| it["held_in"].as_u64().unwrap_or(0) == 0);
    unchecked.map(|it| &it["rule"]).chain(unexercised).map(text).collect()
}

/// Searches with each of `variants` by turns, for as long as any rule is `left`.
fn assert_exercises(mut left: BTreeSet<String>, variants: &[&str]) {
    const BATCH: u64 = 40;
    const MOST_SEEDS: u64 = 2000;
    let folder = tempfile::tempdir().unwrap();
    for first in (0..MOST_SEEDS).step_by(BATCH as usize) {
        for flags in variants {
            let line = format!("explore --jobs 1 --seeds {first}..{} {flags}", first + BATCH);
            left = &left & &never_judged(&json(sim(&line).current_dir(&folder), 0));
            if left.is_empty() {
                return;
            }
        }
    }
    panic!("{MOST_SEEDS} seeds never exercise {left:?}");
}

/// A run whose server is a program that does nothing.
#[cfg(unix)]
fn with_an_idle_program(line: &str) -> Value {
    const SCRIPT: &str = r#"echo '{"type":"hello","version":1}'
        while read -r line; do echo '{"type":"done"}'; done"#;
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("node.sh"), SCRIPT).unwrap();
    let mut command = sim(line);
    command.args(["--json", "--server", "node:sh node.sh"]).current_dir(&folder);
    serde_json::from_slice(&command.output().unwrap().stdout).unwrap()
}

#[test]
#[cfg(unix)]
fn a_search_exercises_every_rule_of_dgmt() {
    let left = never_judged(&with_an_idle_program("run --seed 1 --crypto model"));
    assert_exercises(left, &["", "--revision 1.1.0.1"]);
}

#[test]
fn a_search_exercises_every_rule_of_the_other_protocols() {
    for (protocol, _) in &PROTOCOLS[1..] {
        let all = column(&list("rules", protocol), "id");
        assert_exercises(all, &[&format!("--protocol {protocol}")]);
    }
}

#[test]
#[cfg(unix)]
fn a_run_puts_each_rule_in_one_class_and_names_the_one_that_broke() {
    let folder = tempfile::tempdir().unwrap();
    let script = r#"echo '{"type":"hello","version":1}'; read -r line; exit 3"#;
    fs::write(folder.path().join("node.sh"), script).unwrap();
    let run = |flags: &str| {
        let mut command = sim(&format!("run --seed 1 --crypto model {flags}"));
        command.args(["--server", "node:sh node.sh"]).current_dir(&folder);
        command
    };
    let report = json(&mut run("--trace t.jsonl"), 1);
    let count = |key: &str| report["verdicts"][key].as_u64().unwrap() as usize;
    let rules = list("rules", "dgmt");
    assert_eq!(count("held") + count("broken") + never_judged(&report).len(), rules.len());
    assert_eq!(report["rules"], "classic");

    let id = text(&report["violations"][0]["rule"]);
    assert_eq!(id, "no-crash");
    let rule = rules.iter().find(|rule| rule["id"] == id).expect(&id);
    let told = stdout(&mut run("--report page.html"), 1);
    assert!(told.contains(&text(&rule["summary"])), "{told}");
    assert!(told.contains(&format!("held, {} broken", count("broken"))), "{told}");
    let page = fs::read_to_string(folder.path().join("page.html")).unwrap();
    assert!(page.contains(&format!("Rule {id} (")));
    let trace = json_lines(&folder.path().join("t.jsonl"));
    assert_eq!(trace.iter().find(|line| line["event"] == "violation").unwrap()["rule"], id);
}

#[test]
fn the_rules_of_a_search_are_those_of_its_runs_in_any_number_of_shards() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--faults deep --crypto model --wire direct --players 3";
    let search = |more: &str| json(sim(&format!("explore {flags} {more}")).current_dir(&folder), 0);
    let whole = search("--seeds 0..16");
    for shard in 0..3 {
        search(&format!("--seeds 0..16 --shard {shard}/3 --out shards"));
    }
    assert_eq!(json(sim("merge shards").current_dir(&folder), 0)["rules"], whole["rules"]);
    let runs = (0..16).map(|seed| json(&mut sim(&format!("run {flags} --seed {seed}")), 0));
    let never = runs.map(|run| never_judged(&run)).reduce(|one, other| &one & &other).unwrap();
    assert_eq!(never_judged(&whole), never);
    assert_eq!(whole["rules"]["held"], list("rules", "dgmt").len() - never.len());
}

#[test]
fn a_search_says_what_it_could_not_check_for_a_program_though_it_held_elsewhere() {
    let folder = tempfile::tempdir().unwrap();
    let merge = || sim("merge shards").current_dir(&folder).output().unwrap().stdout;
    stdout(sim("explore --seeds 0..2 --faults none --out shards").current_dir(&folder), 0);
    assert!(!String::from_utf8(merge()).unwrap().contains("your code"));

    let path = folder.path().join("shards/shard-0-of-1.json");
    let mut record: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    record["tally"]["rules"]["gaps"]["mine"] = serde_json::json!({
        "concern": "own-code", "host": "bot0", "why": "it hides it", "seed": 1, "runs": 1,
        "rules": {"no-crash": 1},
    });
    fs::write(path, record.to_string()).unwrap();
    let told = String::from_utf8(merge()).unwrap();
    for words in [
        "for your code, 1 rule went unchecked",
        "Not checked for bot0: it hides it (no-crash), in 1 of 2 runs",
        "but not every rule could be checked",
    ] {
        assert!(told.contains(words), "{told}");
    }
}
