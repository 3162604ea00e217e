//! What became of each rule in a run.

use std::collections::BTreeSet;

use serde::{Serialize, Serializer};

use super::{Rule, Verdicts};

/// Each rule is in just one of these.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct RuleTally {
    /// It applied at least once, and held every time.
    #[serde(serialize_with = "count")]
    pub(crate) held: BTreeSet<&'static str>,
    #[serde(serialize_with = "count")]
    pub(crate) broken: BTreeSet<&'static str>,
    pub(crate) unchecked: Vec<UncheckedRule>,
    /// Nothing happened that it applies to.
    pub(crate) unexercised: Vec<&'static str>,
}

/// A rule that applied, but that the judges had no way to check.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct UncheckedRule {
    pub(crate) rule: &'static str,
    pub(crate) host: String,
    pub(crate) why: String,
}

fn count<S: Serializer>(rules: &BTreeSet<&str>, serializer: S) -> Result<S::Ok, S::Error> {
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
        }));
        for Rule { id, .. } in rules {
            if tally.broken.contains(id) || tally.unchecked.iter().any(|it| it.rule == *id) {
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
}
