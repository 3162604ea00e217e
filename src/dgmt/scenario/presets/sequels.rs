//! Faults in a row around a departure or a new link. Each waits for a rare branch that an earlier one opens.
//!
//! Such a branch is over within a few ticks, so faults at drawn times seldom meet it.

use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::storm::Storm;
use super::swarm::pick;
use crate::dgmt::client::Act;
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::scenario::settings::Dgmt;
use crate::sim::FaultKind::{
    Crash, Latency, OneWay, Partition, Pause, PowerCut, Reset, Restart, Stall,
};
use crate::sim::deep::one_of;
use crate::sim::{Cue, Fault, FaultKind, Target};

const DELAYS: [FaultKind; 4] = [OneWay, OneWay, Partition, Latency(Duration::ZERO)];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    /// A player goes, and as a rule its last rounds have reached only some of the others.
    Departure,
    /// A link breaks, and what was on its way is lost.
    Relink,
    /// A player is not heard by some of the others.
    Silence,
    /// A player hears late what the server says, or all that is said.
    Lag,
}

impl Step {
    /// The branches and notes that it may lead to.
    fn opens(self) -> Vec<&'static str> {
        use Branch::*;
        let (branches, notes): (&[Branch], &[&str]) = match self {
            Self::Departure => (
                &[
                    DepartureHeard,
                    DepartureHeard,
                    SignSent,
                    SignSent,
                    LeaverRelayed,
                    LeaverHeardLate,
                ],
                &["settled-leaver"],
            ),
            Self::Relink => (&[LinkRestored, LinkRestored], &["unlinked"]),
            Self::Silence => (&[RoundBridged, RoundAheadOfItsPast], &["stalled"]),
            Self::Lag => (&[], &[]),
        };
        branches.iter().map(Into::into).chain(notes.iter().copied()).collect()
    }
}

struct Sequels<'a> {
    storm: &'a mut Storm,
    allowed: &'a [FaultKind],
    /// The players that no step has taken out of the game.
    present: Vec<String>,
    /// They take no branch that a fault could wait for.
    guests: Vec<String>,
    faults: Vec<Fault>,
}

pub(super) fn draw(storm: &mut Storm, settings: &Dgmt, allowed: &[FaultKind]) -> Vec<Fault> {
    let blank = Fault::new(Reset, Target::Everyone);
    let mut moment = match storm.random.random_range(0..8_u8) {
        0 | 1 => storm.aim_at_the_end(blank),
        2 => blank.after("LOAD_GAME").at(storm.span(0..=300)),
        _ => blank.after("BEGIN_GAME").at(storm.span(0..=3000)),
    };
    let present = settings.bot_hosts().map(host_name).collect();
    let guests = settings.guests().into_iter().map(host_name).collect();
    let mut sequels = Sequels { storm, allowed, present, guests, faults: Vec::new() };
    let mut taken: Vec<Step> = Vec::new();
    for _ in 0..sequels.storm.random.random_range(2..=5_u8) {
        let step = sequels.next_step();
        let subject = moment.after.as_ref().and_then(|cue| cue.from.clone());
        let subject =
            subject.filter(|host| sequels.present.contains(host) && !sequels.storm.one_in(4));
        let before = sequels.faults.len();
        sequels.take(step, subject, &moment);
        if sequels.faults.len() > before {
            taken.push(step);
            moment = sequels.moment_after(&taken).unwrap_or(moment);
        }
    }
    sequels.faults
}

impl Sequels<'_> {
    fn next_step(&mut self) -> Step {
        let departures = match self.present.len() {
            ..2 => 0,
            2 => 1,
            _ => 5_u8,
        };
        let steps =
            [(Step::Departure, departures), (Step::Relink, 3), (Step::Silence, 2), (Step::Lag, 1)];
        steps.choose_weighted(&mut self.storm.random, |it| it.1).expect("one is above zero").0
    }

    /// `None` if the next step is to come at the same moment as the last.
    fn moment_after(&mut self, taken: &[Step]) -> Option<Fault> {
        let step = if self.storm.one_in(4) {
            pick(&mut self.storm.random, taken)
        } else {
            *taken.last()?
        };
        let name =
            *step.opens().choose(&mut self.storm.random).filter(|_| !self.storm.one_in(6))?;
        let witness = self.built_in().filter(|_| self.storm.one_in(2));
        // One host takes a branch about once for each step that opens it, and all hosts once each.
        let times = taken.iter().filter(|it| **it == step).count() as u32;
        let nth = match witness {
            Some(_) => times,
            None => self
                .storm
                .random
                .random_range(times..=times + (times - 1) * self.present.len() as u32),
        };
        let latest = pick(&mut self.storm.random, &[0, 0, 100, 500]);
        let after = Some(Cue { name, from: witness, nth, byte: None });
        Some(Fault {
            after,
            at: self.storm.span(0..=latest),
            ..Fault::new(Reset, Target::Everyone)
        })
    }

    fn take(&mut self, step: Step, subject: Option<String>, moment: &Fault) {
        let subject =
            subject.or_else(|| if step == Step::Departure { self.built_in() } else { None });
        let Some(subject) =
            subject.or_else(|| self.present.choose(&mut self.storm.random).cloned())
        else {
            return;
        };
        let (links, alone) = (self.towards_some(&subject), Target::host(&subject));
        let from_the_server = Target::between(&[host_name(SERVER)], std::slice::from_ref(&subject));
        match step {
            Step::Departure => {
                let unheard_for = self.storm.span(0..=1200);
                let mut moment = moment.clone();
                if !self.storm.one_in(4) {
                    self.add(&[OneWay], links, &moment);
                    moment.at += unheard_for;
                }
                let ways = [
                    Crash,
                    Crash,
                    Crash,
                    Crash,
                    Restart,
                    PowerCut,
                    FaultKind::Act(Act::Leave.into()),
                ];
                self.add(&ways, Some(alone), &moment);
                self.present.retain(|host| *host != subject);
            }
            Step::Relink => self.add(&[Reset], links, moment),
            Step::Silence => self.add(&DELAYS, links, moment),
            Step::Lag if self.storm.one_in(3) => self.add(&[Pause, Stall], Some(alone), moment),
            Step::Lag => self.add(&DELAYS, Some(from_the_server), moment),
        }
    }

    fn add(&mut self, kinds: &[FaultKind], target: Option<Target>, moment: &Fault) {
        let Some((kind, target)) = one_of(kinds, self.allowed, &mut self.storm.random).zip(target)
        else {
            return;
        };
        // A player that came back would only wait for another game, which takes long and shows little.
        let lasts = (!kind.is_instant() && kind != Crash).then(|| self.storm.span(1200..=6000));
        self.faults.push(Fault { kind, target, lasts, ..moment.clone() });
    }

    fn built_in(&mut self) -> Option<String> {
        let hosts: Vec<&String> =
            self.present.iter().filter(|it| !self.guests.contains(it)).collect();
        hosts.choose(&mut self.storm.random).map(|host| (*host).clone())
    }

    /// The links from `host` to some or all of the others that are present.
    fn towards_some(&mut self, host: &String) -> Option<Target> {
        let others: Vec<&String> = self.present.iter().filter(|other| *other != host).collect();
        let count = self.storm.random.random_range(1..=others.len().max(1) as u32);
        let mut some: Vec<&String> =
            others.sample(&mut self.storm.random, count as usize).copied().collect();
        some.sort();
        (!some.is_empty()).then(|| Target::between(&[host], &some))
    }
}
