//! One-piece strategies that take the straight drop with the best weighted sum of features.

use super::features::{self, PerFeature};
use crate::tetris::{Board, Piece, Placement, drops};

/// A weight of 1. Weights are integers so that every machine picks the same move.
pub(super) const UNIT_WEIGHT: i64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Linear {
    pub(super) weights: PerFeature<i64>,
}

impl Linear {
    /// The best drop on a board of `height` rows, at most 28; of equals, the first. It sticks out
    /// above the board only if all do.
    pub(crate) fn best_drop(&self, board: &Board, piece: Piece, height: u32) -> Placement {
        drops(board, piece)
            .min_by_key(|&placement| std::cmp::Reverse(self.score(board, placement, height)))
            .expect("every piece fits between the walls")
    }

    #[inline]
    fn score(&self, board: &Board, placement: Placement, height: u32) -> i64 {
        let top = u32::from(placement.y + placement.shape().height);
        if top > height {
            // In a versus game a clear can still bring the piece back in.
            let lines = { *board }.place(placement).lines;
            return i64::MIN / 2 + i64::from(lines) - i64::from(top);
        }
        let features = features::measure(board, placement, height);
        features.0.iter().zip(&self.weights.0).map(|(&n, weight)| i64::from(n) * weight).sum()
    }
}
