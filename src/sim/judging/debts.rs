//! The one table of what hosts have yet to do, and by when.

use std::collections::BTreeMap;
use std::fmt;

use super::Rule;
use crate::sim::HostId;
use crate::time::Time;

/// Tells apart the things that one host owes under one rule, such as a connection and a request on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key(pub(crate) usize, pub(crate) usize);

pub(super) struct Debt {
    pub(super) rule: &'static Rule,
    /// The debtor first.
    pub(super) hosts: Vec<HostId>,
    /// By the debtor's waking time.
    pub(super) due: Time,
    pub(super) why: Box<dyn FnOnce() -> String>,
}

#[derive(Default)]
pub(super) struct Debts {
    open: BTreeMap<(HostId, Key, &'static str), Debt>,
    /// Nothing falls due before this simulated time.
    next_look: Option<Time>,
}

impl Debts {
    /// A debt that is open already keeps its time.
    pub(super) fn add(&mut self, key: Key, debt: Debt, soonest: Time) {
        self.next_look = Some(self.next_look.map_or(soonest, |look| look.min(soonest)));
        self.open.entry((debt.hosts[0], key, debt.rule.id)).or_insert(debt);
    }

    pub(super) fn remove(&mut self, rule: &Rule, host: HostId, key: Key) -> bool {
        self.open.remove(&(host, key, rule.id)).is_some()
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(HostId, Key, &Rule) -> bool) {
        self.open.retain(|&(host, key, _), debt| keep(host, key, debt.rule));
    }

    #[inline]
    pub(super) fn may_be_overdue(&self, now: Time) -> bool {
        self.next_look.is_some_and(|look| look < now)
    }

    /// Takes out what is overdue, oldest first.
    pub(super) fn take_overdue(&mut self, now: Time, waking: impl Fn(HostId) -> Time) -> Vec<Debt> {
        let overdue = self.open.extract_if(.., |&(host, ..), debt| debt.due < waking(host));
        let mut overdue: Vec<Debt> = overdue.map(|(_, debt)| debt).collect();
        overdue.sort_by_key(|debt| std::cmp::Reverse(waking(debt.hosts[0]) - debt.due));
        self.next_look = self.open.values().map(|it| now + (it.due - waking(it.hosts[0]))).min();
        overdue
    }
}

impl fmt::Debug for Debts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.open.keys()).finish()
    }
}
