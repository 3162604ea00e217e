//! How `deep` draws a crowd or a soak. A protocol says only what may come next on its walk.

use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{Crowd, Deed, Manner, Step, Verb};
use crate::seed::Stream;
use crate::sim::climate::{round_span, strength};
use crate::sim::deep::beyond;
use crate::sim::{Fault, FaultKind, Setup, Target, TcpModel};

const BEAT: Duration = Duration::from_secs(1);
/// After a soak, any ban or ration of an hour has run out.
const REST: Duration = Duration::from_secs(65 * 60);
/// Then everyone comes this often, so far apart that refusals cannot be put down to a passing state.
const RETURNS: (u32, Duration) = (3, Duration::from_secs(12));
/// Nearly all limits that a leak can exhaust are round numbers: 100 lobbies, 256 or 1,000 connections.
const USUAL_ROUNDS: std::ops::RangeInclusive<u32> = 105..=135;
const MOST_ROUNDS: u32 = 1100;
/// The answers to so many questions fill two socket buffers of this size, and the 64 KiB that libraries add.
const CLOGGED: (u16, u32) = (1600, 2048);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Crowd,
    /// Its walk is short, and does nothing for which a server may hold a grudge.
    Soak,
}

/// A protocol's rough idea of where its visitors stand. A step that it gets wrong is skipped.
pub(crate) trait Walk: Default {
    type Verb: Verb;

    /// Adds what one visitor does next, and perhaps others with it.
    fn beat(&mut self, visitor: usize, cast: &mut Cast<'_, Self::Verb>);

    fn departs(&mut self, visitor: usize);

    /// A visitor whose answers are long, and whom the server must tell of others.
    fn insider(&self) -> Option<usize>;

    /// Adds the steps by which `newcomer` finds out what the walk has left behind.
    fn inspect(&mut self, newcomer: usize, cast: &mut Cast<'_, Self::Verb>);

    /// Adds an ordinary visit of two, which a fresh server would serve.
    fn visit(pair: [usize; 2], cast: &mut Cast<'_, Self::Verb>);
}

/// A script that is being written.
pub(crate) struct Cast<'a, V> {
    pub(crate) random: &'a mut Stream,
    pub(crate) purpose: Purpose,
    visitors: usize,
    pub(crate) now: Duration,
    steps: Vec<Step<V>>,
}

impl<V: Verb> Cast<'_, V> {
    pub(crate) fn ask(&mut self, visitor: usize, verb: V, name: &str) -> &mut Step<V> {
        let step = self.add(visitor, Deed::Ask(verb));
        step.name = name.to_owned();
        step
    }

    /// Asks a little before the present step, so that no round trips come before that one.
    pub(crate) fn prepare(&mut self, visitor: usize, verb: V) {
        let earlier = self.steps.iter().rfind(|step| step.visitor == visitor).map(|step| step.at);
        let at = self.now.saturating_sub(BEAT / 2).max(earlier.unwrap_or_default());
        self.add(visitor, Deed::Ask(verb)).at = at;
    }

    pub(crate) fn one_in(&mut self, odds: u32) -> bool {
        self.random.random_ratio(1, odds)
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(self.random).expect("there are choices")
    }

    pub(crate) fn anyone(&mut self) -> usize {
        self.random.random_range(0..self.visitors as u32) as usize
    }

    fn add(&mut self, visitor: usize, deed: Deed<V>) -> &mut Step<V> {
        self.steps.push(Step::new(self.now, visitor, deed));
        self.steps.last_mut().expect("it was just added")
    }

    fn depart(&mut self, visitor: usize, manners: &[Manner], is_hasty: bool) {
        if self.one_in(6) {
            let bytes = self.random.random_range(1..=10);
            let tear = self.add(visitor, Deed::Do(Manner::Tear));
            (tear.number, tear.is_hasty) = (bytes, is_hasty);
        }
        let manner = self.pick(manners);
        self.add(visitor, Deed::Do(manner)).is_hasty = is_hasty;
    }

    fn walk<W: Walk<Verb = V>>(&mut self, beats: u32, manners: &[Manner]) -> W {
        let (mut walk, is_crowd) = (W::default(), self.purpose == Purpose::Crowd);
        let fickleness = self.pick(&[4, 8, 16]);
        let mut pest = (is_crowd && self.one_in(6)).then(|| self.random.random_range(1..beats));
        for beat in 0..beats {
            let visitor = self.anyone();
            if is_crowd && self.one_in(150) {
                self.add(visitor, Deed::Do(Manner::Hoard)).number = self.pick(&[3, 10, 70]);
            } else if self.one_in(30) {
                // A visit in which nothing is said.
                self.depart(visitor, manners, false);
                self.add(visitor, Deed::Do(Manner::Connect));
                self.depart(visitor, manners, false);
                walk.departs(visitor);
            }
            let is_leaving = self.one_in(fickleness);
            if !is_leaving || self.one_in(2) {
                walk.beat(visitor, self);
            }
            if is_leaving {
                let is_hasty = !self.one_in(3);
                self.depart(visitor, manners, is_hasty);
                walk.departs(visitor);
            }
            if let Some(insider) = walk.insider()
                && pest.take_if(|due| *due <= beat).is_some()
            {
                self.pester(insider);
            }
            let gap = match self.random.random_range(0..64_u8) {
                0..12 => Duration::ZERO,
                12..20 => round_span(10..=100, self.random),
                20 | 21 if is_crowd => self.pick(&[6, 12, 35, 65, 125]) * BEAT,
                _ => BEAT,
            };
            self.now += gap;
        }
        walk
    }

    /// It stays deaf while the others go on, since its own steps wait for this one's end.
    fn pester(&mut self, pest: usize) {
        self.add(pest, Deed::Do(Manner::Pester)).number = CLOGGED.0;
        let (manner, seconds) = (self.pick(&Manner::AFTER_PESTERING), self.pick(&[12, 30, 70]));
        self.add(pest, Deed::Do(manner)).at += BEAT * seconds;
        self.now += BEAT;
        // A server may get stuck only after it has answered.
        for visitor in (0..self.visitors).filter(|it| *it != pest).flat_map(|it| [it; 2]) {
            self.ask(visitor, V::QUESTION, "");
        }
    }

    /// A visitor's steps keep the order in which they were drawn.
    fn script(&mut self) -> Vec<Step<V>> {
        let (mut steps, mut latest) = (std::mem::take(&mut self.steps), Vec::new());
        for step in &mut steps {
            latest.resize(latest.len().max(step.visitor + 1), Duration::ZERO);
            step.at = step.at.max(latest[step.visitor]);
            latest[step.visitor] = step.at;
        }
        steps.sort_by_key(|step| step.at);
        steps
    }
}

/// How many seeds have each.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    /// Soaks are few, so they come at even steps and no short search lacks one. A prime suits any sharding.
    pub(crate) soak_every: u64,
    pub(crate) crowds_in_100: u32,
}

