//! One game between two bots, with no network.

use std::cmp::Ordering;
use std::time::{Duration, Instant};

use rand::RngExt;

use super::network::Breach;
use crate::bot::{BotSpec, play_offline_with};
use crate::seed::Seed;
use crate::tetris::{Bag, Rules, Seat};

/// What one bot did in one game, or in many.
#[derive(Clone, Debug, Default)]
pub(crate) struct Effort {
    pub(crate) pieces: u64,
    pub(crate) rows_sent: u64,
    pub(crate) nodes: u64,
    /// By the wall clock, so it belongs on stderr.
    pub(crate) thinking: Duration,
    pub(crate) forfeits: u64,
    pub(crate) first_forfeit: Option<String>,
}

impl Effort {
    pub(super) fn add(&mut self, more: &Self) {
        self.pieces += more.pieces;
        self.rows_sent += more.rows_sent;
        self.nodes += more.nodes;
        self.thinking += more.thinking;
        self.forfeits += more.forfeits;
        self.first_forfeit = self.first_forfeit.take().or_else(|| more.first_forfeit.clone());
    }
}

/// One game.
#[derive(Clone, Debug, Default)]
pub(crate) struct Duel {
    /// How the first bot did against the second, or `None` if the network lost the game.
    pub(crate) result: Option<Ordering>,
    pub(crate) efforts: [Effort; 2],
    pub(crate) rounds: u32,
    pub(crate) reached_sudden_death: bool,
    pub(crate) stalls: u64,
    pub(crate) stalled: Duration,
    pub(crate) breach: Option<Breach>,
}

/// The pieces, the holes and each seat's luck come from `seed`, whoever sits where.
#[expect(clippy::disallowed_methods, reason = "thinking time is measured, and decides nothing")]
pub(crate) fn play(rules: Rules, bots: [&BotSpec; 2], seed: Seed) -> Duel {
    let seats =
        [0, 1].map(|seat| (seat, bots[usize::from(seat)], seed.stream(&format!("seat/{seat}"))));
    let mut thinking = [Duration::ZERO; 2];
    let played = play_offline_with(
        rules,
        seed.stream("session").random(),
        &seats,
        Bag::new(seed.stream("pieces")),
        &mut |seat, decide| {
            let start = Instant::now();
            decide();
            thinking[seat.0] += start.elapsed();
        },
    );
    let standings = [0, 1].map(|seat| played.game.standing(Seat(seat)));
    let effort = |seat: usize| Effort {
        pieces: standings[seat].pieces.into(),
        rows_sent: standings[seat].rows_sent.into(),
        nodes: played.nodes[seat],
        thinking: thinking[seat],
        forfeits: played.forfeits[seat].is_some().into(),
        first_forfeit: played.forfeits[seat].as_ref().map(ToString::to_string),
    };
    Duel {
        result: Some(standings[1].rank.cmp(&standings[0].rank)),
        efforts: [0, 1].map(effort),
        rounds: played.game.round().0,
        reached_sudden_death: rules.sudden_death.is_some_and(|start| played.game.round() > start),
        ..Duel::default()
    }
}
