//! What the judges of every protocol share: named rules, verdicts on them, and what is owed.

mod debts;
mod reception;
mod rule;
mod silence;
#[cfg(test)]
pub(crate) mod stage;
mod tally;
mod verdicts;
mod watch;

pub(crate) use debts::Key;
pub(crate) use reception::Reception;
pub(crate) use rule::{Basis, Rule, Standing, own, rules};
pub(crate) use silence::Silence;
pub(crate) use tally::{Concern, RuleCounts, RuleTally};
pub(crate) use verdicts::Verdicts;
