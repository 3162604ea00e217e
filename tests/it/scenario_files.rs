//! Scenario files as people write them, through the binary.

use std::fs;

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{complaint, json, sim, stdout};

const SHORT: &str = "seed = 7\ncrypto = \"model\"\nsudden_death = 20\n";
const PLAIN: &str = r#"format = 1
seed = 7
crypto = "model"
sudden_death = 20
topology = "ring"
bots = ["bcts", "dt-10", "el-tetris"]

[[fault]]
kind = "one-way"
between = ["bot0", "bot1"]
after = "BEGIN_GAME"
at = "500ms"
for = "1500ms"
"#;
const STRATEGY: &str =
    "name = \"tidy\"\nkind = \"linear\"\n[weights]\nholes = -8\nlanding_height = -1\n";

/// A folder to run the binary in.
struct Desk(TempDir);

impl Desk {
    fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        Self(TempDir::new().unwrap()).and(name, content)
    }

    fn and(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn sim(&self, line: &str) -> Command {
        let mut command = sim(line);
        command.current_dir(&self.0);
        command
    }

    fn report(&self, line: &str) -> Value {
        json(&mut self.sim(line), 0)
    }
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{text:?} lacks {part:?}");
    }
}

#[track_caller]
fn assert_refused(content: &str, parts: &[&str]) {
    let desk = Desk::with("s.toml", content);
    for line in ["run s.toml", "replay s.toml"] {
        assert_has(&complaint(&mut desk.sim(line)), parts);
    }
}

#[test]
fn a_file_means_the_same_however_it_was_saved_or_spelt() {
    let report = |content: &[u8]| Desk::with("s.toml", content).report("run s.toml");
    let expected = report(PLAIN.as_bytes());
    let fault = &expected["faults"][0];
    assert_eq!(fault["end_ms"].as_u64().unwrap() - fault["start_ms"].as_u64().unwrap(), 1500);
    let windows = format!("\u{feff}{}", PLAIN.replace('\n', "\r\n"));
    let shouted = PLAIN.to_uppercase().replace("[[FAULT]]", "[[Fault]]");
    let variants: [Vec<u8>; 9] = [
        PLAIN.replace("= 20", "= \"20\"").into(),
        format!("\u{feff}{PLAIN}").into(),
        PLAIN.replace('\n', "\r\n").into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        shouted.into(),
        PLAIN.to_lowercase().into(),
        PLAIN.replace("1500ms", "1.5 s").replace("\"500ms", "\"0.5S").into(),
        PLAIN.replace("one-way", "one_way").replace("sudden_death", "sudden-death").into(),
    ];
    for (index, variant) in variants.iter().enumerate() {
        assert_eq!(report(variant), expected, "variant {index}");
    }
}

