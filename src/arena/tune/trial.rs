//! The games that weights are judged by.

use rand::RngExt;

use super::TuneError;
use crate::Seed;
use crate::bot::{BotSpec, play_offline, solo};
use crate::tetris::{Bag, Round, Rules, Seat};

/// Ends a solo game, which good weights could play for days on a tall board.
pub(crate) const PIECE_CAP: u64 = 100_000;
/// Late enough for play to decide, and soon enough to keep even games short.
const SUDDEN_DEATH: Round = Round(1200);

pub(crate) enum Trial {
    Solo {
        height: u32,
    },
    /// Duels with each opponent in turn, from both seats.
    Versus {
        opponents: Vec<BotSpec>,
        hold: bool,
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
        let seed = Seed(seed.stream(&format!("{series}/{number}")).random());
        match self {
            Self::Solo { height } => {
                let game = solo::play(bot, *height, Some(PIECE_CAP), seed.stream("pieces"));
                let lines = game.lines as f64;
                Ok(Outcome { result: lines, fitness: lines, capped: game.capped })
            }
            Self::Versus { opponents, hold } => {
                let mut bots = [&opponents[number / 2 % opponents.len()]; 2];
                bots[number % 2] = bot;
                duel(bots, Seat(number % 2), *hold, seed)
            }
        }
    }
}

fn duel(bots: [&BotSpec; 2], seat: Seat, hold: bool, seed: Seed) -> Result<Outcome, TuneError> {
    let players = [0, 1].map(|id| (id, bots[usize::from(id)], seed.stream(&format!("bot{id}"))));
    let rules = Rules { sudden_death: Some(SUDDEN_DEATH), hold };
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
