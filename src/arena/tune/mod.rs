//! A search over a strategy file's weights. See docs/tuning.md.

mod cloud;
mod slope;
mod template;
mod trial;

use rayon::prelude::*;
use serde::Serialize;

use super::stats::{self, Estimate};
use crate::Seed;
use crate::bot::BotSpec;
use cloud::Cloud;
use slope::Slope;
use trial::Outcome;

pub(crate) use template::Template;
pub(crate) use trial::{PIECE_CAP, SUDDEN_DEATH, Trial};

/// One candidate in this many shapes the next generation.
pub(crate) const ELITE_ONE_IN: u32 = 4;

/// Why a strategy cannot be tuned.
#[derive(Debug, thiserror::Error)]
pub(crate) enum TuneError {
    #[error("{0} has no weights to tune")]
    NoWeights(String),
    #[error("{bot} forfeited a game: {reason}")]
    Forfeit { bot: String, reason: String },
}

/// A search. It runs on the current rayon pool, and its result does not depend on the pool's size.
pub(crate) struct Tuning<'a> {
    pub(crate) template: &'a Template,
    pub(crate) trial: &'a Trial,
    pub(crate) generations: u32,
    pub(crate) population: u32,
    /// For each candidate.
    pub(crate) games: u32,
    pub(crate) seed: Seed,
    /// Is called after each game.
    pub(crate) played: &'a (dyn Fn() + Sync),
}

/// What a search came to.
pub(crate) struct Tuned {
    pub(crate) weights: Vec<f64>,
    /// Those that were played to the end.
    pub(crate) generations: u32,
}

/// Old and new weights on the same games, none of them trained on.
#[derive(Debug, Serialize)]
pub(crate) struct Check {
    pub(crate) games: u32,
    pub(crate) old: Estimate,
    pub(crate) new: Estimate,
    /// New less old, game by game.
    pub(crate) gain: Estimate,
    /// Solo games of either that reached the piece cap.
    pub(crate) capped: usize,
    pub(crate) verdict: Verdict,
}

/// On which side of zero the gain's interval lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Verdict {
    Better,
    Unclear,
    Worse,
}

impl Tuning<'_> {
    pub(crate) fn search(&self) -> Result<Tuned, TuneError> {
        match self.trial {
            Trial::Solo { .. } => self.breed(),
            Trial::Versus { .. } => self.climb(),
        }
    }

    fn climb(&self) -> Result<Tuned, TuneError> {
        let mut slope = Slope::around(self.template.weights());
        let mut random = self.seed.stream("candidates");
        let (mut generations, games) = (0, self.games as usize);
        while generations < self.generations {
            let twins: Vec<_> =
                (0..self.population / 2).map(|_| slope.twins(&mut random)).collect();
            let bots: Vec<_> =
                twins.iter().map(|two| two.each_ref().map(|it| self.template.bot(it))).collect();
            let lead = |index: usize| {
                let series = format!("train/{generations}/{}", index / games);
                self.trial
                    .lead(&bots[index / games], self.seed, &series, index % games)
                    .inspect(|_| (self.played)())
            };
            let Some(leads) = self.each(bots.len() * games, lead)? else { break };
            let leads: Vec<_> = leads
                .chunks(games)
                .zip(&twins)
                .map(|(leads, [first, _])| (leads.iter().sum(), &first[..]))
                .collect();
            generations += 1;
            slope.climb(&leads, 1.0 - f64::from(generations) / f64::from(self.generations));
        }
        Ok(Tuned { weights: slope.centre(), generations })
    }

    fn breed(&self) -> Result<Tuned, TuneError> {
        let mut cloud = Cloud::around(self.template.weights());
        let mut random = self.seed.stream("candidates");
        let mut generations = 0;
        while generations < self.generations {
            let candidates: Vec<_> =
                (0..self.population).map(|_| cloud.draw(&mut random)).collect();
            let bots: Vec<_> = candidates.iter().map(|each| self.template.bot(each)).collect();
            let Some(outcomes) = self.play(&bots, &format!("train/{generations}"), self.games)?
            else {
                break;
            };
            let fitness = |games: &[Outcome]| games.iter().map(|game| game.fitness).sum::<f64>();
            let mut ranked: Vec<_> =
                outcomes.chunks(self.games as usize).map(fitness).zip(candidates).collect();
            ranked.sort_by(|(one, _), (other, _)| other.total_cmp(one));
            ranked.truncate((self.population / ELITE_ONE_IN) as usize);
            let elite: Vec<_> = ranked.into_iter().map(|(_, weights)| weights).collect();
            generations += 1;
            cloud.refit(&elite, 1.0 - f64::from(generations) / f64::from(self.generations));
        }
        Ok(Tuned { weights: cloud.centre(), generations })
    }

    /// `None` if it was stopped.
    pub(crate) fn check(&self, tuned: &Tuned, games: u32) -> Result<Option<Check>, TuneError> {
        let bots = [self.template.weights(), &tuned.weights].map(|each| self.template.bot(each));
        let Some(outcomes) = self.play(&bots, "check", games)? else { return Ok(None) };
        let results: Vec<f64> = outcomes.iter().map(|game| game.result).collect();
        let (old, new) = results.split_at(games as usize);
        let gains: Vec<f64> = new.iter().zip(old).map(|(new, old)| new - old).collect();
        let gain = stats::mean(&gains);
        let verdict = match (gain.low > 0.0, gain.high < 0.0) {
            (true, _) => Verdict::Better,
            (_, true) => Verdict::Worse,
            _ => Verdict::Unclear,
        };
        let capped = outcomes.iter().filter(|game| game.capped).count();
        let (old, new) = (stats::mean(old), stats::mean(new));
        Ok(Some(Check { games, old, new, gain, capped, verdict }))
    }

    /// Each bot's outcomes in turn, all in the same games of `series`. `None` if it was stopped.
    fn play(
        &self,
        bots: &[BotSpec],
        series: &str,
        games: u32,
    ) -> Result<Option<Vec<Outcome>>, TuneError> {
        let games = games as usize;
        self.each(bots.len() * games, |index| {
            self.trial.play(&bots[index / games], self.seed, series, index % games)
        })
    }

    fn each<T: Send>(
        &self,
        games: usize,
        play: impl Fn(usize) -> Result<T, TuneError> + Sync,
    ) -> Result<Option<Vec<T>>, TuneError> {
        let play = |index: usize| {
            let outcome = (!crate::stop::is_requested()).then(|| play(index))?;
            (self.played)();
            (!crate::stop::is_requested()).then_some(outcome)
        };
        let outcomes: Option<Vec<_>> =
            (0..games).into_par_iter().with_max_len(1).map(play).collect();
        outcomes.map(|outcomes| outcomes.into_iter().collect()).transpose()
    }
}
