//! Where checks say what held, what broke, what is owed and what they could not tell.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::time::Duration;

use super::debts::{Debt, Debts, Key};
use super::watch::Watch;
use super::{Basis, Rule, Standing};
use crate::sim::{Clock, HostId, Violation};
use crate::time::Time;

const RECENT_RULES: usize = 64;

/// The verdicts of one run. In every list of hosts, the one that is judged comes first.
#[derive(Debug, Default)]
pub(crate) struct Verdicts {
    pub(in crate::sim) now: Time,
    /// The first breach of each invariant. Later ones mostly follow from it.
    pub(in crate::sim) found: Vec<Violation>,
    pub(in crate::sim) is_halted: bool,
    /// The hosts whose deadline has stayed in the past, timer after timer. On real sockets they would never sleep.
    pub(crate) sleepless: Vec<HostId>,
    standings: Vec<Standing>,
    watches: Vec<Watch>,
    debts: Debts,
    culprits: BTreeSet<HostId>,
    pub(super) exercised: BTreeSet<&'static str>,
    /// Rules that are in `exercised`, by address, since some are asked for at every frame.
    recent: Vec<Option<&'static Rule>>,
    pub(in crate::sim) broken: BTreeSet<&'static str>,
    pub(super) unknown: BTreeMap<(&'static str, HostId), String>,
}

impl Verdicts {
    pub(crate) fn now(&self) -> Time {
        self.now
    }

    /// Says whose code each host runs. Without this, all run ours.
    #[inline]
    pub(crate) fn seat(&mut self, standings: &[Standing]) {
        if self.standings.is_empty() {
            self.standings = standings.to_vec();
        }
    }

    /// Whether `host` is held to `rule`. Asking first saves the work of a costly check.
    #[inline]
    pub(crate) fn binds(&self, rule: &Rule, host: HostId) -> bool {
        rule.basis.binds(self.standing(host))
    }

    #[inline]
    pub(super) fn standing(&self, host: HostId) -> Standing {
        self.standings.get(host.0).copied().unwrap_or_default()
    }

    pub(in crate::sim) fn is_honest(&self, host: HostId) -> bool {
        self.standing(host) != Standing::Dishonest
    }

    /// Judges one occasion on which `rule` applies. Gives `false` if that is a breach.
    #[inline]
    pub(crate) fn require(
        &mut self,
        rule: &'static Rule,
        hosts: &[HostId],
        holds: bool,
        why: impl FnOnce() -> String,
    ) -> bool {
        if hosts.first().is_some_and(|host| !self.binds(rule, *host)) {
            return true;
        }
        if holds {
            self.exercise(rule);
        } else {
            self.record_breach(rule, hosts, why());
        }
        holds
    }

    /// As `require`, for a check that gives its reason only when it fails.
    #[inline]
    pub(crate) fn judge(
        &mut self,
        rule: &'static Rule,
        hosts: &[HostId],
        flaw: Option<String>,
    ) -> bool {
        self.require(rule, hosts, flaw.is_none(), || flaw.unwrap_or_default())
    }

    /// Has the first of `hosts` owe something within a span of its waking time. If that passes, `why`
    /// is the violation. A host that dies owes nothing any more.
    pub(crate) fn owe(
        &mut self,
        rule: &'static Rule,
        hosts: &[HostId],
        key: Key,
        within: Duration,
        why: impl FnOnce() -> String + 'static,
    ) {
        if self.binds(rule, hosts[0]) {
            let (due, why) = (self.waking(hosts[0]) + within, Box::new(why));
            self.debts.add(key, Debt { rule, hosts: hosts.to_vec(), due, why }, self.now + within);
        }
    }

    /// What was owed has been done. Gives whether anything was.
    pub(crate) fn paid(&mut self, rule: &'static Rule, host: HostId, key: Key) -> bool {
        let was_owed = self.debts.remove(rule, host, key);
        if was_owed {
            self.exercise(rule);
        }
        was_owed
    }

    /// What was owed is no longer due, which says nothing of the rule.
    pub(crate) fn waive(&mut self, rule: &Rule, host: HostId, key: Key) {
        self.debts.remove(rule, host, key);
    }

