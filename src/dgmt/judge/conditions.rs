//! What the faults so far do to each host and each path: clocks, pauses, acts and hindrances.

use std::time::Duration;

use crate::dgmt::names::host::SERVER;
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::quirk::Quirk;
use crate::sim::Target;
use crate::sim::{Clock, Fault, FaultKind, Happening, HostId, Reach, Setup};
use crate::time::Time;

/// How late a host may be with a time-out, by its own clock: a few ticks of the fastest one.
pub(super) const LATENESS: Duration = Duration::from_secs(3);
/// What it takes hosts to find each other again after a reset.
pub(super) const RECONNECT: Duration = Duration::from_secs(1);
/// With a slower round trip, a step of a handshake may time out.
const SLOWEST_ROUND_TRIP: Duration = Duration::from_millis(3500);
/// Beyond this drift, one host's keep-alives and another's time-outs no longer fit together.
const TAME_DRIFT: std::ops::RangeInclusive<i32> = -50..=100;
const HARMLESS_LOSS: u8 = 10;
const HARMLESS_BANDWIDTH: u32 = 2000;

/// A fault that has begun.
pub(super) struct Spell {
    index: usize,
    pub(super) fault: Fault,
    reach: Reach,
    start: Time,
    is_in_force: bool,
    /// When its last effect has passed, once that is known.
    until: Option<Time>,
}

/// A spell, by its place among those that have begun.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SpellId(usize);

/// What two hosts need of the path between them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    /// To use a connection that they have.
    Talk,
    /// To make one, dialled by either.
    Meet,
}

#[derive(Default)]
struct Machine {
    clock: Clock,
    drift: i32,
    has_drifted: bool,
    is_up: bool,
    halted: Option<Time>,
    is_paused: bool,
    /// The latest pause, and its end by the host's own clock.
    pause: (Time, Option<Time>),
    woke_locally: Time,
}

pub(super) struct Conditions {
    machines: Vec<Machine>,
    spells: Vec<Spell>,
    acts: Vec<(HostId, &'static str, Time)>,
    names: Vec<String>,
    /// The longest that a frame takes with no fault.
    flight: Duration,
    tick: Duration,
}

impl Conditions {
    pub(super) fn new(names: Vec<String>, setup: &Setup) -> Self {
        Self {
            machines: names.iter().map(|_| Machine::default()).collect(),
            spells: Vec::new(),
            acts: Vec::new(),
            names,
            flight: setup.latency() * 3 / 2 + setup.jitter() + setup.tick() * 2,
            tick: setup.tick(),
        }
    }

    pub(super) fn record(&mut self, now: Time, what: Happening<'_>) {
        let spell = match what {
            Happening::Boot(host) => return self.machines[host.0].is_up = true,
            Happening::Halt(host) => {
                let machine = &mut self.machines[host.0];
                return (machine.is_up, machine.halted) = (false, Some(now));
            }
            Happening::FaultStart(index, fault) => {
                let (reach, is_instant) =
                    (Reach::new(&fault.target, &self.names), fault.kind.is_instant());
                if let (FaultKind::Act(act), Some(host)) = (fault.kind, reach.host) {
                    self.acts.push((host, act, now));
                }
                let until = is_instant.then_some(now + RECONNECT);
                self.spells.push(Spell {
                    index,
                    fault: fault.clone(),
                    reach,
                    start: now,
                    is_in_force: !is_instant,
                    until,
                });
                self.spells.last()
            }
            Happening::FaultEnd(index, fault) => {
                self.spells.iter_mut().find(|spell| spell.index == index).map(|spell| {
                    (spell.is_in_force, spell.until) = (false, Some(now + fault.kind.aftermath()));
                    &*spell
                })
            }
            _ => None,
        };
        if let Some((host, kind)) =
            spell.and_then(|spell| Some((spell.reach.host?, spell.fault.kind)))
        {
            self.adjust(now, host, kind);
        }
    }

    fn adjust(&mut self, now: Time, host: HostId, changed: FaultKind) {
        let on_host = self.spells.iter().filter(|it| it.is_in_force && it.reach.host == Some(host));
        let kinds: Vec<FaultKind> = on_host.map(|spell| spell.fault.kind).collect();
        let drifts = kinds
            .iter()
            .filter_map(|kind| if let FaultKind::Drift(by) = kind { Some(by) } else { None });
        let (machine, drift) = (&mut self.machines[host.0], drifts.sum());
        // Setting a clock rounds it, so this one is set only when the host's is.
        if matches!(changed, FaultKind::Drift(_)) {
            machine.clock.set_drift(now, drift);
        }
        (machine.drift, machine.has_drifted) = (drift, machine.has_drifted || drift != 0);
        let is_paused = kinds.contains(&FaultKind::Pause);
        match (std::mem::replace(&mut machine.is_paused, is_paused), is_paused) {
            (false, true) if machine.pause.1 != Some(now) => machine.pause = (now, None),
            (true, false) => {
                (machine.pause.1, machine.woke_locally) = (Some(now), machine.clock.local(now))
            }
            _ => {}
        }
    }

