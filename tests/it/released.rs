//! What each release wrote, and programs written against it. See docs/compatibility.md.

#[path = "../released/own_node.rs"]
mod own_node;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{json, json_lines, sim, stdout};

/// The runs that a mended bug has changed, each with its digest now.
const MENDED: [(&str, &str); 1] = [
    // Moving to a better lobby used up one of a bot's tries.
    ("--revision 1.1.0.1 --faults chaos --seed 103", "e367699e1109c3b9"),
];

/// The saved scenarios whose runs a mended bug has changed, each with its digest now.
const MENDED_FILES: [(&str, &str); 0] = [];

/// The folder of each release. That of 0.1.0 is the top one.
const RELEASES: [&str; 2] = ["", "0.2.0/"];

pub fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name)
}

fn read_json(name: &str) -> Value {
    serde_json::from_slice(&fs::read(released(name)).unwrap()).unwrap()
}

/// Whether `now` has every key of `then`, with the same value. It may have more.
fn keeps(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().all(|(key, then)| now.get(key).is_some_and(|now| keeps(now, then)))
        }
        (Value::Array(now), Value::Array(then)) => {
            then.iter().all(|then| now.iter().any(|now| keeps(now, then)))
        }
        _ => now == then,
    }
}

/// Replays the scenarios in `folder` whose names begin with `prefix`, and gives their number.
fn replay_all(folder: &str, prefix: &str, flags: &str) -> usize {
    let names = released(folder).read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<String> = names.map(|name| name.into_string().unwrap()).collect();
    names.retain(|name| name.starts_with(prefix) && name.ends_with(".toml"));
    for name in &names {
        let path = format!("{folder}/{name}");
        let text = fs::read_to_string(released(&path)).unwrap();
        assert!(text.contains("\ndigest = ") || text.contains("\nrounds = "), "{path}");
        let mut replay = sim(&format!("replay {name} {flags}"));
        replay.current_dir(released(folder)).env("PYTHONDONTWRITEBYTECODE", "1");
        let Some((_, digest)) = MENDED_FILES.iter().find(|(file, _)| *file == path) else {
            stdout(&mut replay, 0);
            continue;
        };
        let report = json(&mut replay, 3);
        assert_eq!(report["digest"], *digest, "{path}");
        let is_clean = report["violations"].as_array().unwrap().is_empty();
        assert!(report["still_violates"].as_bool().unwrap_or(is_clean), "{path}");
    }
    names.len()
}

#[test]
fn saved_scenarios_and_finds_replay_with_their_digests() {
    for release in RELEASES {
        for folder in ["scenarios", "finds", "shards"] {
            assert_ne!(replay_all(&format!("{release}{folder}"), "", ""), 0);
        }
    }
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_seat_the_released_kit() {
    assert_eq!(replay_all("0.2.0/programs", "python-", "--allow-programs"), 3);
}

#[test]
#[ignore = "needs Node.js"]
fn needs_node_to_seat_the_released_server() {
    assert_eq!(replay_all("0.2.0/programs", "node-", "--allow-programs"), 1);
}

#[test]
fn the_presets_draw_what_they_drew() {
    let draws =
        [include_str!("../released/draws.txt"), include_str!("../released/0.2.0/draws.txt")];
    for line in draws.into_iter().flat_map(str::lines) {
        let (digest, flags) = line.split_once(' ').unwrap();
        let digest = MENDED.iter().find(|(run, _)| *run == flags).map_or(digest, |(_, now)| now);
        let report = json(&mut sim(&format!("run --crypto model {flags}")), 0);
        assert_eq!(report["digest"], digest, "{flags}");
    }
}

#[test]
fn shards_merge_to_the_same_result() {
    for release in RELEASES {
        let now = json(sim("merge shards").current_dir(released(release)), 1);
        let mut then = read_json(&format!("{release}merged.json"));
        // A later version may know of more that could have been reached.
        for group in then["coverage"].as_array_mut().unwrap() {
            group.as_object_mut().unwrap().remove("never");
        }
        assert!(keeps(&now, &then), "{now}");
    }
}

#[test]
fn a_saved_match_replays_and_goes_on() {
    assert_eq!(replay_all("0.2.0/match", "", ""), 2);
    let folder = tempfile::tempdir().unwrap();
    for file in released("0.2.0/match").read_dir().unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    let now = json(sim("bench --save . --resume --games 4").current_dir(&folder), 0);
    assert!(keeps(&now, &read_json("0.2.0/match-of-4.json")), "{now}");
}

#[test]
fn a_tuned_strategy_plays_the_same_games() {
    let mut bench = sim("bench --solo --height 6 --bots tuned.toml --games 20 --seed 1");
    let now = json(bench.current_dir(released("")), 0);
    assert!(keeps(&now, &read_json("tuned.json")), "{now}");
}

#[test]
fn a_trace_opens_and_does_not_part_from_a_new_one() {
    for release in RELEASES {
        let (folder, release) = (tempfile::tempdir().unwrap(), released(release));
        let (old, new) = (release.join("trace.jsonl"), folder.path().join("new.jsonl"));
        let scenario = release.join("scenarios/traced.toml");
        stdout(sim("replay").arg(scenario).arg("--trace").arg(&new), 0);
        stdout(sim("diff").args([&old, &new]), 0);
        assert!(stdout(sim("trace").arg(&old), 0).contains("GAME_END"));
        let (mut new, old) = (json_lines(&new), json_lines(&old));
        if old[0]["losses"] != true {
            let losses = ["dial", "dial-failed", "lost"];
            new.retain(|line| !losses.contains(&line["event"].as_str().unwrap()));
        }
        assert_eq!(new.len(), old.len());
        assert!(new.iter().zip(&old).all(|(now, then)| keeps(now, then)));
    }
}

#[test]
fn a_replay_that_differs_names_the_version_and_the_fate_of_the_bug() {
    let folder = tempfile::tempdir().unwrap();
    let verdict = |text: String| {
        fs::write(folder.path().join("find.toml"), text).unwrap();
        stdout(sim("replay . --crypto model").current_dir(&folder), 3)
    };
    let old =
        fs::read_to_string(released("finds/liveness-3-without-resend-on-reconnect.toml")).unwrap();
    let mended = verdict(old.replace("without = ", "# without = "));
    assert!(
        mended.contains("no longer violates liveness") && mended.contains("version 0.1.0"),
        "{mended}"
    );
    let (kept, _) = old.split_once("digest = ").unwrap();
    let moved = verdict(format!("written_by = '0.1.5'\n{kept}digest = '0123456789abcdef'"));
    assert!(moved.contains("liveness still occurs") && moved.contains("version 0.1.5"), "{moved}");

    stdout(sim("run kick --crypto model --save new.toml").current_dir(&folder), 0);
    let replayed = json(sim("replay new.toml").current_dir(&folder), 0);
    assert_eq!(replayed["written_by"], env!("CARGO_PKG_VERSION"));
}
