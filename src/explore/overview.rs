//! A search's record, arranged for reading. It serialises to the JSON of `explore --json`.

use serde::Serialize;

use super::Divergence;
use super::rules::Rules;
use super::shard::{Record, Subject};
use super::tally::{Occurrences, StoppedRuns, Tally};
use crate::seed::Seed;
use crate::sim::{Catalogue, FaultKind, Rule, Wire};
use crate::text::count;

const MOST_CAUSES: usize = 3;
/// A cause is named if it raises the odds by this many standard errors, which chance seldom does.
const SIGNIFICANT: f64 = 3.0;

#[derive(Debug, Serialize)]
pub(crate) struct Overview {
    pub(crate) protocol: String,
    pub(crate) crypto: String,
    /// How many seeds of a search with model crypto had real crypto.
    pub(crate) real_crypto_seeds: u64,
    pub(crate) wire: Wire,
    pub(crate) without: Vec<String>,
    pub(crate) seeds: u64,
    pub(crate) first_seed: u64,
    pub(crate) shard: Option<String>,
    pub(crate) interrupted: bool,
    pub(crate) sim_ms: u64,
    pub(crate) violations: Vec<ViolationGroup>,
    pub(crate) rules: Option<Rules>,
    pub(crate) stopped: Option<StoppedRuns>,
    pub(crate) modes: Vec<Mode>,
    pub(crate) coverage: Vec<Coverage>,
    /// How many seeds were run twice.
    pub(crate) rerun: u64,
    pub(crate) divergence: Option<Divergence>,
}

#[derive(Debug, Serialize)]
pub(crate) struct ViolationGroup {
    pub(crate) invariant: String,
    /// The rule that the find breaks. Other seeds may break others of the invariant.
    pub(crate) rule: Option<String>,
    #[serde(skip)]
    pub(crate) wording: Option<&'static Rule>,
    pub(crate) count: u64,
    pub(crate) seed: Seed,
    pub(crate) command: String,
    /// Absent only if the violation did not recur when its seed was run again.
    pub(crate) file: Option<String>,
    pub(crate) detail: String,
    pub(crate) faults: Vec<String>,
    pub(crate) shrunk_from: Option<usize>,
    pub(crate) confirmed: bool,
}

#[derive(Debug, Serialize)]
pub(crate) struct Mode {
    pub(crate) name: String,
    pub(crate) summary: &'static str,
    pub(crate) count: u64,
    pub(crate) share: f64,
    pub(crate) seed: Seed,
    pub(crate) command: String,
    pub(crate) causes: Vec<Cause>,
}

/// A fault or cheat, and the share of its runs that show a mode.
#[derive(Debug, Serialize)]
pub(crate) struct Cause {
    pub(crate) name: String,
    pub(crate) share: f64,
}

#[derive(Debug, Serialize)]
pub(crate) struct Coverage {
    pub(crate) group: &'static str,
    /// Each name that was reached, with the number of seeds that reached it.
    pub(crate) reached: serde_json::Map<String, serde_json::Value>,
    pub(crate) never: Vec<&'static str>,
}

impl Overview {
    pub(crate) fn new(record: &Record, catalogue: &Catalogue) -> Self {
        let Record { subject, tally, .. } = record;
        let command = |seed: Seed| {
            let command = format!("{} --seed {seed}", subject.command);
            if tally.real_finds.contains(&seed) {
                command.replace("--crypto model", "--crypto real")
            } else {
                command
            }
        };
        let violation = |(invariant, found): (&String, &Occurrences)| {
            let find = record.finds.iter().find(|find| find.invariant == *invariant);
            let rule = find.and_then(|find| find.rule.clone());
            ViolationGroup {
                invariant: invariant.clone(),
                wording: rule.as_ref().and_then(|id| catalogue.rule(id)),
                rule,
                count: found.count,
                seed: found.seed,
                command: command(found.seed),
                file: find.map(|find| find.file.clone()),
                detail: find
                    .map_or("it did not recur when its seed was run again", |find| &find.detail)
                    .to_owned(),
                faults: find.map(|find| find.faults.clone()).unwrap_or_default(),
                shrunk_from: find.and_then(|find| find.shrunk_from),
                confirmed: find.is_some_and(|find| find.confirmed),
            }
        };
        let mode = |(name, found): (&String, &Occurrences)| Mode {
            name: name.clone(),
            summary: catalogue
                .modes
                .iter()
                .find(|mode| mode.name == name)
                .map_or("", |mode| mode.summary),
            count: found.count,
            share: share(found.count, tally.seeds),
            seed: found.seed,
            command: command(found.seed),
            causes: causes(found, tally),
        };
        let mut modes: Vec<Mode> = tally.modes.iter().map(mode).collect();
        modes.sort_by_key(|mode| std::cmp::Reverse(mode.count));
        Self {
            protocol: subject.protocol.clone(),
            crypto: subject.crypto.clone(),
            real_crypto_seeds: tally.real_crypto,
            wire: subject.wire,
            without: subject.without.clone(),
            seeds: tally.seeds,
            first_seed: subject.first_seed,
            shard: (record.shard.count > 1).then(|| record.shard.to_string()),
            interrupted: record.interrupted,
            sim_ms: tally.sim_ms,
            violations: tally.violations.iter().map(violation).collect(),
            rules: Rules::new(&tally.rules, catalogue, tally.seeds),
            stopped: tally.stopped.clone(),
            modes,
            coverage: coverage(catalogue, tally, subject),
            rerun: tally.rerun,
            divergence: tally.divergence.clone(),
        }
    }
}

