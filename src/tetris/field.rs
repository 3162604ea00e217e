//! One player's side of a game: the moves that it may make and the rows that rise under it.

use xxhash_rust::xxh3::xxh3_64;

use super::{Board, HEIGHT, MAX_MOVES_PER_ROUND, Orientation, Piece, Placement, Placements, WIDTH};

/// A move as a player states it. Nothing in it has been checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Move {
    pub(crate) piece_number: u32,
    pub(crate) orientation: u8,
    pub(crate) x: u8,
    pub(crate) y: u8,
}

impl Move {
    pub(crate) fn new(piece_number: u32, Placement { orientation, x, y, .. }: Placement) -> Self {
        Self { piece_number, orientation: orientation as u8, x, y }
    }

    /// What it places, given the game's sequence. `None` if there is no such orientation.
    pub(crate) fn placement(self, pieces: &[Piece]) -> Option<Placement> {
        let Self { piece_number, orientation, x, y } = self;
        let orientation = Orientation::from_repr(orientation)?;
        Some(Placement { piece: pieces[piece_number as usize], orientation, x, y })
    }
}

/// How closely moves are examined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Checking {
    Strict,
    /// Floating, overlapping and unreachable placements count.
    Trusting,
}

/// Why a move is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Illegal {
    #[error("more than {MAX_MOVES_PER_ROUND} moves in one round")]
    TooManyMoves,
    #[error("piece {expected} was next")]
    OutOfTurn { expected: u32 },
    #[error("the orientation is not 0 to 3")]
    NoSuchOrientation,
    #[error("the piece is off the board")]
    OffBoard,
    #[error("the piece overlaps the stack")]
    Overlapping,
    #[error("the piece rests on nothing")]
    Floating,
    #[error("no path leads the piece there")]
    Unreachable,
}

/// A board and what decides its future. The game and a player who runs ahead of it both use this,
/// so they cannot disagree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    board: Board,
    session: u64,
    peer_id: u8,
    may_hold: bool,
    /// The number of the piece that was put aside.
    held: Option<u32>,
    pieces: u32,
    rows_risen: u32,
}

impl Field {
    pub(super) fn new(session: u64, peer_id: u8, may_hold: bool) -> Self {
        Self {
            board: Board::default(),
            session,
            peer_id,
            may_hold,
            held: None,
            pieces: 0,
            rows_risen: 0,
        }
    }

    pub(crate) fn board(&self) -> &Board {
        &self.board
    }

    /// How many pieces were placed.
    pub(crate) fn pieces(&self) -> u32 {
        self.pieces
    }

    /// The number of the piece in hand.
    pub(crate) fn in_hand(&self) -> u32 {
        self.pieces + u32::from(self.held.is_some())
    }

    /// The number of the piece that was put aside.
    pub(crate) fn held(&self) -> Option<u32> {
        self.held
    }

    /// The number of the piece that may be placed instead of the one in hand.
    pub(crate) fn alternative(&self) -> Option<u32> {
        self.may_hold.then(|| self.held.unwrap_or(self.pieces + 1))
    }

    /// How many pieces, from the start of the sequence, the next `moves` moves may take.
    pub(crate) fn pieces_within(&self, moves: usize) -> usize {
        self.pieces as usize + moves + usize::from(self.may_hold)
    }

    pub(crate) fn is_topped_out(&self) -> bool {
        self.board.height() > HEIGHT
    }

    /// Places one of `pieces`, the game's sequence from its start, and gives the lines cleared.
    pub(crate) fn play(
        &mut self,
        played: Move,
        pieces: &[Piece],
        checking: Checking,
    ) -> Result<u32, Illegal> {
        let piece_number = played.piece_number;
        let in_hand = self.in_hand();
        if piece_number != in_hand && Some(piece_number) != self.alternative() {
            return Err(Illegal::OutOfTurn { expected: in_hand });
        }
        let placement = played.placement(pieces).ok_or(Illegal::NoSuchOrientation)?;
        placement.check(&self.board, checking)?;
        if piece_number != in_hand {
            self.held = Some(in_hand);
        }
        self.pieces += 1;
        Ok(self.board.place(placement).lines)
    }

    /// Raises `rows` rows, or as many as it takes to top out.
    pub(crate) fn raise(&mut self, rows: u32) {
        for _ in 0..rows {
            if self.is_topped_out() {
                return;
            }
            self.board.raise(self.next_hole());
            self.rows_risen += 1;
        }
    }

    fn next_hole(&self) -> usize {
        let mut key = [0; 13];
        key[..8].copy_from_slice(&self.session.to_be_bytes());
        key[8] = self.peer_id;
        key[9..].copy_from_slice(&self.rows_risen.to_be_bytes());
        (xxh3_64(&key) % WIDTH as u64) as usize
    }
}

impl Placement {
    /// From the cell that the piece turns about. `None` if that is far off the board.
    pub(crate) fn centred(piece: Piece, orientation: Orientation, x: i32, y: i32) -> Option<Self> {
        let (left, bottom) = piece.shape(orientation).corner;
        let shift = |centre: i32, by: i8| u8::try_from(centre.checked_add(by.into())?).ok();
        Some(Self { piece, orientation, x: shift(x, left)?, y: shift(y, bottom)? })
    }

    /// Whether the piece may be put there.
    #[inline]
    pub(crate) fn check(self, board: &Board, checking: Checking) -> Result<(), Illegal> {
        if usize::from(self.x) + usize::from(self.shape().width) > WIDTH
            || u32::from(self.y) > HEIGHT
        {
            return Err(Illegal::OffBoard);
        }
        if checking == Checking::Strict { check_path(board, self) } else { Ok(()) }
    }
}

/// Every peer checks every move, and most are straight drops, so those skip the search.
pub(super) fn check_path(board: &Board, placement: Placement) -> Result<(), Illegal> {
    let Placement { piece, orientation, x, y } = placement;
    let blocked = board.collisions(piece, orientation, x);
    let supported = blocked << 1 | 1;
    if blocked >> y & 1 == 1 {
        Err(Illegal::Overlapping)
    } else if supported >> y & 1 == 0 {
        Err(Illegal::Floating)
    } else if blocked >> y == 0 || Placements::reachable(board, piece).contains(placement) {
        Ok(())
    } else {
        Err(Illegal::Unreachable)
    }
}
