//! Abendstern from the command line, and through it the simulator's datagrams.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use serde_json::{Value, json};

use crate::support::{complaint, json, json_lines, sim, stdout};

/// The report and the trace of a run with these keys. No jitter, so only a fault can reorder.
fn run(keys: &str) -> (Value, Vec<Value>) {
    let folder = tempfile::tempdir().unwrap();
    let text =
        format!("protocol = 'abendstern'\nseed = 1\njitter = '0ms'\nfaults = 'none'\n{keys}");
    fs::write(folder.path().join("it.toml"), text).unwrap();
    let report = json(sim("run it.toml --trace it.jsonl").current_dir(&folder), 0);
    (report, json_lines(&folder.path().join("it.jsonl")))
}

/// What became of the datagrams from bot0 to bot1 in the third and fourth second.
#[derive(Debug, PartialEq)]
struct Fates {
    some_arrive: bool,
    some_are_lost: bool,
    some_are_doubled: bool,
    some_are_overtaken: bool,
}

fn fates(fault: &str) -> Fates {
    let (report, trace) = run(&format!("[[fault]]\nhost = 'bot0'\nat = '2s'\nfor = '2s'\n{fault}"));
    assert_eq!(report["outcome"], "converged");
    let mut copies = BTreeMap::new();
    let mut firsts = Vec::new();
    for event in trace.iter().filter(|event| event["from"] == "bot0" && event["to"] == "bot1") {
        assert!(event["ports"][1].is_u64() && event.get("connection").is_none());
        let id = event["id"].as_u64().unwrap();
        if event["event"] == "send" && (2000..4000).contains(&event["t_ms"].as_u64().unwrap()) {
            copies.insert(id, 0);
        } else if let Some(count) = copies.get_mut(&id) {
            *count += 1;
            firsts.extend((*count == 1).then_some(id));
        }
    }
    Fates {
        some_arrive: !firsts.is_empty(),
        some_are_lost: copies.values().any(|&count| count == 0),
        some_are_doubled: copies.values().any(|&count| count == 2),
        some_are_overtaken: !firsts.is_sorted(),
    }
}

#[test]
fn each_datagram_fault_does_what_it_says_and_no_more() {
    const CLEAN: Fates = Fates {
        some_arrive: true,
        some_are_lost: false,
        some_are_doubled: false,
        some_are_overtaken: false,
    };
    assert_eq!(fates("kind = 'drift'"), CLEAN);
    assert_eq!(
        fates("kind = 'partition'"),
        Fates { some_arrive: false, some_are_lost: true, ..CLEAN }
    );
    assert_eq!(fates("kind = 'loss'\npercent = 40"), Fates { some_are_lost: true, ..CLEAN });
    assert_eq!(
        fates("kind = 'duplicate'\npercent = 40"),
        Fates { some_are_doubled: true, ..CLEAN }
    );
    assert_eq!(
        fates("kind = 'reorder'\npercent = 40"),
        Fates { some_are_overtaken: true, ..CLEAN }
    );
}

#[test]
fn every_kind_of_game_converges_under_the_lowest_id() {
    // A LAN's IPv4 ids are complemented, so the last host has the lowest. In IPv6 the first has.
    let games = [
        ("lan", "ipv4", "bot2"),
        ("lan", "ipv6", "bot0"),
        ("internet", "ipv4", "bot0"),
        ("internet", "ipv6", "bot0"),
    ];
    for (network, ids, overseer) in games {
        let (report, _) = run(&format!("network = '{network}'\nids = '{ids}'\nstranger = true"));
        assert_eq!((&report["outcome"], &report["modes"]), (&json!("converged"), &json!([])));
        for peer in report["peers"].as_array().unwrap() {
            assert_eq!((&peer["overseer"], &peer["links"]), (&json!(overseer), &json!(2)));
        }
    }
}

#[test]
fn the_stories_show_what_they_tell() {
    let story = |name: &str| json(&mut sim(&format!("run abendstern-{name}")), 0).to_string();
    assert!(story("two-overseers").contains(r#""modes":["link-lost","two-overseers"]"#));
    assert!(story("stranger").contains("bot0 refuses stranger: unauthenticated"));
    assert!(story("poorly-connected").contains("bot2 loses bot0: poorly connected"));
}

#[test]
fn swarm_seeds_violate_nothing_and_send_every_message() {
    let mut sent = BTreeSet::new();
    for seed in 0..24 {
        let report =
            json(&mut sim(&format!("run --protocol abendstern --faults swarm --seed {seed}")), 0);
        assert_eq!(report["stuck"], json!([]));
        sent.extend(report["messages"].as_object().unwrap().keys().cloned());
    }
    assert!(sent.len() == 19 && !sent.contains("JUNK"), "{sent:?}");
}

#[test]
fn one_seed_gives_one_trace_and_one_capture_in_separate_processes() {
    let files = ["real", "real", "model"].map(|crypto| {
        let folder = tempfile::tempdir().unwrap();
        let line =
            format!("run abendstern-rough-network --crypto {crypto} --trace t.jsonl --pcap t.pcap");
        let report = json(sim(&line).current_dir(&folder), 0);
        (
            report["digest"].clone(),
            ["t.jsonl", "t.pcap"].map(|name| fs::read(folder.path().join(name)).unwrap()),
        )
    });
    assert!(files[0] == files[1]);
    assert_eq!(files[0].0, files[2].0);
    assert!(files[0].1[1].windows(9).any(|bytes| bytes == b"Abendsuch"));
}

#[test]
fn without_each_defence_a_search_finds_its_violation_and_shrinks_it() {
    let defences = [
        ("honour-naks", "truthful-acks"),
        ("cover-pending", "replicas"),
        ("refresh-after-nak", "convergence"),
        ("order-text", "text-order"),
        ("repeat-ready", "overseer"),
        ("check-proof", "authentication"),
    ];
    for (defence, invariant) in defences {
        let folder = tempfile::tempdir().unwrap();
        let line = format!("explore --protocol abendstern --seeds 0..30 --without {defence}");
        stdout(sim(&line).current_dir(&folder), 1);
        let mut paths =
            fs::read_dir(folder.path().join("finds")).unwrap().map(|it| it.unwrap().path());
        let find = paths.find(|path| {
            let name = path.file_name().unwrap().to_str().unwrap();
            name.contains(invariant) && name.ends_with(".toml")
        });
        let report = json(sim("run").arg(find.expect(defence)), 1);
        assert!(report["faults"].as_array().unwrap().len() <= 3, "{defence}");
    }
}

#[test]
fn what_does_not_apply_is_refused() {
    assert!(complaint(&mut sim("run --protocol abendstern --hold")).contains("--hold"));
    assert!(complaint(&mut sim("run --protocol abendstern --players 17")).contains("2 to 16"));
}

#[test]
fn the_timeline_shows_an_overseer_stepping_down_and_a_peer_topping_out() {
    let folder = tempfile::tempdir().unwrap();
    let text = "protocol = 'abendstern'\npieces = 1000\n[[fault]]\nkind = 'partition'\nhost = 'bot2'\nat = '2s'\nfor = '15s'";
    std::fs::write(folder.path().join("s.toml"), text).unwrap();
    let timeline = crate::support::json(
        crate::support::sim("run s.toml --seed 1").current_dir(&folder),
        0,
    )["timeline"]
        .to_string();
    assert!(
        timeline.contains("steps down for") && timeline.contains("tops out after piece"),
        "{timeline}"
    );
}
