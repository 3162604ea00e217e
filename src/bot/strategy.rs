//! What a bot sees, and what it answers.

use rand::RngExt;

use crate::Stream;
use crate::tetris::{Board, Piece, Placement, Placements};

/// All that a player knows when it places a piece.
#[derive(Clone, Copy, Debug)]
#[expect(dead_code, reason = "no built-in strategy looks ahead")]
pub(crate) struct View<'a> {
    pub(crate) board: &'a Board,
    pub(crate) piece: Piece,
    pub(crate) preview: &'a [Piece],
    /// The rows that rise at the end of this round.
    pub(crate) rising: u32,
    /// The living opponents' boards as of `LAG` rounds ago. The first gets this player's rows.
    pub(crate) others: &'a [Board],
}

/// A way to play. Its choices may depend only on the views and the stream that it is given.
pub(crate) trait Strategy: Send {
    /// Where to put `view.piece`. An illegal placement is a foul.
    fn place(&mut self, view: &View<'_>, random: &mut Stream) -> Placement;
}

/// Takes any reachable placement, tucks and spins too, with equal chance.
pub(super) struct Random;

impl Strategy for Random {
    fn place(&mut self, view: &View<'_>, random: &mut Stream) -> Placement {
        let placements = Placements::reachable(view.board, view.piece);
        let chosen = random.random_range(0..placements.count());
        placements.iter().nth(chosen as usize).expect("the index is below the count")
    }
}
