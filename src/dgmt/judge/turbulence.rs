//! How much the faults so far may have delayed things, which is what liveness makes allowance for.

use std::time::Duration;

use crate::dgmt::client::Act;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::sim::{Fault, FaultKind, HostId, Target};
use crate::time::Time;

/// What it takes peers to find each other again after a reset.
const RECONNECT: Duration = Duration::from_secs(1);

struct Spell {
    index: usize,
    fault: Fault,
    start: Time,
    /// When its last effect has passed.
    end: Option<Time>,
}

#[derive(Default)]
pub(super) struct Turbulence {
    spells: Vec<Spell>,
}

impl Turbulence {
    pub(super) fn start(&mut self, now: Time, index: usize, fault: &Fault) {
        let end = fault.kind.is_instant().then_some(now + RECONNECT);
        self.spells.push(Spell { index, fault: fault.clone(), start: now, end });
    }

    pub(super) fn end(&mut self, now: Time, index: usize) {
        for spell in self.spells.iter_mut().filter(|spell| spell.index == index) {
            spell.end = Some(now + spell.fault.kind.aftermath());
        }
    }

    /// Since when things have had to move on, or `None` while a fault excuses them.
    pub(super) fn calm_since(&self) -> Option<Time> {
        let over = |spell: &Spell| spell.end.or(spell.is_lived_with().then_some(spell.start));
        self.spells.iter().try_fold(Time::ZERO, |calm, spell| Some(calm.max(over(spell)?)))
    }

    /// The sum of all delays so far, or `None` if some fault does worse than delay.
    pub(super) fn total_delay(&self, now: Time) -> Option<Duration> {
        let only_delays = |spell: &Spell| match spell.fault.kind {
            FaultKind::Reset => {
                matches!(spell.fault.target, Target::Between(_)) && !spell.names(SERVER)
            }
            kind => !kind.is_fatal() && !kind.is_instant(),
        };
        self.spells
            .iter()
            .map(|spell| only_delays(spell).then(|| spell.delay(Time::ZERO, now)))
            .sum()
    }

    /// The same since `from`, for what passes between `host` and the server.
    pub(super) fn delay_to_server(&self, host: HostId, from: Time, now: Time) -> Option<Duration> {
        let bears = |spell: &&Spell| {
            spell.fault.target == Target::Everyone || spell.names(host) || spell.names(SERVER)
        };
        let spells = self
            .spells
            .iter()
            .filter(bears)
            .filter(|spell| spell.end.is_none_or(|end| end >= from));
        let abandons = |kind| {
            matches!(kind, FaultKind::PowerCut) || kind == FaultKind::Act(Act::SecondLogin.into())
        };
        spells.map(|spell| (!abandons(spell.fault.kind)).then(|| spell.delay(from, now))).sum()
    }
}

impl Spell {
    fn is_harmless(&self) -> bool {
        self.fault.kind == FaultKind::Split
    }

    /// Whether things must move on while it lasts. The time-outs deal with a dead host and with
    /// most faults that never end, but not with a host that is frozen, slow or starved.
    fn is_lived_with(&self) -> bool {
        match self.fault.kind {
            FaultKind::Pause | FaultKind::Bandwidth(_) => false,
            FaultKind::Drift(percent) if percent < -10 => false,
            kind => kind.is_fatal() || self.is_harmless() || self.fault.lasts.is_none(),
        }
    }

    fn names(&self, host: HostId) -> bool {
        self.fault.target.names().contains(&&host_name(host))
    }

    fn delay(&self, from: Time, now: Time) -> Duration {
        let span = self.end.map_or(now, |end| end.min(now)) - self.start.max(from);
        match self.fault.kind {
            _ if self.is_harmless() => Duration::ZERO,
            // A fast clock makes time-outs come early.
            FaultKind::Drift(percent) if percent > 100 => span * percent.unsigned_abs() / 100,
            _ => span,
        }
    }
}
