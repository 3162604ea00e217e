//! The games that weights are judged by.

use rand::RngExt;

use super::TuneError;
use crate::Seed;
use crate::bot::{BotSpec, play_offline, solo};
use crate::tetris::{Bag, Round, Rules, Seat};

/// Ends a solo game, which good weights could play for days on a tall board.
pub(crate) const PIECE_CAP: u64 = 100_000;
/// Late enough for play to decide, and soon enough to keep even games short.
pub(crate) const SUDDEN_DEATH: Round = Round(1200);

pub(crate) enum Trial {
    Solo {
        height: u32,
    },
    /// Duels with each opponent in turn, from both seats.
    Versus {
        opponents: Vec<BotSpec>,
        /// Whether candidates meet each other, and the opponents only in the check.
        is_self_play: bool,
        rules: Rules,
    },
}

pub(super) struct Outcome {
    /// Solo: lines. Versus: 1 for a win and a half for a draw.
    pub(super) result: f64,
    /// What candidates are ranked by.
    pub(super) fitness: f64,
    pub(super) capped: bool,
}

impl Trial {
    /// Plays game `number` of `series`, which is the same for every bot.
    pub(super) fn play(
        &self,
        bot: &BotSpec,
        seed: Seed,
        series: &str,
        number: usize,
    ) -> Result<Outcome, TuneError> {
        let seed = game_seed(seed, series, number);
        match self {
            Self::Solo { height } => {
                let game = solo::play(bot, *height, Some(PIECE_CAP), seed.stream("pieces"));
                let lines = game.lines as f64;
                Ok(Outcome { result: lines, fitness: lines, capped: game.capped })
            }
            Self::Versus { opponents, rules, .. } => {
                let mut bots = [&opponents[number / 2 % opponents.len()]; 2];
                bots[number % 2] = bot;
                duel(bots, Seat(number % 2), *rules, seed)
            }
        }
    }

    /// How much fitter the first twin is than the second, by two games with the same pieces.
    pub(super) fn lead(
        &self,
        [one, other]: &[BotSpec; 2],
        seed: Seed,
        series: &str,
        number: usize,
    ) -> Result<f64, TuneError> {
        let fitness = |own: &BotSpec, twin: &BotSpec| match self {
            Self::Versus { is_self_play: true, rules, .. } => {
                duel([own, twin], Seat(0), *rules, game_seed(seed, series, number))
            }
            _ => self.play(own, seed, series, number),
        };
        Ok(fitness(one, other)?.fitness - fitness(other, one)?.fitness)
    }
}

fn game_seed(seed: Seed, series: &str, number: usize) -> Seed {
    Seed(seed.stream(&format!("{series}/{number}")).random())
}

fn duel(bots: [&BotSpec; 2], seat: Seat, rules: Rules, seed: Seed) -> Result<Outcome, TuneError> {
    let players = [0, 1].map(|id| (id, bots[usize::from(id)], seed.stream(&format!("bot{id}"))));

    let played = play_offline(rules, seed.0, &players, Bag::new(seed.stream("pieces")));
    for (bot, forfeit) in bots.iter().zip(&played.forfeits) {
        if let Some(reason) = forfeit {
            let (bot, reason) = (bot.name().to_owned(), reason.to_string());
            return Err(TuneError::Forfeit { bot, reason });
        }
    }
    let [own, other] = [seat, Seat(1 - seat.0)].map(|seat| played.game.standing(seat));
    let result = f64::from(other.rank.cmp(&own.rank) as i8 + 1) / 2.0;
    // Wins alone are too coarse to rank by in a few games.
    let (sent, received) = (f64::from(own.rows_sent), f64::from(other.rows_sent));
    let margin = (sent - received) / (sent + received + 1.0);
    Ok(Outcome { result, fitness: result + margin, capped: false })
}
