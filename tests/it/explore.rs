//! `explore`, `shrink` and `merge`, and the search beneath them.

use std::path::Path;
use std::process::Stdio;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use mindtris_sim::Time;
use mindtris_sim::dgmt::Dgmt;
use mindtris_sim::explore::Search;
use mindtris_sim::node::{Input, Node, Outputs, Waiting};
use mindtris_sim::sim::{Preset, Scenario};
use serde_json::Value;

use crate::support::{complaint, json, modelled, sim, stdout};

const FLAWED: &str = "explore --without relay-dedup --players 3";

fn json_in(folder: &Path, line: &str, code: i32) -> Value {
    json(sim(line).current_dir(folder), code)
}

#[test]
fn a_clean_search_lists_modes_and_what_it_never_reached() {
    let folder = tempfile::tempdir().unwrap();
    let result = json_in(folder.path(), "explore --seeds 0..30 --fault-kinds crash", 0);
    assert_eq!((&result["seeds"], &result["crypto"]), (&30.into(), &"model".into()));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);

    let faults =
        result["coverage"].as_array().unwrap().iter().find(|it| it["group"] == "faults").unwrap();
    assert_eq!(faults["reached"].as_object().unwrap().keys().collect::<Vec<_>>(), ["crash"]);
    assert!(faults["never"].as_array().unwrap().contains(&"partition".into()));

    let modes = result["modes"].as_array().unwrap();
    assert!(modes.iter().any(|mode| mode["name"] == "player-dropped"));
    for mode in modes {
        let command = mode["command"].as_str().unwrap().strip_prefix("mindtris-sim ").unwrap();
        assert!(
            json(&mut sim(command), 0)["modes"].as_array().unwrap().contains(&mode["name"]),
            "{mode}"
        );
    }
}

#[test]
fn a_find_repeats_by_its_command_and_replays_from_its_small_file() {
    let folder = tempfile::tempdir().unwrap();
    let result = json_in(
        folder.path(),
        "explore --without resend-on-reconnect --fault-kinds reset,latency --revision 1.2.0.1 --seeds 6..12",
        1,
    );
    let find = &result["violations"][0];
    assert_eq!((&find["invariant"], &find["confirmed"]), (&"liveness".into(), &true.into()));
    let [fault] = &find["faults"].as_array().unwrap()[..] else { panic!("{find}") };
    assert!(fault.as_str().unwrap().starts_with("reset"));

    let command = find["command"].as_str().unwrap().strip_prefix("mindtris-sim ").unwrap();
    assert_eq!(json(&mut sim(command), 1)["violations"][0]["invariant"], "liveness");
    let replayed = json_in(folder.path(), &format!("replay {}", find["file"].as_str().unwrap()), 0);
    assert_eq!(
        (&replayed["crypto"], &replayed["violations"][0]["invariant"]),
        (&"real".into(), &"liveness".into())
    );
}

#[test]
fn shrink_drops_the_faults_and_bots_that_do_not_matter() {
    let folder = tempfile::tempdir().unwrap();
    let noise = "[[fault]]\nkind = 'latency'\nat = '1234ms'\nfor = '2s'\n".repeat(4);
    let cause = "[[fault]]\nkind = 'reset'\nbetween = ['bot0', 'bot1', 'bot2', 'bot3', 'bot4']\nafter = 'ROUND'\n";
    let text = format!(
        "seed = 3\nplayers = 5\nsudden_death = 50\nwithout = 'resend-on-reconnect'\n{noise}{cause}"
    );
    std::fs::write(folder.path().join("big.toml"), text).unwrap();
    stdout(sim("shrink big.toml").current_dir(&folder), 0);
    let small = json_in(folder.path(), "replay big.shrunk.toml --crypto model", 0);
    assert_eq!(
        (small["bots"].as_array().unwrap().len(), small["faults"].as_array().unwrap().len()),
        (2, 1)
    );
    assert_eq!(small["faults"][0]["between"], serde_json::json!([["bot0"], ["bot1"]]));
    assert!(
        complaint(sim("shrink split-brain").current_dir(&folder)).contains("nothing to shrink")
    );
}

#[test]
fn neither_jobs_nor_shards_change_the_result() {
    let [whole, parts] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let expected = json_in(whole.path(), &format!("{FLAWED} --seeds 5..25 --jobs 1"), 1);
    assert_eq!(json_in(whole.path(), &format!("{FLAWED} --seeds 5..25 --jobs 3"), 1), expected);

    for shard in 0..3 {
        sim(&format!("{FLAWED} --seeds 5..25 --shard {shard}/3 --out s{shard}"))
            .current_dir(&parts)
            .output()
            .unwrap();
    }
    assert_eq!(json_in(parts.path(), "merge s2 s0 s1 --out finds", 1), expected);
    let file = expected["violations"][0]["file"].as_str().unwrap();
    assert_eq!(
        std::fs::read(parts.path().join(file)).unwrap(),
        std::fs::read(whole.path().join(file)).unwrap()
    );

    let refusal = |line: &str| complaint(sim(line).current_dir(&parts));
    assert!(refusal("merge s0 s2").contains("missing: shard 1/3"));
    assert!(refusal("merge s0 s1 s2 s1").contains("shard 1/3 is doubled"));
    stdout(sim("explore --seeds 5..7 --shard 1/3 --out other").current_dir(&parts), 0);
    assert!(refusal("merge s0 other s2").contains("different searches"));
}

