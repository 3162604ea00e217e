//! What the faults so far do to each host and each path: who is down, slow or cut off, and what users do.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::dgmt::client::Act;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::quirk::Quirk;
use crate::sim::{
    ConnectionId, Fault, FaultKind, Happening, HostId, Reach, Setup, Target, Verdicts, next_resend,
};
use crate::time::Time;

/// How long a host may take to do what its user asks.
const ACT_TIME: Duration = Duration::from_secs(1);
/// What it takes hosts to find each other again after a reset.
const RECONNECT: Duration = Duration::from_secs(1);
/// A host may take a slower round trip for a dead link.
const SLOWEST_ROUND_TRIP: Duration = Duration::from_secs(2);
/// Beyond this drift, one host's keep-alives and another's time-outs no longer fit together.
const TAME_DRIFT: std::ops::RangeInclusive<i32> = -50..=100;
const HARMLESS_LOSS: u8 = 10;
const HARMLESS_BANDWIDTH: u32 = 2000;

/// A fault that has begun.
pub(crate) struct Spell {
    index: usize,
    pub(crate) fault: Fault,
    reach: Reach,
    start: Time,
    /// When its last effect has passed, once that is known.
    until: Option<Time>,
}

/// A spell, by its place among those that have begun.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct SpellId(usize);

/// What two hosts need of the path between them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    /// To use a connection that they have.
    Talk,
    /// To make one, dialled by either.
    Meet,
}

#[derive(Default)]
struct Machine {
    drift: i32,
    is_up: bool,
    halted: Option<Time>,
}

pub(crate) struct Weather {
    machines: Vec<Machine>,
    spells: Vec<Spell>,
    /// By the waking time of each one's host.
    acts: Vec<(HostId, &'static str, Time)>,
    names: Vec<String>,
    /// Since when the whole run has had to move on, or `None` while a fault excuses it.
    pub(crate) calm_since: Option<Time>,
    /// The longest that a frame takes with no fault.
    pub(crate) flight: Duration,
    least_stay: Option<Duration>,
    /// With full TCP, the dials that are open: by whom, to whom and since when.
    dials: Option<BTreeMap<ConnectionId, (HostId, HostId, Time)>>,
}

impl Weather {
    pub(crate) fn new(names: Vec<String>, setup: &Setup) -> Self {
        Self {
            machines: names.iter().map(|_| Machine::default()).collect(),
            spells: Vec::new(),
            acts: Vec::new(),
            names,
            calm_since: Some(Time::ZERO),
            flight: setup.latency() * 3 / 2 + setup.jitter() + setup.tick() * 2,
            least_stay: setup.least_stay(),
            dials: setup.buffers().map(|_| BTreeMap::new()),
        }
    }

    pub(super) fn record(&mut self, what: Happening<'_>, clocks: &Verdicts) {
        let now = clocks.now();
        self.follow_dials(what, now);
        match what {
            Happening::Boot(host) => return self.machines[host.0].is_up = true,
            Happening::Halt(host) => {
                let machine = &mut self.machines[host.0];
                return (machine.is_up, machine.halted) = (false, Some(now));
            }
            Happening::FaultStart(index, fault) => {
                let (reach, is_instant) =
                    (Reach::new(&fault.target, &self.names), fault.kind.is_instant());
                if let (FaultKind::Act(act), Some(host)) = (fault.kind, reach.host) {
                    self.acts.push((host, act, clocks.waking(host)));
                }
                let (fault, until) = (fault.clone(), is_instant.then_some(now + RECONNECT));
                self.spells.push(Spell { index, fault, reach, start: now, until });
            }
            Happening::FaultEnd(index, fault) => {
                let swallows = fault.kind.needs_sides()
                    || matches!(fault.kind, FaultKind::Firewall | FaultKind::PowerCut);
                for spell in self.spells.iter_mut().filter(|spell| spell.index == index) {
                    // A host may wait for as long as TCP does to resend a dial.
                    let dials = self.dials.iter().flat_map(BTreeMap::values);
                    let resends = dials
                        .filter(|(from, to, _)| swallows && spell.reach.covers(*from, *to))
                        .map(|(.., since)| next_resend(*since + self.flight * 2, now));
                    spell.until = resends.chain([now + fault.kind.aftermath()]).max();
                }
            }
            _ => return,
        }
        let over = |it: &Spell| it.until.or(is_lived_with(&it.fault).then_some(it.start));
        self.calm_since =
            self.spells.iter().try_fold(Time::ZERO, |calm, it| Some(calm.max(over(it)?)));
        self.machines.iter_mut().for_each(|machine| machine.drift = 0);
        for spell in self.spells.iter().filter(|spell| spell.until.is_none()) {
            if let (FaultKind::Drift(by), Some(host)) = (spell.fault.kind, spell.reach.host) {
                self.machines[host.0].drift += by;
            }
        }
    }

    fn follow_dials(&mut self, what: Happening<'_>, now: Time) {
        let Some(dials) = &mut self.dials else { return };
        match what {
            Happening::Dial { connection, from, to, .. } => {
                dials.insert(connection, (from, to, now));
            }
            Happening::Open { connection, .. } | Happening::Close { connection, .. } => {
                dials.remove(&connection);
            }
            Happening::Halt(host) => dials.retain(|_, (from, ..)| *from != host),
            _ => {}
        }
    }

