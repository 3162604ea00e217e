//! What became of each rule in a search.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::tally::add_counts;
use crate::seed::Seed;
use crate::sim::{Catalogue, Concern, RuleCounts, RuleTally, Violation};
use crate::text::{count, plain, some_of};

/// The JSON lists a rule for at most this many reasons, the weightiest first.
const MOST_REASONS: usize = 4;

/// The sum of the runs' tallies. It does not depend on their order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RuleSums {
    /// In how many runs each rule held.
    held: BTreeMap<String, u64>,
    broken: BTreeSet<String>,
    /// By the reason without its figures, and by the host if that runs a user's code.
    gaps: BTreeMap<String, Gap>,
}

/// One reason why rules were not checked, as the lowest seed gave it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Gap {
    concern: Concern,
    host: String,
    why: String,
    seed: Seed,
    runs: u64,
    /// In how many of those runs it kept each rule from being checked.
    rules: BTreeMap<String, u64>,
}

impl RuleSums {
    /// Of one run, which has no tally if it broke down.
    pub(super) fn of(seed: Seed, tally: Option<&RuleTally>, violations: &[Violation]) -> Self {
        let broken = violations.iter().map(|violation| violation.rule.to_owned()).collect();
        let mut sums = Self { broken, ..Self::default() };
        let Some(tally) = tally else { return sums };
        sums.held = tally.held.iter().map(|&rule| (rule.to_owned(), 1)).collect();
        sums.broken.extend(tally.broken.iter().map(|&rule| rule.to_owned()));
        for it in &tally.unchecked {
            let host = if it.concern == Concern::OwnCode { &it.host } else { "" };
            let reason = it.why.replace(|letter: char| letter.is_ascii_digit(), "");
            let gap = sums.gaps.entry(format!("{:?}/{host}/{reason}", it.concern));
            let gap = gap.or_insert_with(|| Gap {
                concern: it.concern,
                host: it.host.clone(),
                why: it.why.clone(),
                seed,
                runs: 1,
                rules: BTreeMap::new(),
            });
            gap.rules.insert(it.rule.to_owned(), 1);
        }
        sums
    }

    pub(super) fn add(&mut self, other: Self) {
        add_counts(&mut self.held, other.held);
        self.broken.extend(other.broken);
        for (key, mut gap) in other.gaps {
            if let Some(mut later) = self.gaps.remove(&key) {
                if later.seed < gap.seed {
                    std::mem::swap(&mut gap, &mut later);
                }
                gap.runs = gap.runs.saturating_add(later.runs);
                add_counts(&mut gap.rules, later.rules);
            }
            self.gaps.insert(key, gap);
        }
    }
}

/// The rules of a search, arranged for reading.
#[derive(Debug, Serialize)]
pub(crate) struct Rules {
    /// Those that held in some run and were broken in none.
    held: usize,
    broken: usize,
    unchecked: Vec<Unchecked>,
    pub(crate) unexercised: Vec<&'static str>,
    /// How many applied, and were checked in no run.
    #[serde(skip)]
    never_checked: usize,
    /// How many were not checked for a user's code in some run.
    #[serde(skip)]
    doubtful: usize,
    /// Whether most runs were spoilt or stopped.
    #[serde(skip)]
    is_mostly_unjudged: bool,
    /// A line for each reason why rules were not checked, the weightiest first.
    #[serde(skip)]
    pub(crate) gaps: Vec<(Concern, String)>,
}

#[derive(Debug, Serialize)]
struct Unchecked {
    rule: String,
    host: String,
    why: String,
    concern: Concern,
    runs: u64,
    seed: Seed,
    /// In how many other runs the rule held.
    held_in: u64,
}

impl Rules {
    /// `None` for the record of a version that named no rules.
    pub(super) fn new(sums: &RuleSums, catalogue: &Catalogue, seeds: u64) -> Option<Self> {
        if seeds > 0 && *sums == RuleSums::default() {
            return None;
        }
        let mut gaps: Vec<&Gap> = sums.gaps.values().collect();
        gaps.sort_by_key(|gap| (gap.concern, std::cmp::Reverse(gap.runs)));
        let missed = |worst: Concern| -> BTreeSet<&str> {
            let rules =
                gaps.iter().filter(|gap| gap.concern <= worst).flat_map(|it| it.rules.keys());
            rules.filter(|rule| !sums.broken.contains(*rule)).map(String::as_str).collect()
        };
        let applied = missed(Concern::BuiltIn);
        let ids = catalogue.all_rules().into_iter().map(|rule| rule.id);
        let (never_checked, unexercised): (Vec<_>, _) = ids
            .filter(|id| !sums.held.contains_key(*id) && !sums.broken.contains(*id))
            .partition(|id| applied.contains(id));
        let line = |gap: &&Gap| {
            let rules = some_of(gap.rules.keys().map(String::as_str));
            let (runs, seeds) = (gap.runs, count(seeds, "run"));
            let Gap { host, why, seed, .. } = gap;
            let text =
                format!("{host}: {why} ({rules}), in {runs} of {seeds}, first in seed {seed}");
            (gap.concern, plain(&text))
        };
        Some(Self {
            held: sums.held.keys().filter(|rule| !sums.broken.contains(*rule)).count(),
            broken: sums.broken.len(),
            unchecked: listed(&gaps, sums),
            unexercised,
            never_checked: never_checked.len(),
            doubtful: missed(Concern::OwnCode).len(),
            is_mostly_unjudged: gaps
                .iter()
                .any(|it| it.concern == Concern::Run && it.runs > seeds / 2),
            gaps: gaps.iter().map(line).collect(),
        })
    }

    /// Whether something that a user would take for checked was not.
    pub(crate) fn leaves_doubt(&self) -> bool {
        self.doubtful > 0 || self.never_checked > 0 || self.is_mostly_unjudged
    }

    /// The counts. What held in one run may have gone unchecked for a user's code in the next.
    pub(crate) fn headline(&self) -> String {
        let counts = RuleCounts {
            held: self.held,
            broken: self.broken,
            unchecked: self.never_checked,
            unexercised: self.unexercised.len(),
        };
        match self.doubtful {
            0 => counts.to_string(),
            rules => {
                let rules = count(rules, "rule");
                format!("{counts}; for your code, {rules} went unchecked in some or all runs")
            }
        }
    }
}

fn listed(gaps: &[&Gap], sums: &RuleSums) -> Vec<Unchecked> {
    let (mut listed, mut reasons) = (Vec::new(), BTreeMap::<&str, usize>::new());
    for gap in gaps {
        for (rule, &runs) in gap.rules.iter().filter(|(rule, _)| !sums.broken.contains(*rule)) {
            let reasons = reasons.entry(rule).or_default();
            *reasons += 1;
            listed.extend((*reasons <= MOST_REASONS).then(|| Unchecked {
                rule: rule.clone(),
                host: gap.host.clone(),
                why: gap.why.clone(),
                concern: gap.concern,
                runs,
                seed: gap.seed,
                held_in: sums.held.get(rule).copied().unwrap_or(0),
            }));
        }
    }
    listed
}