    /// What `host`'s own clock shows.
    pub(super) fn local(&self, host: HostId, now: Time) -> Time {
        self.machines[host.0].clock.local(now)
    }

    /// For how long `host` has been able to act since `since`, both by its own clock.
    pub(super) fn awake_for(&self, host: HostId, since: Time, now: Time) -> Duration {
        let machine = &self.machines[host.0];
        if machine.is_paused {
            Duration::ZERO
        } else {
            machine.clock.local(now) - since.max(machine.woke_locally)
        }
    }

    pub(super) fn keeps_true_time(&self, host: HostId) -> bool {
        !self.machines[host.0].has_drifted
    }

    pub(super) fn names(&self) -> &[String] {
        &self.names
    }

    pub(super) fn is_up(&self, host: HostId) -> bool {
        self.machines[host.0].is_up
    }

    pub(super) fn is_paused(&self, host: HostId) -> bool {
        self.machines[host.0].is_paused
    }

    /// Whether a connection that opens now belongs to a program that has died.
    pub(super) fn misses_a_connection(&self, host: HostId, now: Time) -> bool {
        !self.is_up(host) || self.machines[host.0].halted == Some(now)
    }

    /// Whether `host`'s user does `act` in this tick. One that came during a pause waits for its end.
    pub(super) fn acts(&self, host: HostId, act: impl Into<&'static str>, now: Time) -> bool {
        let (act, (paused, woke)) = (act.into(), self.machines[host.0].pause);
        let since = if woke == Some(now) { paused } else { now };
        self.acts.iter().any(|&(by, name, at)| (by, name) == (host, act) && at >= since)
    }

    pub(super) fn has_acted(&self, host: HostId, act: impl Into<&'static str>) -> bool {
        let act = act.into();
        self.acts.iter().any(|&(by, name, _)| (by, name) == (host, act))
    }

    /// Whether `host` has let more than its next ticks pass since `due`, by its own clock.
    pub(super) fn has_missed(&self, host: HostId, due: Time, now: Time) -> bool {
        self.awake_for(host, due, now)
            > if self.keeps_true_time(host) { self.tick * 2 } else { LATENESS }
    }

    /// Whether nothing can have made a game of `seats` stall so far.
    pub(super) fn is_undisturbed(&self, seats: usize) -> bool {
        self.spells.is_empty() && self.flight * seats as u32 <= RECONNECT
    }

    pub(super) fn has_had_faults(&self) -> bool {
        !self.spells.is_empty()
    }

    /// Whether one of these quirks has begun. What it set going may outlast it.
    pub(super) fn has_had(&self, quirks: &[Quirk]) -> bool {
        self.spells.iter().any(|spell| is_among(spell.fault.kind, quirks))
    }

    /// The fault that keeps bots from logging in.
    pub(super) fn hampers_logins(&self, now: Time) -> Option<SpellId> {
        self.lingering(now)
            .find(|(_, spell)| is_among(spell.fault.kind, Quirk::OF_THE_STORE))
            .map(|(id, _)| id)
    }

    pub(super) fn spell(&self, id: SpellId) -> &Spell {
        &self.spells[id.0]
    }

    fn lingering(&self, now: Time) -> impl Iterator<Item = (SpellId, &Spell)> {
        let spells = self.spells.iter().enumerate().map(|(place, spell)| (SpellId(place), spell));
        spells.filter(move |(_, spell)| spell.until.is_none_or(|until| until >= now))
    }

    /// Since when things have had to move on, or `None` while a fault excuses them.
    pub(super) fn calm_since(&self) -> Option<Time> {
        let over =
            |spell: &Spell| spell.until.or(is_lived_with(&spell.fault).then_some(spell.start));
        self.spells.iter().try_fold(Time::ZERO, |calm, spell| Some(calm.max(over(spell)?)))
    }