#[test]
fn a_mistake_is_told_with_file_line_and_the_nearest_choice() {
    for (right, wrong, parts) in [
        ("topology", "topolgy", ["s.toml:5:", "did you mean `topology`"]),
        ("\"ring\"", "\"rnig\"", ["s.toml:5:", "did you mean `ring`"]),
        ("\"bcts\"", "\"bcst\"", ["s.toml:6:", "did you mean `bcts`"]),
        ("one-way", "oneway", ["s.toml:9:", "did you mean `one-way`"]),
        ("bot1", "bot11", ["s.toml:10:", "unknown host `bot11`; did you mean `bot1`"]),
        ("BEGIN_GAME", "BEGIN_GAM", ["s.toml:11:", "did you mean `BEGIN_GAME`"]),
        ("after", "aftre", ["s.toml:11:", "did you mean `after`"]),
        ("1500ms", "1500", ["s.toml:13:", "a number and a unit"]),
        ("seed = 7", "seed = = 7", ["s.toml:2:", "invalid TOML"]),
        ("format = 1", "format = 4\nnovelty = 1", ["s.toml:1:", "format 4 is newer"]),
        ("seed = 7", "seed\u{a0}=\u{a0}7", ["s.toml:2:", "no-break"]),
        ("\"ring\"", "“ring”", ["s.toml:5:", "curly quotes"]),
        ("format = 1", "```toml", ["s.toml:1:", "remove the ```"]),
        (PLAIN, "\u{feff}\r\n", ["s.toml", "the file is empty"]),
        ("one-way", "crash", ["s.toml:8:", "needs a `host`"]),
        ("one-way", "reset", ["s.toml:8:", "takes no `for`"]),
    ] {
        assert_refused(&PLAIN.replace(right, wrong), &parts);
    }
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let resets = |count| "[[fault]]\nkind = \"reset\"\nat = \"1h\"\n".repeat(count);
    assert_refused(&resets(1001), &["s.toml:", "at most 1000 faults"]);
    Desk::with("s.toml", format!("{SHORT}{}", resets(1000))).report("run s.toml");
    assert_refused(&"#".repeat((1 << 20) + 1), &["s.toml", "1 MiB"]);
    for (content, limit) in [
        ("players = 129", "128"),
        ("players = 1", "128"),
        ("games = 101", "100"),
        ("time_limit = \"4h 1ms\"", "to 4h"),
        ("tick = \"0ms\"", "from 1ms"),
        ("latency = \"501ms\"", "to 500ms"),
        ("key_bits = 512", "1024"),
        ("lobbies = 3", "at least 6 players"),
        ("fault = [{ kind = \"reset\", at = \"5h\" }]", "to 4h"),
        ("fault = [{ kind = \"loss\", percent = 101 }]", "100"),
    ] {
        assert_refused(content, &["s.toml:1:", limit]);
    }
}

#[test]
fn flags_override_the_file() {
    let desk = Desk::with("s.toml", PLAIN);
    let report = desk.report("run s.toml --seed 9 --topology star --faults none --bots random,bcts --without check-moves");
    let shown = ["seed", "topology", "faults", "bots", "without"].map(|key| report[key].clone());
    let expected = serde_json::json!([9, "star", [], ["random", "bcts"], ["check-moves"]]);
    assert_eq!(Value::from(shown.to_vec()), expected);
    assert_eq!(
        desk.report("run s.toml --players 2")["games"][0]["players"].as_array().unwrap().len(),
        2
    );
}

#[test]
fn a_saved_run_replays_to_the_same_digest() {
    let desk = Desk::with("s.toml", SHORT);
    let chaos = (0..8).map(|seed| format!("--faults chaos --seed {seed}"));
    let others = ["--faults none", "--topology tree --seed 18446744073709551615"];
    for flags in chaos.chain(others.map(str::to_owned)) {
        let first = desk.report(&format!("run s.toml --save saved.toml {flags}"));
        assert_has(&desk.read("saved.toml"), &["format = 3", first["digest"].as_str().unwrap()]);
        let again = desk.report("replay saved.toml --save again.toml");
        assert_eq!(
            (&again["digest"], &again["faults"]),
            (&first["digest"], &first["faults"]),
            "{flags}"
        );
        assert_eq!(desk.read("again.toml"), desk.read("saved.toml"), "{flags}");
    }
}

#[test]
fn a_saved_run_carries_its_strategy_files() {
    let scenario = format!("{SHORT}bots = [\"tidy.toml\", \"bcts\"]");
    let desk = Desk::with("far/s.toml", scenario).and("far/tidy.toml", STRATEGY);
    let first = desk.report("run far/s.toml --save saved.toml");
    fs::remove_dir_all(desk.0.path().join("far")).unwrap();
    let again = desk.report("replay saved.toml");
    assert_eq!((&again["digest"], &again["bots"][0]), (&first["digest"], &"tidy".into()));
}

#[test]
fn a_wrong_expectation_exits_3() {
    for (expect, difference) in [
        ("outcome = \"disputed\"", "expected the outcome disputed, got agreed"),
        ("violation = \"agreement\"", "no longer violates agreement"),
        ("digest = \"0123456789abcdef\"", "expected the digest 0123456789abcdef, got"),
    ] {
        let desk = Desk::with("s.toml", format!("{SHORT}[expect]\n{expect}"));
        assert_has(
            &stdout(&mut desk.sim("replay s.toml"), 3),
            &[if expect.contains("violation") { "fixed" } else { "FAILED" }, difference],
        );
    }
}

