//! Tetris with no network: the board, SRS moves and the versus rules. See docs/game.md.

mod bag;
mod board;
pub(crate) mod cpu;
mod field;
mod game;
mod moves;
pub(crate) mod perft;
mod piece;
mod rules;
mod srs;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use bag::Bag;
pub(crate) use board::{Board, HEIGHT, WIDTH};
pub(crate) use field::{Checking, Field, Illegal, Move};
pub(crate) use game::{Exit, Foul, Game, Seat, Turn};
#[cfg(test)]
pub(crate) use moves::drops;
pub(crate) use moves::{MAX_STACK, Placements};
pub(crate) use piece::{Orientation, Piece, Placement};
pub(crate) use rules::{LAG, MAX_MOVES_PER_ROUND, PREVIEW, ROUNDS_PER_SECOND, Round, Rules};

#[cfg(test)]
pub(crate) use game::Standing;