    /// The fault that keeps `host` from doing its part.
    pub(super) fn disables(&self, host: HostId, now: Time) -> Option<SpellId> {
        let is_wild = !TAME_DRIFT.contains(&self.machines[host.0].drift);
        let disables = |kind: FaultKind| match kind {
            FaultKind::Drift(_) => is_wild,
            _ => kind.is_fatal() || matches!(kind, FaultKind::Pause | FaultKind::Restart),
        };
        let found = self
            .lingering(now)
            .find(|(_, it)| it.reach.host == Some(host) && disables(it.fault.kind));
        found.map(|(id, _)| id)
    }

    /// The fault that stands between two hosts. A connection that is merely slow shows in its frames.
    pub(super) fn separates(&self, [a, b]: [HostId; 2], need: Need, now: Time) -> Option<SpellId> {
        let (mut flight, mut slowed_by, mut is_walled) = (self.flight, None, [false; 2]);
        for (id, Spell { fault, reach, .. }) in
            self.lingering(now).filter(|(_, it)| it.reach.covers(a, b))
        {
            match (fault.kind, need) {
                (
                    FaultKind::Partition | FaultKind::OneWay | FaultKind::Cut | FaultKind::Reset,
                    _,
                ) => return Some(id),
                (_, Need::Talk) => {}
                (FaultKind::Flap(_), _) => return Some(id),
                (FaultKind::Loss(percent), _) if percent > HARMLESS_LOSS => return Some(id),
                (FaultKind::Bandwidth(rate), _) if rate < HARMLESS_BANDWIDTH => return Some(id),
                (FaultKind::Latency(extra), _) => (flight, slowed_by) = (flight + extra, Some(id)),
                (FaultKind::Drift(1..), _) => slowed_by = slowed_by.or(Some(id)),
                // Its pieces come up to three ticks apart.
                (FaultKind::Split, _) => {
                    (flight, slowed_by) = (flight + self.flight * 3, slowed_by.or(Some(id)))
                }
                (FaultKind::Firewall, _) => {
                    is_walled[usize::from(reach.host == Some(b))] = true;
                    // The server dials nobody.
                    if is_walled == [true; 2] || reach.host == Some(SERVER) {
                        return Some(id);
                    }
                }
                _ => {}
            }
        }
        let fastest =
            100 + self.machines[a.0].drift.max(self.machines[b.0].drift).max(0).unsigned_abs();
        slowed_by.filter(|_| flight * 2 * fastest / 100 > SLOWEST_ROUND_TRIP)
    }

    /// The latest fault that can have held up a frame between two hosts.
    pub(super) fn slowed(&self, [a, b]: [HostId; 2]) -> Option<SpellId> {
        let slows = |kind: FaultKind| {
            !matches!(kind, FaultKind::Act(_) | FaultKind::Drift(_) | FaultKind::Firewall)
                && !kind.is_deep()
        };
        self.spells
            .iter()
            .rposition(|it| it.reach.covers(a, b) && slows(it.fault.kind))
            .map(SpellId)
    }

    /// How long something that takes `usual` on a fast network may take in this run.
    pub(super) fn allowance(&self, usual: Duration) -> Duration {
        let kinds = || self.spells.iter().map(|spell| spell.fault.kind);
        let has_slow_clock = kinds().any(|kind| matches!(kind, FaultKind::Drift(..=-10)));
        let extra = kinds().map(FaultKind::aftermath).max().unwrap_or_default();
        usual * (1 + u32::from(has_slow_clock))
            + (self.flight + extra.min(SLOWEST_ROUND_TRIP / 2)) * 8
    }
}

/// Bytes a second that are several times what a link of the largest game carries.
const AMPLE_BANDWIDTH: u32 = 100_000;

/// Whether things must move on while it lasts. The time-outs deal with a dead host and with
/// most faults that never end, but not with a host that is frozen, slow or starved.
fn is_lived_with(fault: &Fault) -> bool {
    match fault.kind {
        FaultKind::Pause => false,
        FaultKind::Bandwidth(rate) if fault.target == Target::Host(host_name(SERVER)) => {
            rate >= HARMLESS_BANDWIDTH
        }
        FaultKind::Bandwidth(rate) => rate >= AMPLE_BANDWIDTH,
        FaultKind::Drift(percent) if percent < -10 => false,
        kind @ FaultKind::Quirk(_) => !is_among(kind, Quirk::OF_THE_STORE),
        kind => kind.is_fatal() || kind == FaultKind::Split || fault.lasts.is_none(),
    }
}

fn is_among(kind: FaultKind, quirks: &[Quirk]) -> bool {
    quirks.iter().any(|quirk| kind == FaultKind::Quirk(quirk.into()))
}
