//! The game: a variant of Banqi on 8 by 4 squares.

mod board;
mod pieces;
pub(super) mod strategy;
#[cfg(test)]
mod tests;

pub(super) use board::{Board, Verdict};
pub(super) use pieces::{Layout, Move, SQUARES, Seat, Square};
