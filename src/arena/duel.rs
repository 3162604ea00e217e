//! One game between two bots, with no network.

use std::cmp::Ordering;
use std::time::{Duration, Instant};

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::network::Breach;
use super::saved_game::SavedGame;
use crate::bot::{BotSpec, Forfeit, Moves, Played, Spectator, Tape, play_offline_with};
use crate::seed::Seed;
use crate::tetris::{Bag, Piece, Rules, Seat};

/// What one bot did in one game, or in many.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Effort {
    pub(crate) pieces: u64,
    pub(crate) rows_sent: u64,
    pub(crate) nodes: u64,
    /// By the wall clock, so it belongs on stderr.
    pub(crate) thinking: Duration,
    pub(crate) forfeits: u64,
    pub(crate) first_forfeit: Option<String>,
    pub(crate) time_losses: u64,
}

impl Effort {
    pub(super) fn ending_in(forfeit: Option<&Forfeit>) -> Self {
        let defect = forfeit.filter(|it| it.is_a_defect());
        Self {
            forfeits: defect.is_some().into(),
            first_forfeit: defect.map(ToString::to_string),
            time_losses: forfeit.is_some_and(Forfeit::is_on_time).into(),
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, more: &Self) {
        self.pieces += more.pieces;
        self.rows_sent += more.rows_sent;
        self.nodes += more.nodes;
        self.thinking += more.thinking;
        self.forfeits += more.forfeits;
        self.time_losses += more.time_losses;
        self.first_forfeit = self.first_forfeit.take().or_else(|| more.first_forfeit.clone());
    }
}

/// So many forfeits are no accident, and more games would tell nothing.
pub(super) fn is_hopeless(forfeits: u64, games: u64) -> bool {
    forfeits > 4 + games / 10
}

/// Whether a result says more of a bot's forfeits than of its play.
pub(super) fn are_too_many(forfeits: u64, games: u64) -> bool {
    10 * forfeits > games
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Outcome {
    Loss,
    Draw,
    Win,
}

impl Outcome {
    pub(super) fn of_ranks<R: Ord>(own: R, other: R) -> Self {
        match own.cmp(&other) {
            Ordering::Less => Self::Win,
            Ordering::Equal => Self::Draw,
            Ordering::Greater => Self::Loss,
        }
    }

    pub(super) fn half_points(self) -> usize {
        self as usize
    }

    pub(super) fn reversed(self) -> Self {
        [Self::Win, Self::Draw, Self::Loss][self.half_points()]
    }
}

/// One game.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Duel {
    /// How the first bot did against the second, or `None` if the network lost the game.
    pub(crate) result: Option<Outcome>,
    pub(crate) efforts: [Effort; 2],
    pub(crate) rounds: u32,
    pub(crate) reached_sudden_death: bool,
    pub(crate) stalls: u64,
    pub(crate) stalled: Duration,
    #[serde(skip)]
    pub(crate) breach: Option<Breach>,
    /// The text of a file that `replay` takes, if games are kept.
    #[serde(skip)]
    pub(crate) record: Option<String>,
    /// Why a bot forfeited, and what it last said.
    #[serde(skip)]
    pub(crate) evidence: String,
}

pub(super) fn evidence(bots: [&BotSpec; 2], forfeits: &[Option<Forfeit>]) -> String {
    let words = |(bot, why): (&&BotSpec, &Option<Forfeit>)| {
        Some(format!(
            "{} forfeited: {}\n\n{}\n",
            bot.name(),
            why.as_ref()?,
            bot.program()?.evidence()
        ))
    };
    bots.iter().zip(forfeits).filter_map(words).collect()
}

struct Scorer {
    thinking: [Duration; 2],
    tapes: Option<[Tape; 2]>,
}

impl Spectator for Scorer {
    #[expect(clippy::disallowed_methods, reason = "thinking time is measured, and decides nothing")]
    fn around(&mut self, seat: Seat, decide: &mut dyn FnMut()) {
        let start = Instant::now();
        decide();
        self.thinking[seat.0] += start.elapsed();
    }

    #[inline(always)]
    fn played(&mut self, seat: Seat, moves: &Result<Moves, Forfeit>, pieces: &[Piece]) {
        if let Some(tapes) = &mut self.tapes {
            tapes[seat.0].push_round(moves, pieces);
        }
    }
}

/// The pieces, the holes and each seat's luck come from `seed`, whoever sits where.
pub(super) fn watch(
    rules: Rules,
    bots: [&BotSpec; 2],
    seed: Seed,
    spectator: &mut impl Spectator,
) -> (Outcome, Played) {
    let seats =
        [0, 1].map(|seat| (seat, bots[usize::from(seat)], seed.stream(&format!("seat/{seat}"))));
    let played = play_offline_with(
        rules,
        seed.stream("session").random(),
        &seats,
        Bag::new(seed.stream("pieces")),
        spectator,
    );
    let [own, other] = [0, 1].map(|seat| played.game.standing(Seat(seat)).rank);
    (Outcome::of_ranks(own, other), played)
}

pub(super) fn play(rules: Rules, bots: [&BotSpec; 2], seed: Seed, is_kept: bool) -> Duel {
    let mut scorer = Scorer { thinking: Default::default(), tapes: is_kept.then(Default::default) };
    let (outcome, played) = watch(rules, bots, seed, &mut scorer);
    let effort = |seat: usize| Effort {
        pieces: played.game.standing(Seat(seat)).pieces.into(),
        rows_sent: played.game.standing(Seat(seat)).rows_sent.into(),
        nodes: played.nodes[seat],
        thinking: scorer.thinking[seat],
        ..Effort::ending_in(played.forfeits[seat].as_ref())
    };
    let rounds = played.game.round();
    Duel {
        result: Some(outcome),
        efforts: [0, 1].map(effort),
        rounds: rounds.0,
        reached_sudden_death: rules.sudden_death.is_some_and(|start| rounds > start),
        evidence: evidence(bots, &played.forfeits),
        record: scorer
            .tapes
            .map(|tapes| SavedGame::new(rules, seed, bots, tapes, (outcome, rounds)).to_toml()),
        ..Duel::default()
    }
}
