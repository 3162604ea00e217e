//! How many seeds it takes to find each missing defence: `cargo bench --bench seeds_to_find`.

#![expect(clippy::disallowed_methods, reason = "a benchmark reads the wall clock")]

use std::time::{Duration, Instant};

use mindtris_sim::dgmt::Dgmt;
use mindtris_sim::explore::Search;
use mindtris_sim::sim::{CryptoMode, Preset, Protocol, Scenario, Wire};
use rayon::prelude::*;

const STARTS: u64 = 11;
const APART: u64 = 1_000_000;

/// The seeds tried from `start`, the most faults left in a find, and the times that finding and shrinking took.
fn search(scenario: &Scenario<Dgmt>, start: u64) -> (u64, usize, [Duration; 2]) {
    let violates = |seed: &u64| {
        !scenario.clone().seed(*seed).run().expect("it is valid").violations.is_empty()
    };
    let began = Instant::now();
    let seed = (start..start + APART).find(violates).expect("the defence is missed");
    let found = began.elapsed();
    let finds = Search::new(scenario.clone())
        .seeds(seed..seed + 1)
        .jobs(1)
        .run()
        .expect("it is valid")
        .finds;
    let faults = finds.iter().map(|find| find.scenario.listed_faults().len()).max();
    (
        seed - start + 1,
        faults.expect("the seed violates something"),
        [found, began.elapsed() - found],
    )
}

fn main() {
    println!(
        "| Without | Median seeds | Most seeds | Slowest find | Most faults left | Slowest shrink |\n|---|--:|--:|--:|--:|--:|"
    );
    for defence in &Dgmt::catalogue().defences {
        let scenario = Scenario::new(Dgmt::default())
            .faults(Preset::Deep)
            .wire(Wire::Direct)
            .crypto(CryptoMode::Model)
            .without(defence.name);
        let mut searches: Vec<_> =
            (0..STARTS).into_par_iter().map(|turn| search(&scenario, turn * APART)).collect();
        searches.sort();
        let (median, most) = (searches[searches.len() / 2].0, searches[searches.len() - 1].0);
        let faults = searches.iter().map(|search| search.1).max().unwrap_or(0);
        let [find, slowest] = [0, 1].map(|step| {
            searches.iter().map(|search| search.2[step]).max().unwrap_or_default().as_secs_f64()
        });
        println!(
            "| `{}` | {median} | {most} | {find:.1} s | {faults} | {slowest:.1} s |",
            defence.name
        );
    }
}
