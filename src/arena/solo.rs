//! Each bot alone in the research setting, all on the same sequences of pieces.

use std::ops::ControlFlow;

use serde::Serialize;

use super::duel::{are_too_many, is_hopeless};
use super::standings::rounded;
use super::stats::mean;
use super::terms::Terms;
use super::tournament::nth_seed;
use super::wording::{INTERRUPTED, NO_VERDICT, forfeit_remark};
use crate::bot::{BotSpec, solo};
use crate::ordered::in_order;
use crate::seed::Seed;

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Trial {
    pub(crate) seed: Seed,
    /// For each bot.
    pub(crate) games: u64,
    pub(crate) height: u32,
    pub(crate) max_pieces: u64,
}

#[derive(Debug, Serialize)]
pub(crate) struct Soloist {
    pub(crate) name: String,
    pub(crate) games: u64,
    pub(crate) mean_lines: f64,
    pub(crate) lines_low: Option<f64>,
    pub(crate) lines_high: Option<f64>,
    pub(crate) pieces: u64,
    /// Games stopped at the cap. With any, the mean is only a lower bound.
    pub(crate) capped: u64,
    pub(crate) forfeits: u64,
    pub(crate) first_forfeit: Option<String>,
    #[serde(flatten)]
    terms: Terms,
}

impl Soloist {
    pub(crate) const HEADINGS: [&str; 6] =
        ["bot", ">mean lines", ">95% interval", ">games", ">capped", ">pieces"];

    pub(crate) fn cells(&self) -> [String; 6] {
        let at_least = if self.capped > 0 { "at least " } else { "" };
        let interval = self
            .lines_low
            .zip(self.lines_high)
            .map_or("-".to_owned(), |(low, high)| format!("{low:.1} to {high:.1}"));
        let [games, capped, pieces] =
            [self.games, self.capped, self.pieces].map(|count| count.to_string());
        [
            crate::text::plain(&self.name),
            format!("{at_least}{:.1}", self.mean_lines),
            interval,
            games,
            capped,
            pieces,
        ]
    }
}

/// The JSON of `bench --solo --json`.
#[derive(Debug, Serialize)]
pub(crate) struct SoloResults {
    #[serde(flatten)]
    pub(crate) trial: Trial,
    pub(crate) interrupted: bool,
    pub(crate) bots: Vec<Soloist>,
}

impl SoloResults {
    pub(crate) fn has_verdict(&self) -> bool {
        !self.bots.iter().any(|bot| are_too_many(bot.forfeits, bot.games))
    }

    /// What must be said under the table.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let cap = self.trial.max_pieces;
        let capped = self.bots.iter().any(|bot| bot.capped > 0).then(|| {
            format!("A capped game was stopped at {cap} pieces, so its lines are a lower bound.")
        });
        let forfeits = self.bots.iter().filter_map(|bot| {
            Some(forfeit_remark(&bot.name, bot.forfeits, bot.first_forfeit.as_ref()?))
        });
        self.interrupted
            .then(|| INTERRUPTED.to_owned())
            .into_iter()
            .chain(self.bots.iter().filter_map(|bot| bot.terms.introduction(&bot.name)))
            .chain(capped)
            .chain(forfeits)
            .chain((!self.has_verdict()).then(|| NO_VERDICT.to_owned()))
            .collect()
    }
}

impl Trial {
    /// Plays on the current thread pool, and tells `played` of each game.
    pub(crate) fn play(self, name: String, bot: &BotSpec, played: &(dyn Fn() + Sync)) -> Soloist {
        let play = |index: u64| {
            solo::play(
                bot,
                self.height,
                Some(self.max_pieces),
                nth_seed(self.seed, index).stream("solo"),
            )
        };
        let (mut games, mut forfeits) = (Vec::new(), 0);
        in_order(self.games, &play, &mut |_, game: solo::SoloGame| {
            played();
            forfeits += u64::from(game.forfeit.as_ref().is_some_and(|it| it.is_a_defect()));
            games.push(game);
            if is_hopeless(forfeits, games.len() as u64) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let lines = mean(&games.iter().map(|game| game.lines as f64).collect::<Vec<_>>());
        let known = |value: f64| value.is_finite().then(|| rounded(value.max(0.0), 2));
        let mut forfeits =
            games.iter().filter_map(|game| game.forfeit.as_ref()).filter(|it| it.is_a_defect());
        Soloist {
            name,
            games: games.len() as u64,
            mean_lines: known(lines.value).unwrap_or(0.0),
            lines_low: known(lines.low),
            lines_high: known(lines.high),
            pieces: games.iter().map(|game| game.pieces).sum(),
            capped: games.iter().filter(|game| game.capped).count() as u64,
            forfeits: forfeits.clone().count() as u64,
            first_forfeit: forfeits.next().map(ToString::to_string),
            terms: Terms::of(bot),
        }
    }
}
