//! Signals in the middle of work, and the loop of mending a bug.

#![cfg(unix)]

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{complaint, json, json_lines, sim, stdout};

const FLAWED: &str = "explore --faults swarm --without resend-on-reconnect";

fn start(folder: &TempDir, line: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mindtris-sim"));
    command.args(line.split(' ')).current_dir(folder).env_remove("RUST_LOG");
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn await_words(child: &mut Child, words: &str) -> String {
    let mut lines = BufReader::with_capacity(1, child.stderr.as_mut().unwrap()).lines();
    lines.find_map(|line| line.ok().filter(|line| line.contains(words))).unwrap()
}

fn await_file(folder: &TempDir, name: &str) {
    while !fs::metadata(folder.path().join(name)).is_ok_and(|it| it.len() > 0) {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

/// Twice, as `timeout` does.
fn signal(child: Child, name: &str) -> Output {
    let line = format!("kill -s {name} {0}; kill -s {name} {0}", child.id());
    Command::new("sh").args(["-c", &line]).output().unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn a_find_is_on_disk_once_it_is_told_of_and_so_outlives_a_kill() {
    let folder = TempDir::new().unwrap();
    let mut search = start(&folder, &format!("{FLAWED} --seeds 0.."));
    let told = await_words(&mut search, "violates liveness");
    signal(search, "KILL");
    let replayed =
        json(sim("replay").arg(told.rsplit(' ').next().unwrap()).current_dir(&folder), 0);
    assert_eq!(replayed["still_violates"], true);
}

#[test]
fn a_terminated_search_gives_what_it_has() {
    let folder = TempDir::new().unwrap();
    let mut search = start(&folder, &format!("{FLAWED} --seeds 0.. --json"));
    await_words(&mut search, "violates");
    let output = signal(search, "TERM");
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &result["interrupted"]), (Some(1), &true.into()));
    assert!(String::from_utf8_lossy(&output.stderr).contains("Stopping"));
    stdout(sim("replay finds").current_dir(&folder), 0);
}

#[test]
fn a_terminated_run_ends_its_records_on_a_whole_one() {
    let folder = TempDir::new().unwrap();
    let run = start(
        &folder,
        "run --seed 1 --crypto model --players 30 --games 100 --trace t.jsonl --pcap p.pcapng --json",
    );
    await_file(&folder, "t.jsonl");
    let output = signal(run, "TERM");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &report["interrupted"]), (Some(130), &true.into()));
    assert_eq!(report["violations"].to_string(), "[]");
    assert!(json_lines(&folder.path().join("t.jsonl")).len() > 1);
    let mut capture = pcap_file::pcapng::PcapNgReader::new(
        fs::File::open(folder.path().join("p.pcapng")).unwrap(),
    )
    .unwrap();
    while let Some(block) = capture.next_block() {
        block.unwrap();
    }
}

#[test]
fn a_match_that_is_killed_resumes_to_the_result_of_one_that_was_not() {
    let (folder, line) = (
        TempDir::new().unwrap(),
        "bench --seed 1 --bots bcts,dt-10 --sudden-death 3000 --games 300",
    );
    let bench = start(&folder, &format!("{line} --save match"));
    await_file(&folder, "match/results.jsonl");
    signal(bench, "KILL");
    let journal = folder.path().join("match/results.jsonl");
    fs::write(&journal, fs::read_to_string(&journal).unwrap() + "{\"pair\":1").unwrap();
    let again = |flags: &str| {
        let mut command = sim(&format!("bench --save match {flags}"));
        command.current_dir(&folder);
        command
    };
    assert!(complaint(&mut again("--seed 1")).contains("add --resume"));
    assert!(complaint(&mut again("--resume --bots bcts,dt-20")).contains("a change in bot 2"));
    assert_eq!(json(&mut again("--resume"), 0), json(&mut sim(line), 0));
    assert_eq!(json_lines(&journal).len(), 150);
}

#[test]
fn failing_fast_ends_at_the_lowest_violating_seed_and_the_defence_mends_its_find() {
    let folder = TempDir::new().unwrap();
    let search = |flags: &str| json(sim(&format!("{FLAWED} {flags}")).current_dir(&folder), 1);
    let fast = search("--fail-fast --seeds 0.. --jobs 3");
    let seeds = fast["seeds"].as_u64().unwrap();
    assert_eq!(fast["violations"][0]["count"], 1);
    assert_eq!(search(&format!("--seeds {seeds} --jobs 1"))["violations"], fast["violations"]);
    assert_eq!(search(&format!("--seeds 0..={}", seeds - 1))["seeds"], seeds);
    let mended = stdout(sim("replay finds --with resend-on-reconnect").current_dir(&folder), 3);
    assert!(
        mended.contains("no longer violates") && mended.contains("1 fixed, 0 still"),
        "{mended}"
    );
}
