//! What a bot sees, and what it answers.

use rand::RngExt;

use super::linear::Linear;
use crate::Stream;
use crate::tetris::{Board, Checking, Exchange, Piece, Placement, Placements, WIDTH};

/// All that a player knows when it places a piece.
#[derive(Clone, Copy, Debug)]
pub(crate) struct View<'a> {
    pub(crate) board: &'a Board,
    /// How high the stack may grow.
    pub(crate) rows: u32,
    /// The piece in hand.
    pub(crate) piece: Piece,
    /// Whether the `hold` rule is on.
    pub(crate) hold: bool,
    pub(crate) held: Option<Piece>,
    pub(crate) preview: &'a [Piece],
    /// The rows that rise at the end of this round, whatever is played.
    pub(crate) rising: u32,
    /// Under the guideline.
    pub(crate) exchange: Option<&'a Exchange>,
}

impl<'a> View<'a> {
    /// With no preview, hold or opponent.
    pub(crate) fn alone(board: &'a Board, rows: u32, piece: Piece) -> Self {
        Self {
            board,
            rows,
            piece,
            hold: false,
            held: None,
            preview: &[],
            rising: 0,
            exchange: None,
        }
    }

    /// Where `piece` can come to rest on `board` under these rules.
    #[inline]
    pub(super) fn placements(&self, board: &Board, piece: Piece) -> Placements {
        if self.exchange.is_some() {
            Placements::from_spawn(board, piece)
        } else {
            Placements::reachable(board, piece)
        }
    }

    /// Those of the piece in hand, or of the other if that one is blocked out.
    fn own_placements(&self) -> Placements {
        let own = self.placements(self.board, self.piece);
        self.alternative()
            .filter(|_| own.count() == 0)
            .map_or(own, |other| self.placements(self.board, other))
    }

    /// Only the solo setting has no preview. It has no tucks or spins either, and no piece may stick
    /// out above the board, whatever it clears.
    pub(super) fn is_solo(&self) -> bool {
        self.preview.is_empty()
    }

    /// The piece that may be placed instead of the one in hand, which is then held.
    pub(crate) fn alternative(&self) -> Option<Piece> {
        self.held.or(self.preview.first().copied()).filter(|_| self.hold)
    }

    /// Why `placement` may not be played, if it may not.
    pub(super) fn check(&self, placement: Placement) -> Result<(), String> {
        if placement.piece != self.piece && Some(placement.piece) != self.alternative() {
            let other = self.alternative().map(|piece| format!(" or {piece}")).unwrap_or_default();
            return Err(format!("the piece to place is {}{other}", self.piece));
        }
        let check =
            if self.exchange.is_some() { Placement::check_from_spawn } else { Placement::check };
        check(placement, self.board, Checking::Strict).map_err(|why| why.to_string())
    }
}

/// Why a bot gave up its game.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Forfeit(pub(crate) String);

impl Forfeit {
    pub(super) const ON_TIME: &str = "it loses on time";

    pub(super) const RESIGNED: &str = "it resigns: its stack is at the top, and it sees no move";

    /// Slowness under a clock and a resignation are ways to lose. Any other forfeit is a defect.
    pub(crate) fn is_a_defect(&self) -> bool {
        !self.is_on_time() && self.0 != Self::RESIGNED
    }

    pub(crate) fn is_on_time(&self) -> bool {
        self.0.starts_with(Self::ON_TIME)
    }
}

/// A way to play. Its choices may depend only on the views and the stream that it is given.
pub(crate) trait Strategy: Send {
    /// Where to put `view.piece`, or else [`View::alternative`]: if the two are alike, nothing is
    /// held. An illegal placement is a foul.
    fn place(&mut self, view: &View<'_>, random: &mut Stream) -> Result<Placement, Forfeit>;

    /// The positions evaluated so far.
    fn nodes(&self) -> u64 {
        0
    }
}

/// Takes the best straight drop of the piece in hand.
pub(super) struct Greedy {
    linear: Linear,
    nodes: u64,
}

impl Greedy {
    pub(super) fn new(linear: Linear) -> Self {
        Self { linear, nodes: 0 }
    }
}

impl Strategy for Greedy {
    fn place(&mut self, view: &View<'_>, _: &mut Stream) -> Result<Placement, Forfeit> {
        let widths = view.piece.orientations().iter().map(|&turn| view.piece.shape(turn).width);
        self.nodes += widths.map(|width| WIDTH as u64 + 1 - u64::from(width)).sum::<u64>();
        if view.exchange.is_none() {
            return Ok(self.linear.best_drop(view.board, view.piece, view.rows));
        }
        // Near the top, the spawn does not lead to every drop.
        let best = (view.board.height() <= view.rows)
            .then(|| self.linear.best_drop(view.board, view.piece, view.rows));
        let lowest = || view.own_placements().iter().min_by_key(|placement| placement.top());
        Ok(best
            .filter(|drop| view.check(*drop).is_ok())
            .or_else(lowest)
            .expect("a player with no move is out"))
    }

    fn nodes(&self) -> u64 {
        self.nodes
    }
}

/// Takes any reachable placement, tucks and spins too, with equal chance.
pub(super) struct Random;

impl Strategy for Random {
    fn place(&mut self, view: &View<'_>, random: &mut Stream) -> Result<Placement, Forfeit> {
        let placements = view.own_placements();
        let chosen = random.random_range(0..placements.count());
        Ok(placements.iter().nth(chosen as usize).expect("the index is below the count"))
    }
}
