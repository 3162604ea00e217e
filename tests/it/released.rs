//! What version 0.1.0 wrote, and a program written against it. See docs/compatibility.md.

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

#[test]
fn saved_scenarios_and_finds_replay_with_their_digests() {
    for folder in ["scenarios", "finds", "shards"] {
        let files = released(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
        for file in files.filter(|file| file.extension().unwrap() == "toml") {
            assert!(fs::read_to_string(&file).unwrap().contains("\ndigest = "), "{file:?}");
            stdout(sim("replay").arg(file), 0);
        }
    }
}

#[test]
fn the_presets_draw_what_they_drew() {
    for line in include_str!("../released/draws.txt").lines() {
        let (digest, flags) = line.split_once(' ').unwrap();
        let digest = MENDED.iter().find(|(run, _)| *run == flags).map_or(digest, |(_, now)| now);
        let report = json(&mut sim(&format!("run --crypto model {flags}")), 0);
        assert_eq!(report["digest"], digest, "{flags}");
    }
}

#[test]
fn shards_merge_to_the_same_result() {
    let (now, mut then) =
        (json(sim("merge shards").current_dir(released("")), 1), read_json("merged.json"));
    // A later version may know of more that could have been reached.
    for group in then["coverage"].as_array_mut().unwrap() {
        group.as_object_mut().unwrap().remove("never");
    }
    assert!(keeps(&now, &then), "{now}");
}

#[test]
fn a_tuned_strategy_plays_the_same_games() {
    let mut bench = sim("bench --solo --height 6 --bots tuned.toml --games 20 --seed 1");
    let now = json(bench.current_dir(released("")), 0);
    assert!(keeps(&now, &read_json("tuned.json")), "{now}");
}

#[test]
fn a_trace_opens_and_does_not_part_from_a_new_one() {
    let folder = tempfile::tempdir().unwrap();
    let (old, new) = (released("trace.jsonl"), folder.path().join("new.jsonl"));
    stdout(sim("replay").arg(released("scenarios/traced.toml")).arg("--trace").arg(&new), 0);
    stdout(sim("diff").args([&old, &new]), 0);
    assert!(stdout(sim("trace").arg(&old), 0).contains("GAME_END"));
    let (mut new, old) = (json_lines(&new), json_lines(&old));
    new.retain(|line| !["dial", "dial-failed", "lost"].contains(&line["event"].as_str().unwrap()));
    assert_eq!(new.len(), old.len());
    assert!(new.iter().zip(&old).all(|(now, then)| keeps(now, then)));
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
