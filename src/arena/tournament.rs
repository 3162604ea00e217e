//! A round-robin or a gauntlet, in pairs of games with the same pieces and swapped seats.

use std::ops::ControlFlow;
use std::time::Duration;

use rand::RngExt;

use super::duel::{self, Duel, Effort, Outcome, are_too_many, is_hopeless};
use super::network::{self, Breach};
use super::stats::{Decision, PairScores, Sprt};
use crate::bot::BotSpec;
use crate::dgmt::Dgmt;
use crate::ordered::in_order;
use crate::seed::Seed;
use crate::sim::{Scenario, ScenarioError};
use crate::tetris::Rules;

/// Both games are given from the side of the first bot.
pub(crate) type Pair = [Duel; 2];

pub(crate) enum Venue {
    Offline(Rules),
    Network(Box<Scenario<Dgmt>>),
}

pub(crate) struct Tournament {
    pub(crate) bots: Vec<BotSpec>,
    pub(crate) venue: Venue,
    pub(crate) seed: Seed,
    /// For each two bots.
    pub(crate) pairs: u64,
    pub(crate) sprt: Option<Sprt>,
    /// Whether the first bot meets each of the others, and they do not meet.
    pub(crate) is_gauntlet: bool,
    pub(crate) keeps_games: bool,
}

/// The games between two bots, from the first one's side.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Meeting {
    pub(crate) bots: [usize; 2],
    pub(crate) wins: u64,
    pub(crate) losses: u64,
    pub(crate) draws: u64,
    pub(crate) scores: PairScores,
    /// Without the pairs in which a bot forfeited.
    played_out: PairScores,
    forfeits: [u64; 2],
}

impl Meeting {
    fn games(&self) -> u64 {
        self.wins + self.losses + self.draws
    }

    /// A decision must not rest on forfeits.
    pub(super) fn decision(&self, test: Sprt) -> Decision {
        let decision = test.decide(&self.scores);
        if decision == Decision::Undecided || decision == test.decide(&self.played_out) {
            decision
        } else {
            Decision::Undecided
        }
    }

    /// The bot whose forfeits decide the meeting, if any do.
    pub(super) fn spoiler(&self) -> Option<usize> {
        let side = usize::from(self.forfeits[1] > self.forfeits[0]);
        let leads = |all: PairScores, played_out: PairScores| {
            all.interval()[0] > 0.5 && played_out.score() <= 0.5
        };
        let is_turned = || {
            leads(self.scores, self.played_out)
                || leads(self.scores.reversed(), self.played_out.reversed())
        };
        (self.forfeits[side] > 0
            && (are_too_many(self.forfeits[side], self.games()) || is_turned()))
        .then_some(self.bots[side])
    }
}

#[derive(Debug, Default)]
pub(crate) struct Results {
    pub(crate) meetings: Vec<Meeting>,
    pub(crate) efforts: Vec<Effort>,
    pub(crate) games: u64,
    pub(crate) rounds: u64,
    pub(crate) sudden_deaths: u64,
    pub(crate) lost_games: u64,
    pub(crate) stalls: u64,
    pub(crate) stalled: Duration,
    pub(crate) violations: u64,
    pub(crate) first_breach: Option<Breach>,
    pub(crate) interrupted: bool,
}

/// The seed of the `index`th game or pair of a benchmark.
pub(crate) fn nth_seed(seed: Seed, index: u64) -> Seed {
    Seed(seed.stream(&format!("game/{index}")).random())
}

impl Tournament {
    fn fixtures(&self) -> Vec<[usize; 2]> {
        let count = self.bots.len();
        (0..if self.is_gauntlet { 1 } else { count })
            .flat_map(|a| (a + 1..count).map(move |b| [a, b]))
            .collect()
    }

    pub(crate) fn games(&self) -> u64 {
        2 * self.pairs * self.fixtures().len() as u64
    }

    pub(crate) fn rules(&self) -> Rules {
        match &self.venue {
            Venue::Offline(rules) => *rules,
            Venue::Network(scenario) => scenario.protocol.rules(),
        }
    }

