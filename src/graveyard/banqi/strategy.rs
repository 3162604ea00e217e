//! How a bot plays. It never looks under a face-down tile.

use std::cmp::Reverse;

use rand::seq::IndexedRandom;

use super::pieces::Rank;
use super::{Board, Move, Square};
use crate::seed::Stream;

/// From the least welcome to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Merit {
    Wander,
    Chase(Reverse<u8>),
    Flip,
    Capture(Rank),
}

/// One of the best moves, or `None` if there is no legal one.
pub(crate) fn choose(board: &Board, random: &mut Stream) -> Option<Move> {
    let mut rated: Vec<(Merit, Move)> =
        board.legal_moves().into_iter().map(|step| (merit(board, step), step)).collect();
    let best = rated.iter().map(|(merit, _)| *merit).max()?;
    rated.retain(|(merit, _)| *merit == best);
    rated.choose(random).map(|(_, step)| *step)
}

fn merit(board: &Board, step: Move) -> Merit {
    match (board.face_up(step.from), board.face_up(step.to)) {
        (None, _) => Merit::Flip,
        (_, Some(prey)) => Merit::Capture(prey.rank),
        // W cannot take a neighbour, so coming closer gains it nothing.
        (Some(tile), None) if tile.rank == Rank::W => Merit::Wander,
        (Some(tile), None) => Square::all()
            .filter(|&square| {
                let prey = board.face_up(square);
                prey.is_some_and(|prey| prey.owner != tile.owner && tile.rank.takes(prey.rank))
            })
            .map(|square| Merit::Chase(Reverse(step.to.distance(square))))
            .max()
            .unwrap_or(Merit::Wander),
    }
}
