//! A round-robin, in pairs of games with the same pieces and swapped seats.

use std::cmp::Ordering;
use std::time::Duration;

use rand::RngExt;
use rayon::prelude::*;

use super::duel::{self, Duel, Effort};
use super::network::{self, Breach};
use super::stats::{Decision, PairScores, Sprt};
use crate::bot::BotSpec;
use crate::dgmt::Dgmt;
use crate::seed::Seed;
use crate::sim::{Scenario, ScenarioError};
use crate::tetris::Rules;

/// Pairs for each thread between two looks at the results. A sequential test looks more often.
const BATCH: u64 = 64;
const SPRT_BATCH: u64 = 4;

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
}

/// The games between two bots, from the first one's side.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Meeting {
    pub(crate) bots: [usize; 2],
    pub(crate) wins: u64,
    pub(crate) losses: u64,
    pub(crate) draws: u64,
    pub(crate) scores: PairScores,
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
    pub(crate) fn games(&self) -> u64 {
        let bots = self.bots.len() as u64;
        self.pairs * bots * (bots - 1)
    }

    /// Plays on the current thread pool. Results are taken in order, so the threads do not show in
    /// them. `go_on` is asked before each pair, and `played` is told after it.
    pub(crate) fn play(
        &self,
        go_on: &(dyn Fn() -> bool + Sync),
        played: &(dyn Fn() + Sync),
    ) -> Result<Results, ScenarioError> {
        let count = self.bots.len();
        let meetings = (0..count).flat_map(|a| {
            (a + 1..count).map(move |b| Meeting { bots: [a, b], ..Meeting::default() })
        });
        let mut results = Results {
            meetings: meetings.collect(),
            efforts: vec![Effort::default(); count],
            ..Results::default()
        };
        let fixtures: Vec<[usize; 2]> =
            results.meetings.iter().map(|meeting| meeting.bots).collect();
        let (total, width) = (self.pairs * fixtures.len() as u64, fixtures.len() as u64);
        let batch = rayon::current_num_threads() as u64
            * if self.sprt.is_some() { SPRT_BATCH } else { BATCH };
        for start in (0..total).step_by(batch as usize) {
            let play = |turn: u64| {
                let fixture = (turn % width) as usize;
                let pair = go_on().then(|| {
                    self.play_pair(fixtures[fixture], nth_seed(self.seed, turn / width))
                })?;
                played();
                Some((fixture, pair))
            };
            let turns: Vec<u64> = (start..total.min(start + batch)).collect();
            let pairs: Vec<_> = turns.into_par_iter().with_max_len(1).filter_map(play).collect();
            for (fixture, pair) in pairs {
                results.add(fixture, &pair?);
                if self.sprt.is_some_and(|test| {
                    test.decide(&results.meetings[0].scores) != Decision::Undecided
                }) {
                    return Ok(results);
                }
            }
            if !go_on() {
                break;
            }
        }
        results.interrupted = results.games < self.games();
        Ok(results)
    }

    /// Both games are given from the side of the first bot.
    fn play_pair(&self, [a, b]: [usize; 2], seed: Seed) -> Result<[Duel; 2], ScenarioError> {
        let play = |bots: [&BotSpec; 2]| match &self.venue {
            Venue::Offline(rules) => Ok(duel::play(*rules, bots, seed)),
            Venue::Network(scenario) => network::play(scenario, bots, seed),
        };
        let (home, mut away) =
            (play([&self.bots[a], &self.bots[b]])?, play([&self.bots[b], &self.bots[a]])?);
        away.result = away.result.map(Ordering::reverse);
        away.efforts.reverse();
        Ok([home, away])
    }
}

impl Results {
    fn add(&mut self, fixture: usize, pair: &[Duel; 2]) {
        let meeting = &mut self.meetings[fixture];
        for duel in pair {
            match duel.result {
                Some(Ordering::Greater) => meeting.wins += 1,
                Some(Ordering::Less) => meeting.losses += 1,
                Some(Ordering::Equal) => meeting.draws += 1,
                None => self.lost_games += 1,
            }
            meeting
                .bots
                .iter()
                .zip(&duel.efforts)
                .for_each(|(&bot, effort)| self.efforts[bot].add(effort));
            self.games += 1;
            self.rounds += u64::from(duel.rounds);
            self.sudden_deaths += u64::from(duel.reached_sudden_death);
            self.stalls += duel.stalls;
            self.stalled += duel.stalled;
            self.violations += u64::from(duel.breach.is_some());
            self.first_breach = self.first_breach.take().or_else(|| duel.breach.clone());
        }
        // Half of a pair would favour whoever had the better seat in it, so it is not rated.
        let half_points = |duel: &Duel| duel.result.map(|result| (result as i8 + 1) as usize);
        if let Some(half_points) = pair.iter().map(half_points).sum::<Option<usize>>() {
            meeting.scores.0[half_points] += 1;
        }
    }
}
