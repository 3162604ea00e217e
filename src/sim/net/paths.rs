//! How each direction of each link treats what is sent on it.

use std::time::Duration;

use rand::RngExt;
use smallvec::SmallVec;

use crate::seed::{Seed, Stream};
use crate::sim::{FaultKind, HostId, Setup, Target};
use crate::time::{Time, millis};

/// TCP's least resend time-out on Linux. It doubles with each further loss.
const RESEND_DELAY: Duration = Duration::from_millis(200);
const MOST_RESENDS: u32 = 5;
/// How many milliseconds a reordered datagram, or the copy of a duplicated one, comes late.
const HELD_BACK: std::ops::RangeInclusive<u64> = 20..=500;
/// A capped link drops a datagram that would have to wait longer than this.
const LONGEST_BACKLOG: Duration = Duration::from_secs(1);
const FLIGHTS_AHEAD: usize = 12;

/// A fault's target, with its hosts looked up.
#[derive(Debug)]
pub(crate) struct Reach {
    /// Each host's group, if it is in one.
    groups: Vec<Option<usize>>,
    pub(crate) host: Option<HostId>,
}

impl Reach {
    pub(crate) fn new(target: &Target, hosts: &[String]) -> Self {
        let group_of = |(index, name): (usize, &String)| match target {
            Target::Everyone => Some(index),
            Target::Host(host) => Some(usize::from(host != name)),
            Target::Between(groups) => groups.iter().position(|group| group.contains(name)),
        };
        let host = match target {
            Target::Host(host) => hosts.iter().position(|name| name == host).map(HostId),
            _ => None,
        };
        Self { groups: hosts.iter().enumerate().map(group_of).collect(), host }
    }

    pub(crate) fn covers(&self, from: HostId, to: HostId) -> bool {
        matches!((self.groups[from.0], self.groups[to.0]), (Some(a), Some(b)) if a != b)
    }

    /// Whether a fault of this kind and reach lets nothing pass from one host to the other.
    pub(crate) fn blocks(&self, kind: FaultKind, from: HostId, to: HostId) -> bool {
        kind.needs_sides()
            && self.covers(from, to)
            && (kind != FaultKind::OneWay || self.leads(from))
    }

    fn leads(&self, host: HostId) -> bool {
        self.groups[host.0] == Some(0)
    }
}

/// What the faults in force do to one direction of one link.
#[derive(Clone, Copy, Debug, Default)]
struct Weather {
    blocked: bool,
    drops_dials: bool,
    splits: bool,
    extra: Duration,
    loss: u8,
    duplicate: u8,
    reorder: u8,
    bandwidth: Option<u32>,
}

/// One direction of one link. It has a stream for each purpose, so that no fault re-rolls another.
struct Path {
    latency: u64,
    jitter: Stream,
    loss: Stream,
    split: Stream,
    duplicate: Stream,
    reorder: Stream,
    /// When a capped path has sent all that it was given.
    idle_at: Time,
}

pub(in crate::sim) struct Paths {
    seed: Seed,
    hosts: Vec<String>,
    latency: u64,
    jitter: u64,
    weather: Vec<Weather>,
    /// By path, the milliseconds that its next segments will take, last first. Drawing a few at once
    /// spares most segments a visit to the path's stream.
    flights: Vec<SmallVec<[u32; FLIGHTS_AHEAD]>>,
    paths: Vec<Option<Box<Path>>>,
}

impl Paths {
    pub(in crate::sim) fn new(setup: &Setup, hosts: &[String]) -> Self {
        let count = hosts.len() * hosts.len();
        Self {
            seed: setup.seed,
            hosts: hosts.to_vec(),
            latency: millis(setup.latency()),
            jitter: millis(setup.jitter()),
            weather: vec![Weather::default(); count],
            flights: vec![SmallVec::new(); count],
            paths: (0..count).map(|_| None).collect(),
        }
    }

    /// Works the weather out afresh from the faults in force and the hosts without power.
    pub(in crate::sim) fn forecast<'a>(
        &mut self,
        faults: impl Iterator<Item = (FaultKind, &'a Reach)>,
        has_power: impl Fn(HostId) -> bool,
    ) {
        let hosts = self.hosts.len();
        let ends = |index: usize| (HostId(index / hosts), HostId(index % hosts));
        for (index, weather) in self.weather.iter_mut().enumerate() {
            *weather = Weather { blocked: !has_power(ends(index).1), ..Weather::default() };
        }
        for (kind, reach) in faults {
            for (index, weather) in self.weather.iter_mut().enumerate() {
                let (from, to) = ends(index);
                if !reach.covers(from, to) {
                    continue;
                }
                weather.blocked |= reach.blocks(kind, from, to);
                match kind {
                    FaultKind::Firewall => weather.drops_dials |= reach.leads(to),
                    FaultKind::Split => weather.splits = true,
                    FaultKind::Latency(extra) => weather.extra += extra,
                    FaultKind::Loss(percent) => weather.loss = weather.loss.max(percent),
                    FaultKind::Duplicate(percent) => {
                        weather.duplicate = weather.duplicate.max(percent)
                    }
                    FaultKind::Reorder(percent) => weather.reorder = weather.reorder.max(percent),
                    FaultKind::Bandwidth(rate) => {
                        weather.bandwidth =
                            Some(weather.bandwidth.map_or(rate, |cap| cap.min(rate)));
                    }
                    _ => {}
                }
            }
        }
    }