#[test]
#[ignore = "needs GNU parallel"]
fn needs_parallel_to_run_the_documented_recipe() {
    let page = include_str!("../../docs/scaling-out.md");
    let (_, recipe) = page.split_once("```sh\n").unwrap();
    let recipe = recipe.split_once("```").unwrap().0.replace("0..100000", "0..40");
    let folder = tempfile::tempdir().unwrap();
    let binaries = Path::new(env!("CARGO_BIN_EXE_mindtris-sim")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut shell = assert_cmd::Command::new("bash");
    let merged = stdout(shell.args(["-ec", &recipe]).env("PATH", path).current_dir(&folder), 0);
    assert_eq!(merged, stdout(sim("explore --seeds 0..40").current_dir(&folder), 0));
}

#[test]
#[cfg(unix)]
fn ctrl_c_prints_the_summary_so_far_and_keeps_the_finds() {
    use std::io::{BufRead, BufReader};
    let folder = tempfile::tempdir().unwrap();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_mindtris-sim"));
    command.args(FLAWED.split(' ')).args(["--for", "2m", "--json"]).env_remove("RUST_LOG");
    let mut child =
        command.current_dir(&folder).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut logs = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(logs.next().unwrap().unwrap().contains("violates"));
    assert!(
        std::process::Command::new("kill")
            .args(["-INT", &child.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    logs.for_each(drop);
    let output = child.wait_with_output().unwrap();
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &result["interrupted"]), (Some(1), &true.into()));
    json_in(
        folder.path(),
        &format!("replay {}", result["violations"][0]["file"].as_str().unwrap()),
        0,
    );
}

#[test]
fn bad_search_flags_say_what_is_allowed() {
    for (flags, hint) in [
        ("--seeds 5..5", "A below B"),
        ("--seeds ten", "0..1000"),
        ("--shard 2/2", "0 to N-1"),
        ("--jobs 0", "1 to 1024"),
        ("--for 10", "unit"),
        ("--without flush", "departure-flush"),
        ("--fault-kinds crahs", "crash"),
        ("--out /dev/null/finds", "/dev/null/finds"),
    ] {
        let error = complaint(&mut sim(&format!("explore {flags}")));
        assert!(error.contains(hint), "{flags}: {error}");
    }
}

/// The built-in bot, with something extra done when it starts.
struct Quirky<F>(Box<dyn Node>, F);

impl<F: FnMut(&mut Outputs)> Node for Quirky<F> {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        if matches!(input, Input::Start) {
            (self.1)(out);
        }
        self.0.handle(now, input, out);
    }

    fn deadline(&self) -> Option<Time> {
        self.0.deadline()
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.0.waiting_for()
    }
}

/// `quirk` is given a coin that the seed tosses.
fn with_quirk(quirk: fn(bool, &mut Outputs)) -> Scenario<Dgmt> {
    let settings = Dgmt::default().players(2).sudden_death(Some(0)).bots(&["bcts"]).unwrap().seat(
        "quirky",
        move |mut seating| {
            let coin = seating.random().number(0..=1) == 1;
            Box::new(Quirky(seating.into_bot(), move |out: &mut Outputs| quirk(coin, out)))
        },
    );
    modelled(settings).faults(Preset::None)
}

#[test]
fn a_node_that_is_not_deterministic_is_shown_at_its_first_differing_event() {
    static BOOTS: AtomicU64 = AtomicU64::new(0);
    let scenario = with_quirk(|_, out| {
        if BOOTS.fetch_add(1, Ordering::Relaxed) % 2 == 1 {
            out.dial(([192, 168, 0, 1], 1379).into());
        }
    });
    let exploration = Search::new(scenario).seeds(7..8).run().unwrap();
    let divergence = exploration.divergence().unwrap();
    assert_eq!(divergence.seed.0, 7);
    assert_ne!(divergence.first, divergence.second);
    assert!(
        divergence.second.contains("bot1") || divergence.first.contains("bot1"),
        "{divergence:?}"
    );
}

#[test]
fn a_find_that_goes_another_way_on_turmoil_is_a_divergence() {
    // Only turmoil runs a node within tokio. Seed 0 is sampled, so it behaves, and a later one fails.
    static BOOTS: AtomicU64 = AtomicU64::new(0);
    let scenario = with_quirk(|_, _| {
        let on_turmoil = tokio::runtime::Handle::try_current().is_ok();
        assert!(BOOTS.fetch_add(1, Ordering::Relaxed) < 2 || on_turmoil, "a planted bug");
    });
    let exploration = Search::new(scenario).seeds(0..2).jobs(1).run().unwrap();
    assert!(exploration.finds.iter().all(|find| !find.confirmed));
    let divergence = exploration.divergence().unwrap();
    assert!(divergence.first.contains("a planted bug"), "{divergence:?}");
}

#[test]
fn a_recorded_divergence_exits_3() {
    let folder = tempfile::tempdir().unwrap();
    json_in(folder.path(), "explore --seeds 0..1 --out .", 0);
    let path = folder.path().join("shard-0-of-1.json");
    let mut record: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    record["tally"]["divergence"] =
        serde_json::json!({"seed": 0, "event": 9, "first": "one", "second": "other"});
    std::fs::write(path, record.to_string()).unwrap();
    assert!(stdout(sim("merge .").current_dir(&folder), 3).contains("part after 9 events"));
}

#[test]
fn a_seed_that_panics_or_hangs_is_a_finding_and_the_search_goes_on() {
    let panics = with_quirk(|coin, _| assert!(coin, "tails"));
    let hangs = with_quirk(|coin, _| {
        if !coin {
            loop {
                std::thread::park();
            }
        }
    });
    for (scenario, invariant) in [(panics, "no-panic"), (hangs, "never-ends")] {
        let search = Search::new(scenario).seeds(0..4).jobs(4).patience(Duration::from_secs(1));
        let exploration = search.run().unwrap();
        assert_eq!(exploration.seeds(), 4);
        assert!(
            exploration.finds.iter().any(|find| find.violation.invariant == invariant),
            "{exploration:?}"
        );
    }
}

#[test]
fn a_second_run_that_breaks_down_is_a_divergence() {
    static BOOTS: AtomicU64 = AtomicU64::new(0);
    let scenario = with_quirk(|_, _| {
        while BOOTS.fetch_add(1, Ordering::Relaxed) > 0 {
            std::thread::park();
        }
    });
    let search = Search::new(scenario).seeds(0..1).patience(Duration::from_secs(2));
    let exploration = search.run().unwrap();
    let divergence = exploration.divergence().unwrap();
    assert!(divergence.second.contains("endless loop"), "{divergence:?}");
}

#[test]
fn a_run_that_reaches_the_default_time_limit_replays_as_a_violation() {
    let folder = tempfile::tempdir().unwrap();
    let endless = "protocol = 'graveyard'\nwithout = 'watch-silence'\n[[fault]]\nkind = 'pause'\nhost = 'server'\nat = '5s'";
    std::fs::write(folder.path().join("endless.toml"), endless).unwrap();
    let result = json_in(folder.path(), "explore endless.toml --seeds 0..1", 1);
    let file = result["violations"][0]["file"].as_str().unwrap();
    let replayed = json_in(folder.path(), &format!("replay {file}"), 0);
    assert_eq!(replayed["still_violates"], true);
    assert_eq!(result["violations"][0]["invariant"], "never-ends");
}

#[test]
fn a_find_never_replaces_a_different_one() {
    let folder = tempfile::tempdir().unwrap();
    let files = ["", "--hold --revision 1.1.0.1", ""].map(|flags| {
        let result =
            json_in(folder.path(), &format!("{FLAWED} --topology ring --seeds 0..1 {flags}"), 1);
        result["violations"][0]["file"].as_str().unwrap().to_owned()
    });
    assert_eq!(files[1], files[0].replace(".toml", ".2.toml"));
    assert_eq!(files[2], files[0]);
}

#[test]
fn a_bare_seed_can_be_shrunk() {
    let folder = tempfile::tempdir().unwrap();
    let line = "shrink --seed 0 --faults swarm --players 3 --topology ring --without relay-dedup";
    stdout(sim(line).current_dir(&folder), 0);
    let replayed = json_in(folder.path(), "replay seed-0.shrunk.toml --crypto model", 0);
    assert_eq!(replayed["violations"][0]["invariant"], "bounded");
}

#[test]
fn merge_takes_no_record_on_trust() {
    let folder = tempfile::tempdir().unwrap();
    json_in(folder.path(), "explore --seeds 0..1 --out .", 0);
    let path = folder.path().join("shard-0-of-1.json");
    let sound: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let stray = serde_json::json!([{
        "invariant": "bounded", "seed": 0, "detail": "", "faults": [], "confirmed": true, "file": "../a"
    }]);
    for (key, value, cause) in [
        ("format", 0.into(), "a number from 1"),
        ("finds", stray, "not in its folder"),
        ("interrupted", true.into(), "shard 0/1 was interrupted"),
    ] {
        let mut record = sound.clone();
        record[key] = value;
        std::fs::write(&path, record.to_string()).unwrap();
        sim("merge .")
            .current_dir(&folder)
            .assert()
            .code(2)
            .stderr(predicates::str::contains(cause));
    }
}
