//! Tetris with no network: the board, SRS moves and the versus rules. See docs/game.md.

mod bag;
mod board;
pub(crate) mod cpu;
mod field;
mod game;
mod guideline;
mod moves;
mod paint;
pub(crate) mod perft;
mod piece;
mod routes;
mod rules;
mod srs;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use bag::Bag;
pub(crate) use board::{Board, HEIGHT, WIDTH};
pub(crate) use field::{Checking, Field, FoulKind, Illegal, Move, Pressure};
pub(crate) use game::{Exit, Foul, Game, Seat, Turn};
pub(crate) use guideline::{CEILING, Exchange, Guideline, MOST_ROWS, Spin, Streak};
#[cfg(test)]
pub(crate) use moves::drops;
pub(crate) use moves::{MAX_STACK, Placements};
pub(crate) use paint::Paint;
pub(crate) use piece::{Orientation, Piece, Placement};
pub(crate) use routes::Routes;
pub(crate) use rules::{
    LAG, MAX_MOVES_PER_ROUND, PREVIEW, ROUNDS_PER_SECOND, Round, RuleSet, Rules,
};

#[cfg(test)]
pub(crate) use game::Standing;
