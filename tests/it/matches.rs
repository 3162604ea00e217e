//! Whole matches through the library.

use std::collections::{BTreeMap, BTreeSet};

use mindtris_sim::dgmt::wire::{PeerMessage, RoundHash};
use mindtris_sim::dgmt::{Dgmt, Outcome, Topology};
use mindtris_sim::sim::{Event, Happening, Observer, Preset};
use rayon::prelude::*;
use sha1::{Digest, Sha1};

use crate::support::{json, modelled, sim};

const TOPOLOGIES: [Topology; 4] = [Topology::Mesh, Topology::Ring, Topology::Star, Topology::Tree];

fn every_shape_agrees(seeds: std::ops::Range<u64>) {
    seeds.into_par_iter().for_each(|seed| {
        for (players, topology) in [2, 4, 8].into_iter().flat_map(|n| TOPOLOGIES.map(|t| (n, t))) {
            let report = modelled(Dgmt::default().players(players).topology(topology))
                .seed(seed)
                .run()
                .unwrap();
            let case = format!("seed {seed}, {players} players, {topology:?}");
            let [game] = &report.summary.games[..] else { panic!("{case}: not one game") };
            assert_eq!(report.violations, [], "{case}");
            assert_eq!((game.outcome, game.reports.len()), (Outcome::Agreed, players), "{case}");
            assert!(game.players.iter().all(|player| player.out_reason != Some("left")), "{case}");
            if topology != Topology::Mesh && players > 2 {
                assert!(report.sent("MESSAGE_FROM") > u64::from(game.rounds), "{case}");
            }
        }
    });
}

#[test]
fn every_size_and_topology_ends_agreed() {
    every_shape_agrees(0..4);
}

#[test]
#[ignore = "2,400 matches; run with --release"]
fn every_size_and_topology_ends_agreed_on_200_seeds() {
    every_shape_agrees(0..200);
}

#[test]
fn faults_that_heal_delay_a_game_and_do_not_change_it() {
    let scenario = modelled(Dgmt::default()).seed(3);
    let calm = scenario.clone().faults(Preset::None).run().unwrap();
    let stormy = scenario.faults(Preset::Mild).run().unwrap();
    let players = |report: &mindtris_sim::sim::Report<Dgmt>| {
        serde_json::json!(report.summary.games[0].players)
    };
    assert_eq!(players(&calm), players(&stormy));
    assert!(stormy.ended > calm.ended);
    assert_eq!(calm.sent("MESSAGE_FROM"), 0);
}

/// The pairs of hosts between which rounds travel, and each host's own rounds.
#[derive(Default)]
struct Rounds {
    pairs: BTreeSet<(usize, usize)>,
    authored: BTreeMap<(usize, u32), (RoundHash, Vec<RoundHash>)>,
}

impl Observer for Rounds {
    fn observe(&mut self, event: &Event<'_>) {
        let Happening::Send(packet) = event.what else { return };
        if let Ok(PeerMessage::Round(round)) = PeerMessage::decode(packet.bytes) {
            self.pairs.insert((packet.from.min(packet.to).0, packet.from.max(packet.to).0));
            let hash = RoundHash(Sha1::digest(round.signed_bytes()).into());
            let listed = round.body().hashes.iter().map(|entry| entry.hash).collect();
            self.authored.insert((packet.from.0, round.body().round), (hash, listed));
        }
    }
}

#[test]
fn rounds_keep_to_the_links_of_the_topology() {
    let degrees = [[5, 5, 5, 5, 5, 5], [2, 2, 2, 2, 2, 2], [1, 1, 1, 1, 1, 5], [1, 1, 1, 2, 2, 3]];
    for (topology, expected) in TOPOLOGIES.into_iter().zip(degrees) {
        let scenario =
            modelled(Dgmt::default().players(6).topology(topology).sudden_death(Some(50)));
        let (_, rounds) = scenario.run_observed(Rounds::default()).unwrap();
        let degree = |host| rounds.pairs.iter().filter(|(a, b)| *a == host || *b == host).count();
        let mut found: Vec<usize> = (1..=6).map(degree).collect();
        found.sort_unstable();
        assert_eq!(found, expected, "{topology:?}");
    }
}

#[test]
fn hash_lists_chain_each_round_and_show_the_lag_of_ten() {
    let (report, rounds) =
        modelled(Dgmt::default().players(3)).seed(5).run_observed(Rounds::default()).unwrap();
    let number_of: BTreeMap<_, _> =
        rounds.authored.iter().map(|((_, round), (hash, _))| (*hash, *round)).collect();
    let first_out =
        report.summary.games[0].players.iter().filter_map(|player| player.out_round).min().unwrap();
    let mut widest_lag = 0;
    for (&(host, round), (_, listed)) in
        rounds.authored.range(..).filter(|((_, round), _)| (10..first_out).contains(round))
    {
        assert_eq!(listed.len(), 3);
        assert!(listed.contains(&rounds.authored[&(host, round - 1)].0));
        widest_lag =
            widest_lag.max(round - listed.iter().map(|hash| number_of[hash]).min().unwrap());
    }
    assert_eq!(widest_lag, 10, "the partition takes a peer to the limit and no further");
}

/// Gives the fault kinds that fired and the bots that were seated.
fn chaos_violates_nothing(seeds: std::ops::Range<u64>) -> BTreeSet<String> {
    let run = |seed| modelled(Dgmt::default()).faults(Preset::Chaos).seed(seed).run().unwrap();
    let reports: Vec<_> = seeds.into_par_iter().map(run).collect();
    reports.iter().for_each(|report| assert_eq!(report.violations, [], "seed {}", report.seed));
    let agreed = reports
        .iter()
        .filter(|report| report.summary.games.iter().any(|game| game.outcome == Outcome::Agreed))
        .count();
    println!("{agreed} of {} runs have an agreed game", reports.len());
    assert!(10 * agreed >= 6 * reports.len(), "safety by giving up does not count");
    let fired =
        reports.iter().flat_map(|report| &report.faults).filter(|fired| fired.start.is_some());
    let bots = reports.iter().flat_map(|report| report.summary.bots.clone());
    fired.map(|fired| fired.fault.kind.name().to_owned()).chain(bots).collect()
}

#[test]
fn chaos_violates_nothing_and_most_runs_agree() {
    chaos_violates_nothing(0..40);
}

#[test]
#[ignore = "2,000 matches; run with --release"]
fn chaos_fires_every_fault_and_cheat_on_2000_seeds() {
    let fired = chaos_violates_nothing(0..2000);
    let listed = [json(&mut sim("list faults"), 0), json(&mut sim("list bots"), 0)];
    let [faults, bots] = listed.each_ref().map(|list| list.as_array().unwrap().iter());
    for entry in
        faults.chain(bots.filter(|bot| bot["summary"].as_str().unwrap().starts_with("Cheat")))
    {
        // The impostor has no trick to play in 1.2.0.1, so chaos does not draw it there.
        let name = entry["name"].as_str().unwrap();
        assert_eq!(fired.contains(name), name != "impostor", "{entry}");
    }
}
