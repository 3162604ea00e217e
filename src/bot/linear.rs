//! One-piece strategies that take the straight drop with the best weighted sum of features.

use super::drops::BestDrop;
use super::features::PerFeature;
use crate::tetris::cpu::Cpu;
use crate::tetris::{Board, Piece, Placement};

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
        Cpu::chosen().run(BestDrop { weights: &self.weights, board, piece, height })
    }
}