#[test]
fn a_violation_exits_1_unless_a_replay_expects_it() {
    let hangs = format!("{SHORT}without = \"load-timeout\"\nbots = [\"bcts\", \"sleeper\"]\n");
    let desk = Desk::with("s.toml", hangs);
    assert_has(&stdout(&mut desk.sim("replay s.toml"), 1), &["liveness is violated"]);
    stdout(&mut desk.sim("run s.toml --save saved.toml"), 1);
    assert_has(&stdout(&mut desk.sim("replay saved.toml"), 0), &["violates liveness, as expected"]);
    stdout(&mut desk.sim("run saved.toml"), 1);
}

#[test]
fn a_folder_is_replayed_file_by_file() {
    let desk = Desk::with("all/a.toml", SHORT).and("all/B.TOML", PLAIN).and("all/notes.txt", "?");
    // What macOS leaves beside a file on a foreign disk, and a folder that is named like a file.
    let desk = desk.and("all/._a.toml", [0, 5, 22, 7, 255]).and("all/old.toml/notes.txt", "?");
    assert_has(&stdout(&mut desk.sim("replay all"), 0), &["2 scenarios replayed, 0 not"]);
    let desk = desk.and("all/c.toml", format!("{SHORT}[expect]\noutcome = \"partial\""));
    assert_has(&stdout(&mut desk.sim("replay all"), 3), &["3 scenarios replayed, 1 not"]);
    let desk = desk.and("all/d.toml", "sed = 1").and("none/notes.txt", "?");
    assert_has(&complaint(&mut desk.sim("replay all")), &["d.toml:1:", "`seed`"]);
    assert_has(&complaint(&mut desk.sim("replay none")), &["no .toml file"]);
}

#[test]
fn a_path_that_cannot_be_written_is_refused_before_the_run_and_nothing_is_lost() {
    let desk = Desk::with("s.toml", SHORT).and("old.toml", "precious").and("dir/x", "");
    for (flags, why) in [
        ("--save old.toml --trace missing/t.jsonl", "cannot write missing/t.jsonl"),
        ("--trace old.toml --save missing/s.toml", "cannot write missing/s.toml"),
        ("--trace new.jsonl --save dir", "cannot write dir"),
        ("--save old.toml --trace ./old.toml", "named twice"),
        ("--trace s.toml", "named twice"),
    ] {
        let mut command = desk.sim(&format!("run s.toml {flags}"));
        let complaint = complaint(command.env("RUST_LOG", "info"));
        assert_has(&complaint, &[why]);
        assert_eq!(complaint.lines().count(), 1, "no host has logged anything");
        assert_eq!((&*desk.read("s.toml"), &*desk.read("old.toml")), (SHORT, "precious"));
        assert_eq!(desk.0.path().read_dir().unwrap().count(), 3);
    }
}

#[test]
fn input_is_taken_as_people_type_it() {
    let folder = tempfile::tempdir().unwrap();
    let run = |text: &str, flags: &str| {
        std::fs::write(folder.path().join("s.toml"), text).unwrap();
        let mut command =
            crate::support::sim(&format!("run s.toml --seed 1 --crypto model {flags}"));
        command.current_dir(&folder);
        command
    };
    let strict = "bots = ['bcts', 'random']\ngames = 2\nsudden_death = 9\ntime_limit = '8s'\n[[fault]]\nkind = 'loss'\npercent = 10";
    let loose = "bots = 'bcts, random'\nwithout = 'relay-dedup'\n[[fault]]\nkind = 'loss'\npercent = '10%'\nfor = 'forever'";
    let flags = "--games 2 --sudden-death 9 --time-limit 8s --with relay-dedup";
    let strict = crate::support::json(&mut run(strict, ""), 0);
    assert_eq!(crate::support::json(&mut run(loose, flags), 0), strict);
    assert!(
        crate::support::complaint(&mut run("[[fault]]\nkind = 'reorder'", ""))
            .contains("only for UDP")
    );
}
