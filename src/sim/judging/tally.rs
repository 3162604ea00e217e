//! What became of each rule in a run.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

use super::{Rule, Standing, Verdicts};
use crate::text::{count, plain, some_of};

/// Each rule is in just one of these.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct RuleTally {
    /// It applied at least once, and held every time.
    #[serde(serialize_with = "size")]
    pub(crate) held: BTreeSet<&'static str>,
    #[serde(serialize_with = "size")]
    pub(crate) broken: BTreeSet<&'static str>,
    pub(crate) unchecked: Vec<UncheckedRule>,
    /// Nothing happened that it applies to.
    pub(crate) unexercised: Vec<&'static str>,
}

/// A rule that applied, but that the judges had no way to check.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct UncheckedRule {
    pub(crate) rule: &'static str,
    pub(crate) host: String,
    pub(crate) why: String,
    #[serde(skip)]
    pub(crate) concern: Concern,
}

/// What goes unchecked, the weightiest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Concern {
    /// A host that runs a user's code.
    OwnCode,
    BuiltIn,
    /// A run that a dishonest host spoilt, or that was stopped. The rule need not have applied.
    Run,
}

fn size<S: Serializer>(rules: &BTreeSet<&str>, serializer: S) -> Result<S::Ok, S::Error> {
    rules.len().serialize(serializer)
}

impl RuleTally {
    pub(in crate::sim) fn of(rules: &[&Rule], verdicts: &Verdicts, hosts: &[String]) -> Self {
        let mut tally = Self { broken: verdicts.broken.clone(), ..Self::default() };
        let unknown = verdicts.unknown.iter().filter(|((id, _), _)| !tally.broken.contains(id));
        tally.unchecked.extend(unknown.map(|(&(rule, host), why)| UncheckedRule {
            rule,
            host: hosts[host.0].clone(),
            why: why.clone(),
            concern: match verdicts.standing(host) {
                Standing::Guest => Concern::OwnCode,
                Standing::Ours => Concern::BuiltIn,
                Standing::Dishonest => Concern::Run,
            },
        }));
        let unchecked = tally.unchecked_rules();
        for Rule { id, .. } in rules {
            if tally.broken.contains(id) || unchecked.contains(id) {
                continue;
            }
            if verdicts.exercised.contains(id) {
                tally.held.insert(id);
            } else {
                tally.unexercised.push(id);
            }
        }
        tally
    }

    /// The run did not come to its end, so no rule can be said to have held.
    pub(in crate::sim) fn leave_open(&mut self, host: &str, why: &str) {
        let open = std::mem::take(&mut self.held).into_iter().chain(self.unexercised.drain(..));
        self.unchecked.extend(open.map(|rule| UncheckedRule {
            rule,
            host: host.to_owned(),
            why: why.to_owned(),
            concern: Concern::Run,
        }));
    }

    fn unchecked_rules(&self) -> BTreeSet<&'static str> {
        self.unchecked.iter().map(|it| it.rule).collect()
    }

    pub(crate) fn counts(&self) -> RuleCounts {
        RuleCounts {
            held: self.held.len(),
            broken: self.broken.len(),
            unchecked: self.unchecked_rules().len(),
            unexercised: self.unexercised.len(),
        }
    }

    /// A line for each reason why rules were not checked, those about a user's code first.
    pub(crate) fn gaps(&self) -> Vec<String> {
        let mut gaps: BTreeMap<_, (BTreeSet<&str>, BTreeSet<&str>)> = BTreeMap::new();
        for UncheckedRule { rule, host, why, concern } in &self.unchecked {
            let (hosts, rules) = gaps.entry((concern, why)).or_default();
            hosts.insert(host);
            rules.insert(rule);
        }
        let line = |((_, why), (hosts, rules)): ((_, &String), (BTreeSet<_>, BTreeSet<_>))| {
            format!("{}: {} ({})", some_of(hosts), plain(why), some_of(rules))
        };
        gaps.into_iter().map(line).collect()
    }
}

/// How many rules came to each end, in a run or a search.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RuleCounts {
    pub(crate) held: usize,
    pub(crate) broken: usize,
    pub(crate) unchecked: usize,
    pub(crate) unexercised: usize,
}

impl fmt::Display for RuleCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { held, broken, unchecked, unexercised } = self;
        write!(
            f,
            "{} held, {broken} broken, {unchecked} unchecked, {unexercised} never exercised",
            count(held, "rule")
        )
    }
}