impl Share {
    /// For a server of our own, which is searched with very many seeds.
    pub(crate) const SMALL: Self = Self { soak_every: 997, crowds_in_100: 8 };
}

impl<V: Verb> Crowd<V> {
    /// Draws the crowd and the faults of a seed, unless that seed is about something else.
    pub(crate) fn draw<W: Walk<Verb = V>>(
        &mut self,
        share: Share,
        server: &str,
        setup: &mut Setup,
    ) -> Option<Vec<Fault>> {
        let random = &mut setup.seed().stream("crowd");
        let purpose = match setup.seed().0 % share.soak_every {
            _ if !self.is_empty() || !setup.kinds.is_empty() => return None,
            place if place == share.soak_every / 2 => Purpose::Soak,
            _ if random.random_ratio(share.crowds_in_100, 100) => Purpose::Crowd,
            _ => return None,
        };
        // On such a network, what is sent together arrives together.
        if random.random_ratio(2, 3) {
            setup.latency.get_or_insert(Duration::ZERO);
            setup.jitter.get_or_insert(Duration::ZERO);
        }
        *self = compose::<W>(purpose, random);
        let has_pest = self.steps.iter().any(|step| step.deed == Deed::Do(Manner::Pester));
        if has_pest && setup.tcp != Some(TcpModel::Simple) {
            setup.buffers.get_or_insert(CLOGGED.1);
        }
        Some(troubles(self, server, random))
    }
}

fn compose<W: Walk>(purpose: Purpose, random: &mut Stream) -> Crowd<W::Verb> {
    let count = random.random_range(1..=Manner::DEPARTURES.len() as u32) as usize;
    let manners: Vec<Manner> = Manner::DEPARTURES.sample(random, count).copied().collect();
    let cast = &mut Cast { random, purpose, visitors: 4, now: BEAT, steps: Vec::new() };
    if purpose == Purpose::Crowd {
        cast.visitors = beyond(3..=5, 16, 8, cast.random) as usize;
        let beats = beyond(6..=24, 100, 8, cast.random);
        let mut walk: W = cast.walk(beats, &manners);
        cast.now += BEAT * 7;
        walk.inspect(cast.visitors, cast);
        return Crowd { steps: cast.script(), ..Crowd::default() };
    }
    let beats = cast.random.random_range(3..=10);
    cast.walk::<W>(beats, &manners);
    for visitor in 0..cast.visitors {
        if cast.steps.iter().all(|step| step.visitor != visitor) {
            cast.ask(visitor, W::Verb::QUESTION, "");
        }
        cast.depart(visitor, &manners, false);
    }
    let (soak, rounds) = (cast.script(), beyond(USUAL_ROUNDS, MOST_ROUNDS, 4, cast.random));
    // The regulars, and two from addresses that the server has never seen.
    for first in (0..cast.visitors + 2).step_by(2) {
        for nth in 0..RETURNS.0 {
            cast.now = REST + RETURNS.1 * nth;
            W::visit([first, first + 1], cast);
            (first..first + 2).for_each(|visitor| _ = cast.add(visitor, Deed::Do(Manner::Close)));
        }
    }
    Crowd { soak, rounds, steps: cast.script() }
}

/// Now and then, a fault or two on the server while a crowd is at it. A soak has none.
fn troubles<V: Verb>(crowd: &Crowd<V>, server: &str, random: &mut Stream) -> Vec<Fault> {
    use FaultKind::{Crash, Latency, Loss, Pause, PowerCut, Reset, Split};
    let kinds =
        [Split, Split, Pause, Pause, Crash, PowerCut, Reset, Latency(Duration::ZERO), Loss(1)];
    let count = *[0, 0, 0, 0, 1, 2].choose(random).expect("there are counts");
    let fault = |_| {
        let kind = strength(*kinds.choose(random)?, random);
        let at = crowd.steps.choose(random)?.at + round_span(0..=100, random);
        let fault = Fault::new(kind, Target::host(server)).at(at);
        Some(if kind.is_instant() { fault } else { fault.lasting(round_span(100..=8000, random)) })
    };
    (0..if crowd.soak.is_empty() { count } else { 0 }).filter_map(fault).collect()
}