    pub(super) fn is_blocked(&self, from: HostId, to: HostId) -> bool {
        self.weather[self.index(from, to)].blocked
    }

    pub(super) fn drops_dials(&self, from: HostId, to: HostId) -> bool {
        self.weather[self.index(from, to)].drops_dials
    }

    pub(super) fn is_capped(&self, from: HostId, to: HostId) -> bool {
        self.weather[self.index(from, to)].bandwidth.is_some()
    }

    /// How long a segment sent now takes, resends included.
    pub(super) fn delay(&mut self, from: HostId, to: HostId) -> Duration {
        let (weather, mut delay) = (self.weather[self.index(from, to)], self.flight(from, to));
        for resend in 0..MOST_RESENDS {
            if weather.loss == 0 || self.path(from, to).loss.random_range(0..100) >= weather.loss {
                break;
            }
            delay += RESEND_DELAY * (1 << resend);
        }
        delay
    }

    /// After how long a datagram sent now arrives: never, once or twice.
    pub(super) fn datagram_delays(
        &mut self,
        now: Time,
        from: HostId,
        to: HostId,
        bytes: usize,
    ) -> SmallVec<[Duration; 2]> {
        let (weather, mut delay) = (self.weather[self.index(from, to)], self.flight(from, to));
        let path = self.path(from, to);
        let befalls =
            |percent: u8, random: &mut Stream| percent > 0 && random.random_range(0..100) < percent;
        let hold_back = |percent: u8, random: &mut Stream| {
            befalls(percent, random).then(|| Duration::from_millis(random.random_range(HELD_BACK)))
        };
        let backlog = weather.bandwidth.map_or(Duration::ZERO, |_| path.idle_at - now);
        if weather.blocked || befalls(weather.loss, &mut path.loss) || backlog > LONGEST_BACKLOG {
            return SmallVec::new();
        }
        if let Some(rate) = weather.bandwidth {
            path.idle_at = now + backlog + sending_time(bytes, rate);
        }
        delay += backlog + hold_back(weather.reorder, &mut path.reorder).unwrap_or_default();
        let copy = hold_back(weather.duplicate, &mut path.duplicate).map(|later| delay + later);
        [delay].into_iter().chain(copy).collect()
    }

    fn flight(&mut self, from: HostId, to: HostId) -> Duration {
        let (index, jitter) = (self.index(from, to), self.jitter);
        if self.flights[index].is_empty() {
            let path = self.path(from, to);
            let draw = |_| (path.latency + path.jitter.random_range(0..=jitter)) as u32;
            self.flights[index] = (0..FLIGHTS_AHEAD).map(draw).collect();
            self.flights[index].reverse();
        }
        let flight = self.flights[index].pop().expect("it was just filled");
        self.weather[index].extra + Duration::from_millis(flight.into())
    }

    /// Claims a capped path for `bytes`, or says when it is next free.
    pub(super) fn claim(
        &mut self,
        now: Time,
        from: HostId,
        to: HostId,
        bytes: usize,
    ) -> Result<(), Time> {
        let Some(rate) = self.weather[self.index(from, to)].bandwidth else { return Ok(()) };
        let path = self.path(from, to);
        if path.idle_at > now {
            return Err(path.idle_at);
        }
        path.idle_at = now + sending_time(bytes, rate);
        Ok(())
    }

    /// Where a splitting path cuts `len` bytes, and for how many ticks it holds the rest back.
    pub(super) fn cut(&mut self, from: HostId, to: HostId, len: usize) -> Option<(usize, u32)> {
        if !self.weather[self.index(from, to)].splits || len < 2 {
            return None;
        }
        let split = &mut self.path(from, to).split;
        split
            .random_ratio(2, 3)
            .then(|| (split.random_range(1..len as u32) as usize, split.random_range(1..=3)))
    }

    fn index(&self, from: HostId, to: HostId) -> usize {
        from.0 * self.hosts.len() + to.0
    }

    fn path(&mut self, from: HostId, to: HostId) -> &mut Path {
        let index = self.index(from, to);
        self.paths[index].get_or_insert_with(|| {
            let stream = |a: HostId, b: HostId, purpose: &str| {
                self.seed.stream(&format!("link/{}/{}/{purpose}", self.hosts[a.0], self.hosts[b.0]))
            };
            let around = self.latency / 2..=self.latency + self.latency / 2;
            let latency = stream(from.min(to), from.max(to), "latency").random_range(around);
            Box::new(Path {
                latency,
                jitter: stream(from, to, "jitter"),
                loss: stream(from, to, "loss"),
                split: stream(from, to, "split"),
                duplicate: stream(from, to, "duplicate"),
                reorder: stream(from, to, "reorder"),
                idle_at: Time::ZERO,
            })
        })
    }
}

fn sending_time(bytes: usize, bytes_per_second: u32) -> Duration {
    Duration::from_millis((bytes as u64 * 1000).div_ceil(bytes_per_second.into()))
}
