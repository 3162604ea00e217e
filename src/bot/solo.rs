//! The research setting: one player, uniform pieces, no preview and straight drops.

use std::ops::RangeInclusive;

use rand::seq::IndexedRandom;

use super::spec::Kind;
use super::{BotSpec, Forfeit, View};
use crate::Stream;
use crate::tetris::{Board, MAX_STACK, Piece, Placement, WIDTH};

/// The rows that a solo board may have: from room for an upright I to the most that move
/// generation takes.
pub(crate) const HEIGHTS: RangeInclusive<u32> = 4..=MAX_STACK;
/// The board of the published figures.
pub(crate) const USUAL_HEIGHT: u32 = 10;

/// How far a solo game got.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct SoloGame {
    pub(crate) lines: u64,
    /// Without the one that stuck out.
    pub(crate) pieces: u64,
    /// Whether the piece cap ended it.
    pub(crate) capped: bool,
    pub(crate) forfeit: Option<Forfeit>,
}

/// Plays on a board of `height` rows, one of [`HEIGHTS`], until a piece sticks out above it.
///
/// A strategy gives an orientation and a column, and the piece falls straight down from there.
pub(crate) fn play(bot: &BotSpec, height: u32, piece_cap: Option<u64>, random: Stream) -> SoloGame {
    assert!(HEIGHTS.contains(&height), "a solo board cannot have {height} rows");
    if let Kind::Linear(linear) = bot.kind() {
        return play_with(height, piece_cap, random, |board, piece| {
            Ok(linear.best_drop(board, piece, height))
        });
    }
    // The same key on another stream, so that every strategy gets the same pieces.
    let (mut random, pieces) = (random.sibling(u64::MAX), random);
    let mut strategy = bot.strategy();
    play_with(height, piece_cap, pieces, |board, piece| {
        let view = View::alone(board, height, piece);
        let wish = strategy.place(&view, &mut random)?;
        let is_legal =
            wish.piece == piece && usize::from(wish.x) + usize::from(wish.shape().width) <= WIDTH;
        is_legal
            .then(|| board.landing(piece, wish.orientation, wish.x))
            .ok_or_else(|| Forfeit(format!("its move is no drop of {piece}")))
    })
}

#[inline]
fn play_with(
    height: u32,
    piece_cap: Option<u64>,
    mut pieces: Stream,
    mut choose: impl FnMut(&Board, Piece) -> Result<Placement, Forfeit>,
) -> SoloGame {
    let mut board = Board::default();
    let mut game = SoloGame::default();
    while piece_cap != Some(game.pieces) && !crate::stop::is_requested() {
        let piece = *Piece::ALL.choose(&mut pieces).expect("there are pieces");
        let drop = match choose(&board, piece) {
            Ok(drop) => drop,
            Err(forfeit) => return SoloGame { forfeit: Some(forfeit), ..game },
        };
        if drop.top() > height {
            return game;
        }
        game.lines += u64::from(board.place(drop).lines);
        game.pieces += 1;
    }
    SoloGame { capped: true, ..game }
}