    /// If `host` has just lost its power: for how long before that its frames had yet to leave.
    pub(crate) fn unsent_at_death(&self, host: HostId, now: Time) -> Option<Duration> {
        let is_cut = |it: &Spell| {
            (it.fault.kind, it.reach.host, it.start) == (FaultKind::PowerCut, Some(host), now)
        };
        self.least_stay.filter(|_| self.spells.last().is_some_and(is_cut))
    }

    pub(crate) fn names(&self) -> &[String] {
        &self.names
    }

    pub(crate) fn is_up(&self, host: HostId) -> bool {
        self.machines[host.0].is_up
    }

    /// Whether a connection that opens now belongs to a program that has died.
    pub(crate) fn misses_a_connection(&self, host: HostId, now: Time) -> bool {
        !self.is_up(host) || self.machines[host.0].halted == Some(now)
    }

    /// Whether `host`'s user has just done `act`.
    pub(crate) fn acts(&self, host: HostId, act: Act, clocks: &Verdicts) -> bool {
        let is_fresh = |at: Time| clocks.waking(host) - at <= ACT_TIME;
        self.acts.iter().any(|&(by, name, at)| (by, name) == (host, act.into()) && is_fresh(at))
    }

    /// The faults so far that bear on any of `hosts`, on the server, or on a path between them.
    pub(crate) fn touching(&self, hosts: &[HostId]) -> impl Iterator<Item = &Spell> {
        self.spells.iter().filter(move |Spell { fault, reach, .. }| {
            let mut ends = hosts.iter().chain(&[SERVER]);
            match reach.host {
                Some(host) => ends.any(|end| *end == host),
                None if fault.culprit().is_some() => false,
                None => ends.any(|&a| hosts.iter().any(|&b| a != b && reach.covers(a, b))),
            }
        })
    }

    pub(crate) fn has_had_faults(&self) -> bool {
        !self.spells.is_empty()
    }

    /// Whether one of these quirks has begun. What it set going may outlast it.
    pub(crate) fn has_had(&self, quirks: &[Quirk]) -> bool {
        self.spells.iter().any(|spell| is_among(spell.fault.kind, quirks))
    }

    /// The fault that keeps bots from logging in.
    pub(crate) fn hampers_logins(&self, now: Time) -> Option<SpellId> {
        self.lingering(now)
            .find(|(_, spell)| is_among(spell.fault.kind, Quirk::OF_THE_STORE))
            .map(|(id, _)| id)
    }

    pub(crate) fn spell(&self, id: SpellId) -> &Spell {
        &self.spells[id.0]
    }

    fn lingering(&self, now: Time) -> impl Iterator<Item = (SpellId, &Spell)> {
        let spells = self.spells.iter().enumerate().map(|(place, spell)| (SpellId(place), spell));
        spells.filter(move |(_, spell)| spell.until.is_none_or(|until| until >= now))
    }

    /// The fault that keeps `host` from doing its part.
    pub(crate) fn disables(&self, host: HostId, now: Time) -> Option<SpellId> {
        let is_wild = !TAME_DRIFT.contains(&self.machines[host.0].drift);
        let disables = |kind: FaultKind| match kind {
            FaultKind::Drift(_) => is_wild,
            _ => {
                kind.is_fatal()
                    || matches!(kind, FaultKind::Pause | FaultKind::Stall | FaultKind::Restart)
            }
        };
        let found = self
            .lingering(now)
            .find(|(_, it)| it.reach.host == Some(host) && disables(it.fault.kind));
        found.map(|(id, _)| id)
    }

    /// The fault that stands between two hosts. A connection that is merely slow shows in its frames.
    pub(crate) fn separates(&self, [a, b]: [HostId; 2], need: Need, now: Time) -> Option<SpellId> {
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
    pub(crate) fn slowed(&self, [a, b]: [HostId; 2]) -> Option<SpellId> {
        let slows = |kind: FaultKind| {
            !matches!(kind, FaultKind::Act(_) | FaultKind::Drift(_) | FaultKind::Firewall)
                && (!kind.is_deep() || kind == FaultKind::Stall)
        };
        self.spells
            .iter()
            .rposition(|it| it.reach.covers(a, b) && slows(it.fault.kind))
            .map(SpellId)
    }

    /// How long something among `hosts` may take, if it takes `usual` on a fast network with true clocks.
    pub(crate) fn allowance(&self, usual: Duration, hosts: &[HostId]) -> Duration {
        let kinds = || self.touching(hosts).map(|spell| spell.fault.kind);
        let has_slow_clock = kinds().any(|kind| matches!(kind, FaultKind::Drift(..=-10)));
        let extra = kinds().map(FaultKind::aftermath).max().unwrap_or_default();
        usual * (1 + u32::from(has_slow_clock)) + (self.flight + extra.min(SLOWEST_ROUND_TRIP)) * 8
    }
}

/// Bytes a second that are several times what a link of the largest game carries.
const AMPLE_BANDWIDTH: u32 = 100_000;

/// Whether things must move on while it lasts. The time-outs deal with a dead host and with
/// most faults that never end, but not with a host that is frozen, slow or starved.
fn is_lived_with(fault: &Fault) -> bool {
    match fault.kind {
        FaultKind::Pause | FaultKind::Stall => false,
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