pub(crate) fn shrinkage(from: Option<usize>, to: usize, confirmed: bool) -> String {
    let check = if confirmed {
        "confirmed on turmoil with real crypto"
    } else {
        "not confirmed on turmoil with real crypto"
    };
    match from {
        Some(from) => format!("shrunk from {} to {to}, {check}", count(from, "fault")),
        None => format!("not shrunk: {}", count(to, "fault")),
    }
}

impl ViolationGroup {
    pub(crate) fn shrinkage(&self) -> String {
        shrinkage(self.shrunk_from, self.faults.len(), self.confirmed)
    }
}

fn share(part: u64, whole: u64) -> f64 {
    (part as f64 / whole.max(1) as f64 * 1e4).round() / 1e4
}

/// The faults and cheats whose runs show the mode most clearly more often than runs in general do.
fn causes(found: &Occurrences, tally: &Tally) -> Vec<Cause> {
    let usual = found.count as f64 / tally.seeds as f64;
    let score = |(name, &together): (&String, &u64)| {
        let runs = tally.reached.get(name).copied()?;
        let errors =
            (together as f64 - usual * runs as f64) / (runs as f64 * usual * (1.0 - usual)).sqrt();
        (errors >= SIGNIFICANT && together > 1)
            .then(|| (errors, Cause { name: name.clone(), share: share(together, runs) }))
    };
    let mut scored: Vec<(f64, Cause)> = found.causes.iter().filter_map(score).collect();
    scored.sort_by(|one, other| other.0.total_cmp(&one.0));
    scored.into_iter().take(MOST_CAUSES).map(|(_, cause)| cause).collect()
}

fn coverage(catalogue: &Catalogue, tally: &Tally, subject: &Subject) -> Vec<Coverage> {
    let is_out_of_reach = |name: &str| {
        subject.out_of_reach.iter().any(|it| Some(it.as_str()) == name.split(' ').next())
    };
    let is_missed = |name: &&str| !tally.reached.contains_key(*name) && !is_out_of_reach(name);
    let kinds = catalogue.fault_kinds().into_iter().map(|(kind, _)| kind);
    let faults: Vec<&str> = kinds
        .filter(|kind| subject.is_deep || !catalogue.is_deep(*kind))
        .map(FaultKind::name)
        .collect();
    let is_drawn = |cheat: &&str| {
        subject.is_deep
            || !catalogue.deep_cheats.contains(cheat)
            || tally.reached.contains_key(*cheat)
    };
    let cheats: Vec<&str> = catalogue.cheats.iter().copied().filter(is_drawn).collect();
    let fouls = subject.is_deep.then_some(("fouls", &catalogue.fouls));
    let situations = catalogue
        .situations
        .iter()
        .filter(|_| subject.is_deep)
        .map(|(group, names)| (*group, names));
    let groups = [
        ("messages", &catalogue.messages),
        ("answer codes", &catalogue.answers),
        ("faults", &faults),
        ("cheats", &cheats),
        ("rare branches", &catalogue.branches),
    ];
    let cover = |(group, names): (&'static str, &Vec<&'static str>)| Coverage {
        group,
        reached: names
            .iter()
            .filter_map(|&name| Some((name.to_owned(), (*tally.reached.get(name)?).into())))
            .collect(),
        never: names.iter().copied().filter(is_missed).collect(),
    };
    groups
        .into_iter()
        .chain(situations)
        .chain(fouls)
        .filter(|(_, names)| !names.is_empty())
        .map(cover)
        .collect()
}
