//! Draws single faults: a kind, a victim, a moment and a length.

use std::ops::RangeInclusive;
use std::time::Duration;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use crate::dgmt::client::Act;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::scenario::settings::Dgmt;
use crate::dgmt::wire::Revision;
use crate::seed::Stream;
use crate::sim::climate::{round_span, strength};
use crate::sim::{Fault, FaultKind, Target};

/// The messages and notes that mark the few milliseconds in which a protocol step can be hit.
const BRIEF_MOMENTS: [&str; 12] = [
    "USER_CREATION",
    "LOGIN",
    "JOIN_LOBBY",
    "JOINED_LOBBY",
    "CONNECTION_REQUEST",
    "CONNECTION_ACCEPTED",
    "CONNECTION_ACKNOWLEDGED",
    "LOAD_GAME",
    "LOADED_GAME",
    "BEGIN_GAME",
    "game-over",
    "GAME_END",
];

pub(super) struct Storm {
    pub(super) random: Stream,
    bots: Vec<String>,
    /// About how long a game lasts.
    game_millis: u64,
    revision: Revision,
}

impl Storm {
    pub(super) fn new(settings: &Dgmt, random: Stream) -> Self {
        let rounds = settings.rules().sudden_death.map_or(600, |round| round.0) + 60;
        Self {
            random,
            bots: settings.bot_hosts().map(host_name).collect(),
            game_millis: u64::from(rounds) * 100,
            revision: settings.revision,
        }
    }

    pub(super) fn game_length(&self) -> Duration {
        Duration::from_millis(self.game_millis)
    }

    pub(super) fn one_in(&mut self, odds: u32) -> bool {
        self.random.random_ratio(1, odds)
    }

    pub(super) fn span(&mut self, millis: RangeInclusive<u64>) -> Duration {
        round_span(millis, &mut self.random)
    }

    pub(super) fn bot(&mut self) -> String {
        self.bots.choose(&mut self.random).expect("there are bots").clone()
    }

    /// The bots in two groups, neither of them empty.
    pub(super) fn sides(&mut self) -> Target {
        let mut order: Vec<usize> = (0..self.bots.len()).collect();
        order.shuffle(&mut self.random);
        let (these, those) =
            order.split_at_mut(self.random.random_range(1..self.bots.len() as u32) as usize);
        let names = |group: &mut [usize]| {
            group.sort_unstable();
            group.iter().map(|&index| self.bots[index].clone()).collect()
        };
        Target::Between(vec![names(these), names(those)])
    }

    /// `bot` against some of the other bots, or all of them.
    pub(super) fn against(&mut self, bot: &str, all: bool) -> Target {
        let mut others: Vec<&str> =
            self.bots.iter().map(String::as_str).filter(|other| *other != bot).collect();
        if !all {
            others = vec![others[self.random.random_range(0..others.len() as u32) as usize]];
        }
        Target::between(&[bot], &others)
    }

    /// A fault of this kind, of any strength, aimed and timed, that lasts for so many milliseconds.
    pub(super) fn fault(&mut self, kind: FaultKind, lasts: RangeInclusive<u64>) -> Fault {
        let (kind, target) = (strength(kind, &mut self.random), self.target(kind));
        let fault = Fault::new(kind, target);
        let fault = match kind {
            FaultKind::LateStart => fault,
            FaultKind::Act(name) if name.parse().is_ok_and(Act::waits_for_its_moment) => fault,
            FaultKind::Firewall if !self.one_in(4) => fault.after("JOIN_LOBBY"),
            _ => self.aim(fault),
        };
        if kind.is_instant() { fault } else { fault.lasting(self.span(lasts)) }
    }

    pub(super) fn aim(&mut self, fault: Fault) -> Fault {
        match self.random.random_range(0..10) {
            0 => fault.at(self.span(0..=2500)),
            1..=3 => {
                let moment = BRIEF_MOMENTS.choose(&mut self.random).expect("there are moments");
                let is_missing =
                    moment.starts_with("CONNECTION_") && !self.revision.authenticates_links();
                let moment = if is_missing { "HELLO_FROM_PEER" } else { moment };
                fault
                    .after_nth(moment, self.random.random_range(1..self.bots.len() as u32))
                    .at(self.span(0..=30))
            }
            4 | 5 => self.aim_at_the_end(fault),
            _ => self.aim_at_the_game(fault),
        }
    }

    pub(super) fn aim_at_the_game(&mut self, fault: Fault) -> Fault {
        fault.after("BEGIN_GAME").at(self.span(0..=self.game_millis))
    }

    pub(super) fn aim_at_the_end(&mut self, fault: Fault) -> Fault {
        let players = self.bots.len() as u32;
        fault
            .after_nth("near-top", self.random.random_range(players - 1..=players))
            .at(self.span(0..=1200))
    }

    fn target(&mut self, kind: FaultKind) -> Target {
        let (bot, server) = (self.bot(), host_name(SERVER));
        match kind {
            // The first bot creates the lobby, unless something has gone wrong.
            FaultKind::Act(name) if name.parse().is_ok_and(Act::needs_the_creator) => {
                Target::host(&self.bots[0])
            }
            // Earlier members dial later ones, so a firewall matters least to the first.
            FaultKind::Firewall if self.one_in(2) => Target::host(&self.bots[self.bots.len() - 1]),
            FaultKind::Act(_) => Target::Host(bot),
            kind if kind.needs_host() => Target::Host(if self.one_in(6) { server } else { bot }),
            FaultKind::Cut if self.one_in(4) => Target::between(&[bot], &[server]),
            FaultKind::Cut => self.against(&bot, false),
            kind => match self.random.random_range(0..8) {
                0 if !kind.needs_sides() => Target::Everyone,
                1 => Target::Host(server),
                2 | 3 => Target::Host(bot),
                4 | 5 => self.against(&bot, true),
                _ => self.sides(),
            },
        }
    }
}
