//! What many runs add up to. The sum does not depend on their order, so neither jobs nor shards show in it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};

use super::Divergence;
use super::rules::RuleSums;
use crate::seed::Seed;
use crate::sim::{Protocol, Report, Violation};
use crate::text::{count, plain};

/// How often something happened, and the lowest seed in which it did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Occurrences {
    pub(crate) count: u64,
    pub(crate) seed: Seed,
    /// In how many of those runs each fault or cheat struck.
    pub(crate) causes: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub(crate) seeds: u64,
    pub(crate) sim_ms: u64,
    pub(crate) violations: BTreeMap<String, Occurrences>,
    pub(crate) modes: BTreeMap<String, Occurrences>,
    /// In how many runs each message, fault and mark was reached.
    pub(crate) reached: BTreeMap<String, u64>,
    pub(crate) rerun: u64,
    pub(crate) divergence: Option<Divergence>,
    /// Whether a program hung, which ends a search.
    #[serde(default)]
    pub(crate) has_hung: bool,
    #[serde(default)]
    pub(crate) rules: RuleSums,
    #[serde(default)]
    pub(crate) stopped: Option<StoppedRuns>,
    /// For how many seeds the preset drew real crypto in place of the model.
    #[serde(default)]
    pub(crate) real_crypto: u64,
    /// Those of them that violate something.
    #[serde(default)]
    pub(crate) real_finds: BTreeSet<Seed>,
}

/// The runs that met one of the simulator's bounds, and why the lowest seed of them did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct StoppedRuns {
    pub(crate) count: u64,
    pub(crate) seed: Seed,
    pub(crate) why: String,
}

impl fmt::Display for StoppedRuns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (runs, seed, why) = (count(self.count, "run"), self.seed, plain(&self.why));
        write!(f, "{runs} met the simulator's bounds, first in seed {seed}: {why}")
    }
}

impl Tally {
    /// The tally of one run, which has no report if it broke.
    pub(super) fn of<P: Protocol>(
        seed: Seed,
        report: Option<&Report<P>>,
        violations: &[Violation],
    ) -> Self {
        let mut tally = Self {
            seeds: 1,
            has_hung: violations.iter().any(|it| it.is_hang()),
            rules: RuleSums::of(seed, report.map(|report| &report.rules), violations),
            ..Self::default()
        };
        let mut once = Occurrences { count: 1, seed, causes: BTreeMap::new() };
        if let Some(report) = report {
            let fired = report.faults.iter().filter(|fired| fired.start.is_some());
            let faults: BTreeSet<&str> = fired.map(|fired| fired.fault.kind.name()).collect();
            let cheats = P::catalogue().cheats.iter().filter(|cheat| report.marks.contains(*cheat));
            once.causes = faults.iter().chain(cheats).map(|&name| (name.to_owned(), 1)).collect();
            let reached = report.messages.keys().chain(&faults).chain(&report.marks);
            tally.reached = reached.map(|&name| (name.to_owned(), 1)).collect();
            tally.modes =
                report.modes.iter().map(|&mode| (mode.to_owned(), once.clone())).collect();
            tally.sim_ms = report.ended.as_millis();
            tally.stopped =
                report.stopped.clone().map(|it| StoppedRuns { count: 1, seed, why: it.why });
        }
        tally.violations = violations
            .iter()
            .map(|violation| (violation.invariant.to_owned(), once.clone()))
            .collect();
        tally
    }

    pub(crate) fn add(&mut self, other: Self) {
        self.has_hung |= other.has_hung;
        self.seeds = self.seeds.saturating_add(other.seeds);
        self.sim_ms = self.sim_ms.saturating_add(other.sim_ms);
        self.rerun = self.rerun.saturating_add(other.rerun);
        self.real_crypto = self.real_crypto.saturating_add(other.real_crypto);
        self.real_finds.extend(other.real_finds);
        self.rules.add(other.rules);
        self.stopped = self.stopped.take().into_iter().chain(other.stopped).reduce(|one, other| {
            let count = one.count.saturating_add(other.count);
            StoppedRuns { count, ..std::cmp::min_by_key(one, other, |it| it.seed) }
        });
        add_counts(&mut self.reached, other.reached);
        add_occurrences(&mut self.violations, other.violations);
        add_occurrences(&mut self.modes, other.modes);
        self.divergence =
            self.divergence.take().into_iter().chain(other.divergence).min_by_key(|it| it.seed);
    }
}

pub(super) fn add_counts(sum: &mut BTreeMap<String, u64>, more: BTreeMap<String, u64>) {
    for (name, count) in more {
        let sum = sum.entry(name).or_default();
        *sum = sum.saturating_add(count);
    }
}

fn add_occurrences(sum: &mut BTreeMap<String, Occurrences>, more: BTreeMap<String, Occurrences>) {
    for (name, more) in more {
        let sum = sum.entry(name).or_insert(Occurrences {
            count: 0,
            seed: more.seed,
            causes: BTreeMap::new(),
        });
        (sum.count, sum.seed) = (sum.count.saturating_add(more.count), sum.seed.min(more.seed));
        add_counts(&mut sum.causes, more.causes);
    }
}
