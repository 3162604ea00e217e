//! The direct wire against turmoil.

use std::ops::Range;

use serde_json::Value;

use crate::support::{json, sim, stdout};

const PROTOCOLS: [&str; 4] = ["dgmt", "graveyard", "abendstern", "circlescape"];

fn assert_same_report(line: &str) {
    let [turmoil, direct] = ["turmoil", "direct"].map(|wire| {
        let output =
            sim(&format!("run {line} --crypto model --wire {wire} --json")).output().unwrap();
        let mut report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(report["wire"].take(), wire);
        report
    });
    assert_eq!(turmoil, direct, "{line}");
}

fn compare_chaos(seeds: Range<u64>) {
    for (protocol, seed) in seeds.flat_map(|seed| PROTOCOLS.map(|protocol| (protocol, seed))) {
        assert_same_report(&format!("--protocol {protocol} --faults chaos --seed {seed}"));
    }
}

#[test]
fn chaos_gives_the_same_report_on_both_wires() {
    compare_chaos(0..10);
}

#[test]
#[ignore = "takes minutes"]
fn both_wires_agree_on_two_thousand_seeds() {
    compare_chaos(0..500);
}

#[test]
fn output_names_the_wire_that_ran() {
    let folder = tempfile::tempdir().unwrap();
    for (line, wire) in [
        ("run kick --crypto model", "turmoil"),
        ("replay kick --crypto model", "turmoil"),
        ("replay kick --crypto model --wire direct", "direct"),
        ("explore --seeds 0..1", "direct"),
        ("explore --seeds 0..1 --wire turmoil", "turmoil"),
    ] {
        assert!(
            stdout(sim(line).current_dir(&folder), 0).contains(&format!("{wire} wire")),
            "{line}"
        );
        assert_eq!(json(sim(line).current_dir(&folder), 0)["wire"], wire, "{line}");
    }
    let bench = json(&mut sim("bench --seed 1 --games 2 --bots bcts,random --network kick"), 0);
    assert_eq!(bench["network"]["wire"], "direct");
}