    /// Plays on the current thread pool. Each pair, by its number, comes from `known` if that has it,
    /// and is otherwise played and shown to `played`, whose error ends the tournament.
    pub(crate) fn play<E: From<ScenarioError> + Send>(
        &self,
        known: &(dyn Fn(u64) -> Option<Pair> + Sync),
        played: &(impl Fn(u64, [usize; 2], &Pair) -> Result<(), E> + Sync),
    ) -> (Results, Result<(), E>) {
        let fixtures = self.fixtures();
        let mut results = Results {
            meetings: fixtures.iter().map(|&bots| Meeting { bots, ..Meeting::default() }).collect(),
            efforts: vec![Effort::default(); self.bots.len()],
            ..Results::default()
        };
        let width = fixtures.len() as u64;
        let play = |turn: u64| -> Result<Pair, E> {
            if let Some(pair) = known(turn) {
                return Ok(pair);
            }
            let bots = fixtures[(turn % width) as usize];
            let pair = self.play_pair(bots, nth_seed(self.seed, turn / width))?;
            if !crate::stop::is_requested() {
                played(turn, bots, &pair)?;
            }
            Ok(pair)
        };
        let (mut ending, mut is_settled) = (Ok(()), false);
        in_order(self.pairs * width, &play, &mut |turn, pair| {
            let fixture = (turn % width) as usize;
            ending = pair.map(|pair| results.add(fixture, &pair));
            let meeting = &results.meetings[fixture];
            is_settled =
                meeting.forfeits.iter().any(|&forfeits| is_hopeless(forfeits, meeting.games()))
                    || self.sprt.is_some_and(|test| meeting.decision(test) != Decision::Undecided);
            if is_settled || ending.is_err() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        results.interrupted = !is_settled && results.games < self.games();
        (results, ending)
    }

    fn play_pair(&self, [a, b]: [usize; 2], seed: Seed) -> Result<Pair, ScenarioError> {
        let play = |bots: [&BotSpec; 2]| match &self.venue {
            Venue::Offline(rules) => Ok(duel::play(*rules, bots, seed, self.keeps_games)),
            Venue::Network(scenario) => network::play(scenario, bots, seed, self.keeps_games),
        };
        let (home, mut away) =
            (play([&self.bots[a], &self.bots[b]])?, play([&self.bots[b], &self.bots[a]])?);
        away.result = away.result.map(Outcome::reversed);
        away.efforts.reverse();
        Ok([home, away])
    }
}

impl Results {
    fn add(&mut self, fixture: usize, pair: &Pair) {
        let meeting = &mut self.meetings[fixture];
        for duel in pair {
            match duel.result {
                Some(Outcome::Win) => meeting.wins += 1,
                Some(Outcome::Loss) => meeting.losses += 1,
                Some(Outcome::Draw) => meeting.draws += 1,
                None => self.lost_games += 1,
            }
            meeting
                .bots
                .iter()
                .zip(&duel.efforts)
                .for_each(|(&bot, effort)| self.efforts[bot].add(effort));
            (0..2).for_each(|side| meeting.forfeits[side] += duel.efforts[side].forfeits);
            self.games += 1;
            self.rounds += u64::from(duel.rounds);
            self.sudden_deaths += u64::from(duel.reached_sudden_death);
            self.stalls += duel.stalls;
            self.stalled += duel.stalled;
            self.violations += u64::from(duel.breach.is_some());
            self.first_breach = self.first_breach.take().or_else(|| duel.breach.clone());
        }
        // Half of a pair would favour whoever had the better seat in it, so it is not rated.
        let half_points = |duel: &Duel| duel.result.map(Outcome::half_points);
        if let Some(half_points) = pair.iter().map(half_points).sum::<Option<usize>>() {
            meeting.scores.0[half_points] += 1;
            let is_played_out =
                pair.iter().flat_map(|duel| &duel.efforts).all(|it| it.forfeits == 0);
            meeting.played_out.0[half_points] += u64::from(is_played_out);
        }
    }
}