    /// Waives each debt of `host` that `is_void`.
    pub(crate) fn waive_all(&mut self, host: HostId, is_void: impl Fn(&Rule, Key) -> bool) {
        self.debts.retain(|debtor, key, rule| debtor != host || !is_void(rule, key));
    }

    /// `rule` applied to `host`, but could not be checked.
    pub(crate) fn unknown(&mut self, rule: &'static Rule, host: HostId, why: impl Display) {
        if self.binds(rule, host) {
            self.unknown.entry((rule.id, host)).or_insert_with(|| why.to_string());
        }
    }

    /// None of `rules` can be checked from now on, for any host, because of `cause`.
    pub(crate) fn abandon(&mut self, rules: &[&'static Rule], cause: HostId, why: &str) {
        for rule in rules {
            self.unknown.entry((rule.id, cause)).or_insert_with(|| why.to_owned());
        }
        self.debts.retain(|_, _, rule| rules.iter().all(|it| it.id != rule.id));
    }

    /// The run ends early, so nobody can tell whether what is owed would have been paid.
    pub(in crate::sim) fn leave_debts_open(&mut self) {
        self.debts.retain(|host, _, rule| {
            let why = || "the run ended before it was due".to_owned();
            self.unknown.entry((rule.id, host)).or_insert_with(why);
            false
        });
    }

    /// Whether `host` has broken any rule so far.
    pub(crate) fn is_at_fault(&self, host: HostId) -> bool {
        self.culprits.contains(&host)
    }

    /// Ends the run at once.
    pub(crate) fn halt(&mut self) {
        self.is_halted = true;
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.is_halted
    }

    /// What `host`'s own clock shows. Use it to judge that something came too soon.
    pub(crate) fn local(&self, host: HostId) -> Time {
        self.watches.get(host.0).map_or(self.now, |watch| watch.own.local(self.now))
    }

    /// How much time `host` has had to act in. Use it to judge that something came too late.
    pub(crate) fn waking(&self, host: HostId) -> Time {
        self.watches.get(host.0).map_or(self.now, |watch| watch.waking(self.now))
    }

    /// `host`'s clock has been set, or a pause has begun or ended.
    pub(in crate::sim) fn set_pace(&mut self, host: HostId, clock: &Clock, is_paused: bool) {
        self.watches.resize_with(self.watches.len().max(host.0 + 1), Watch::default);
        self.watches[host.0].set_pace(self.now, clock, is_paused);
    }

    /// Moves on to `now`, and reports what has become overdue.
    #[inline]
    pub(crate) fn advance(&mut self, now: Time) {
        self.now = now;
        if self.debts.may_be_overdue(now) {
            let mut debts = std::mem::take(&mut self.debts);
            for debt in debts.take_overdue(now, |host| self.waking(host)) {
                self.record_breach(debt.rule, &debt.hosts, (debt.why)());
            }
            self.debts = debts;
        }
    }

    #[inline]
    fn exercise(&mut self, rule: &'static Rule) {
        let slot = std::ptr::from_ref(rule).addr() / size_of::<Rule>() % RECENT_RULES;
        if !self.recent.get(slot).is_some_and(|it| it.is_some_and(|it| std::ptr::eq(it, rule))) {
            self.recent.resize(RECENT_RULES, None);
            self.recent[slot] = Some(rule);
            self.exercised.insert(rule.id);
        }
    }

    #[cold]
    fn record_breach(&mut self, rule: &'static Rule, hosts: &[HostId], why: String) {
        let detail = match rule.basis {
            Basis::Simulator => why,
            basis => format!("{why} (rule {}, {basis})", rule.id),
        };
        self.violate(rule.invariant, rule.id, hosts, detail);
    }

    pub(in crate::sim) fn violate(
        &mut self,
        invariant: &'static str,
        rule: &'static str,
        hosts: &[HostId],
        detail: String,
    ) {
        self.broken.insert(rule);
        self.culprits.extend(hosts.first());
        if self.found.iter().all(|violation| violation.invariant != invariant) {
            let (at, hosts, context) = (self.now, hosts.to_vec(), Vec::new());
            self.found.push(Violation { invariant, rule, at, detail, hosts, context });
        }
    }

    /// The rules broken so far, for a test of one check by itself.
    #[cfg(test)]
    pub(crate) fn broken_rules(&self) -> Vec<&'static str> {
        self.broken.iter().copied().collect()
    }
}
