//! What `deep` draws: its aim at a node of one's own, its sequels, and its width.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use mindtris_sim::dgmt::Dgmt;
use mindtris_sim::dgmt::wire::{Frame, PeerMessage};
use mindtris_sim::sim::{Fault, FaultKind, Preset, Report, Target, Wire};
use serde_json::Value;

use crate::support::{json, json_lines, modelled, sim, stdout};

fn play(settings: &Dgmt, seed: u64) -> Report<Dgmt> {
    let scenario = modelled(settings.clone()).faults(Preset::Deep).wire(Wire::Direct);
    let report = scenario.seed(seed).run().unwrap();
    assert!(report.violations.is_empty(), "seed {seed}: {:?}", report.violations);
    report
}

fn names(fault: &Fault, host: &str) -> bool {
    match &fault.target {
        Target::Host(name) => name == host,
        Target::Between(groups) => groups.iter().flatten().any(|name| name == host),
        _ => true,
    }
}

fn coverage(result: &Value, group: &str) -> Value {
    result["coverage"].as_array().unwrap().iter().find(|it| it["group"] == group).unwrap().clone()
}

#[test]
fn a_player_of_ones_own_sits_anywhere_in_short_games_and_is_never_made_hostile() {
    let users = Arc::new(Mutex::new(BTreeSet::new()));
    let told = users.clone();
    let settings = Dgmt::default().seat("mine", move |seating| {
        told.lock().unwrap().insert(seating.account().0.to_owned());
        seating.into_bot()
    });
    let (mut seats, mut rounds) = (BTreeSet::new(), Vec::new());
    for seed in 0..60 {
        let report = play(&settings, seed);
        let mine = std::mem::take(&mut *users.lock().unwrap());
        for fault in report.faults.iter().map(|it| &it.fault) {
            if let (FaultKind::Hostile(_), Target::Host(culprit)) = (fault.kind, &fault.target) {
                assert!(!mine.contains(culprit), "seed {seed}: {fault}");
            }
        }
        seats.extend(mine.into_iter().take(1));
        rounds.push(report.sent("ROUND"));
    }
    rounds.sort_unstable();
    assert!(seats.len() >= 3 && rounds[30] < 400, "{seats:?} {rounds:?}");
}

#[test]
fn a_server_of_ones_own_loses_clients_at_each_step_and_dies_after_a_sign_up() {
    let settings = Dgmt::default().server("mine", |hosting| hosting.into_server());
    let mut steps = BTreeSet::from([
        "HELLO_FROM_CLIENT",
        "CREATE_USER",
        "LOGIN",
        "CREATE_LOBBY",
        "JOIN_LOBBY",
        "START_GAME",
        "LOAD_GAME",
        "LOADED_GAME",
        "BEGIN_GAME",
        "GAME_END",
    ]);
    let mut outages = 0;
    for fired in (0..400).flat_map(|seed| play(&settings, seed).faults) {
        let (Some(cue), Some(_)) = (&fired.fault.after, fired.start) else { continue };
        match (fired.fault.kind, names(&fired.fault, "server")) {
            (FaultKind::Reset, true) | (FaultKind::Crash, false) => _ = steps.remove(cue.name),
            (FaultKind::PowerCut, true) => outages += u32::from(cue.name == "USER_CREATION"),
            _ => {}
        }
    }
    assert!(steps.is_empty() && outages >= 10, "{steps:?} {outages}");
}

#[test]
fn faults_strike_on_the_branches_that_earlier_ones_open() {
    let mut left = BTreeSet::from([
        "departure-heard",
        "sign-sent",
        "leaver-relayed",
        "link-restored",
        "round-bridged",
    ]);
    let is_done = (0..400).any(|seed| {
        for fired in play(&Dgmt::default(), seed).faults.iter().filter(|it| it.start.is_some()) {
            fired.fault.after.iter().for_each(|cue| _ = left.remove(cue.name));
        }
        left.is_empty()
    });
    assert!(is_done, "{left:?}");
}

#[test]
fn a_fouler_is_caught_at_every_foul() {
    let line = "explore --seeds 0..120 --bots fouler,bcts --players 2 --fault-kinds split";
    let fouls = coverage(&json(&mut sim(line), 0), "fouls");
    assert_eq!(fouls["reached"].as_object().unwrap().len(), 7, "{fouls}");
}

#[test]
fn a_counterfeiter_is_refused_with_real_crypto_too() {
    let (folder, mut lengths) = (tempfile::tempdir().unwrap(), BTreeSet::new());
    for seed in 0..3 {
        let line = format!(
            "run --seed {seed} --bots bcts,counterfeiter,bcts --faults none --sudden-death 30 --wire direct --trace t.jsonl"
        );
        let [real, model] = ["real", "model"]
            .map(|crypto| json(sim(&format!("{line} --crypto {crypto}")).current_dir(&folder), 0));
        assert_eq!(real["digest"], model["digest"]);
        assert_eq!(real["games"][0]["outcome"], "agreed");
        for event in
            json_lines(&folder.path().join("t.jsonl")).iter().filter(|it| it["event"] == "send")
        {
            let bytes = Bytes::from(hex::decode(event["hex"].as_str().unwrap()).unwrap());
            if let Ok(Frame::Peer(PeerMessage::Round(round))) = Frame::decode(&bytes) {
                lengths.insert(round.signature().len());
            }
        }
    }
    assert!(lengths.contains(&0) && lengths.range(1..128).next().is_some(), "{lengths:?}");
}

#[test]
fn what_is_pinned_is_not_drawn() {
    let folder = tempfile::tempdir().unwrap();
    let saved = |seed: u64, pins: &str| {
        let line = format!(
            "run --faults deep --crypto model --time-limit 1s --seed {seed} --save s.toml {pins}"
        );
        stdout(sim(&line).current_dir(&folder), 0);
        std::fs::read_to_string(folder.path().join("s.toml")).unwrap()
    };
    for (drawn, pin) in [("\"guideline\"", "--rules classic"), ("1.1.0.1", "--revision 1.2.0.1")] {
        let seed = (0..200).find(|seed| saved(*seed, "").contains(drawn)).unwrap();
        assert!(!saved(seed, pin).contains(drawn));
    }
}

#[test]
fn a_search_says_how_many_seeds_had_real_crypto() {
    let real_seeds = |seeds: &str, pin: &str| {
        let line =
            format!("explore --seeds {seeds} --players 2 --sudden-death 0 --time-limit 1s {pin}");
        json(&mut sim(&line), 0)["real_crypto_seeds"].as_u64().unwrap()
    };
    assert!((1..20).contains(&real_seeds("0..2000", "")));
    assert_eq!(real_seeds("0..2000", "--crypto model"), 0);
}
