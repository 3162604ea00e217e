//! Counting placement sequences, which checks and times move generation.

use std::str::FromStr;

use rayon::prelude::*;

use super::{Board, MAX_STACK, Orientation, Piece, Placement, Placements};

/// One piece or more, few enough that no order of placing them outgrows the board.
#[derive(Clone, Debug)]
pub(crate) struct Queue(Vec<Piece>);

#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum QueueError {
    #[error("give at least one of the pieces I, J, L, O, S, T and Z")]
    Empty,
    #[error("{0:?} is not one of the pieces I, J, L, O, S, T and Z")]
    NotAPiece(char),
    #[error("the pieces before the last can stack {0} rows high, and the most is {MAX_STACK}")]
    TooTall(u64),
}

impl FromStr for Queue {
    type Err = QueueError;

    fn from_str(text: &str) -> Result<Self, QueueError> {
        let piece = |c: char| c.to_string().parse().map_err(|_| QueueError::NotAPiece(c));
        let pieces: Vec<Piece> = text.chars().map(piece).collect::<Result<_, _>>()?;
        let (_, stacked) = pieces.split_last().ok_or(QueueError::Empty)?;
        let rows = stacked.iter().map(|p| u64::from(p.shape(Orientation::East).height)).sum();
        if rows > u64::from(MAX_STACK) {
            return Err(QueueError::TooTall(rows));
        }
        Ok(Self(pieces))
    }
}

impl Queue {
    /// The ways to place the pieces in order on an empty board, on the current thread pool.
    /// `advance` hears of each finished part, with the number of parts. After a stop, the sum is too low.
    pub(crate) fn count(&self, advance: &(dyn Fn(usize) + Sync)) -> u64 {
        // Enough boards to keep every thread busy.
        let (first, rest) = self.0.split_at((self.0.len() - 1).min(2));
        let mut boards = vec![Board::default()];
        for &piece in first {
            for board in std::mem::take(&mut boards) {
                let placements = Placements::reachable(&board, piece);
                boards.extend(placements.iter().map(|placement| after(&board, placement)));
            }
        }
        boards
            .par_iter()
            .map(|board| count(board, rest[0], &rest[1..]))
            .inspect(|_| advance(boards.len()))
            .sum()
    }
}

fn count(board: &Board, piece: Piece, later: &[Piece]) -> u64 {
    let placements = Placements::reachable(board, piece);
    let boards = placements.iter().map(|placement| after(board, placement));
    match *later {
        [] => placements.count().into(),
        [last] => boards.map(|board| u64::from(Placements::reachable(&board, last).count())).sum(),
        _ if crate::stop::is_requested() => 0,
        [next, ..] => boards.map(|board| count(&board, next, &later[1..])).sum(),
    }
}

#[inline]
fn after(board: &Board, placement: Placement) -> Board {
    let mut board = *board;
    board.place(placement);
    board
}
