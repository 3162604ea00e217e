//! One player's side of a game: the moves that it may make and the rows that rise under it.

use xxhash_rust::xxh3::xxh3_64;

use super::routes::OPEN_SKY;
use super::{Board, HEIGHT, MAX_MOVES_PER_ROUND, Orientation, Piece, Placement, Placements, WIDTH};
use super::{CEILING, Exchange, Paint, Rules, Spin};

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
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, strum::EnumDiscriminants)]
#[strum_discriminants(
    name(FoulKind),
    vis(pub(crate)),
    derive(strum::IntoStaticStr, strum::VariantArray)
)]
#[strum_discriminants(strum(serialize_all = "kebab-case"))]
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
#[derive(Clone, Debug)]
pub(crate) struct Field {
    board: Board,
    session: u64,
    peer_id: u8,
    may_hold: bool,
    /// The number of the piece that was put aside.
    held: Option<u32>,
    pieces: u32,
    rows_risen: u32,
    /// Under the guideline.
    exchange: Option<Box<Exchange>>,
    /// If the board is to be shown.
    paint: Option<Box<Paint>>,
}

/// The rows that one round brings a player.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pressure {
    /// Those that were sent to it a lag ago.
    pub(crate) sent: u32,
    pub(crate) sudden_death: u32,
}

/// What a move came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Effect {
    pub(crate) lines: u32,
    pub(crate) rows_sent: u32,
}

impl Field {
    pub(super) fn new(session: u64, peer_id: u8, rules: &Rules) -> Self {
        Self {
            board: Board::default(),
            session,
            peer_id,
            may_hold: rules.hold,
            exchange: rules.guideline.map(|tables| Box::new(Exchange::new(tables))),
            paint: None,
            held: None,
            pieces: 0,
            rows_risen: 0,
        }
    }

    pub(crate) fn board(&self) -> &Board {
        &self.board
    }

    pub(crate) fn exchange(&self) -> Option<&Exchange> {
        self.exchange.as_deref()
    }

    pub(crate) fn paint(&self) -> Option<&Paint> {
        self.paint.as_deref()
    }

    pub(super) fn start_painting(&mut self) {
        self.paint = Some(Box::default());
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

    /// How many pieces, from the start of the sequence, the next `moves` moves may take or be blocked by.
    pub(crate) fn pieces_within(&self, moves: usize) -> usize {
        self.pieces as usize
            + moves
            + usize::from(self.may_hold)
            + usize::from(self.exchange.is_some())
    }

    #[inline(always)]
    pub(crate) fn is_topped_out(&self) -> bool {
        self.board.height() > if self.exchange.is_some() { CEILING } else { HEIGHT }
    }

    /// Whether it has topped out or, under the guideline, has no move left.
    #[inline(always)]
    pub(crate) fn is_out(&self, pieces: &[Piece]) -> bool {
        self.is_topped_out() || self.is_blocked(pieces)
    }

    #[inline(always)]
    pub(crate) fn is_blocked(&self, pieces: &[Piece]) -> bool {
        self.exchange.is_some() && !self.has_a_way_in(pieces)
    }

    #[inline(never)]
    fn has_a_way_in(&self, pieces: &[Piece]) -> bool {
        let enters = |number: u32| self.board.spawn(pieces[number as usize]).is_some();
        enters(self.in_hand()) || self.alternative().is_some_and(enters)
    }

    /// Places one of `pieces`, the game's sequence from its start.
    pub(crate) fn play(
        &mut self,
        played: Move,
        pieces: &[Piece],
        checking: Checking,
    ) -> Result<Effect, Illegal> {
        let piece_number = played.piece_number;
        let in_hand = self.in_hand();
        if piece_number != in_hand && Some(piece_number) != self.alternative() {
            return Err(Illegal::OutOfTurn { expected: in_hand });
        }
        let placement = played.placement(pieces).ok_or(Illegal::NoSuchOrientation)?;
        if self.exchange.is_some() {
            placement.check_from_spawn(&self.board, checking)
        } else {
            placement.check(&self.board, checking)
        }?;
        if piece_number != in_hand {
            self.held = Some(in_hand);
        }
        self.pieces += 1;
        let spin = if self.exchange.is_some() { self.board.spin(placement) } else { Spin::None };
        let lines = self.board.place(placement).lines;
        self.paint.iter_mut().for_each(|paint| paint.place(placement));
        let rows_sent = self.exchange.as_mut().map_or(lines.saturating_sub(1), |exchange| {
            let attack = exchange.tables.attack(
                &mut exchange.streak,
                lines,
                spin,
                self.board == Board::EMPTY,
            );
            exchange.cancel(attack)
        });
        Ok(Effect { lines, rows_sent })
    }

    /// Gives the rows that no move can keep from rising at the end of this round.
    #[inline]
    pub(crate) fn begin_round(&mut self, pressure: Pressure) -> u32 {
        let Some(exchange) = &mut self.exchange else {
            return pressure.sent + pressure.sudden_death;
        };
        exchange.begin_round(pressure.sent);
        pressure.sudden_death
    }

    /// Says whether any row rose.
    #[inline(always)]
    pub(crate) fn end_round(&mut self, pressure: Pressure) -> bool {
        let before = self.rows_risen;
        let certain = self.begin_round(pressure);
        if let Some(due) = self.exchange.as_mut().map(|exchange| exchange.end_round()) {
            self.raise(due);
        }
        if certain > 0 {
            self.raise(certain);
        }
        self.rows_risen != before
    }

    /// Raises the rows of one attack, or as many as it takes to top out.
    fn raise(&mut self, rows: u32) {
        let mut last = None;
        for _ in 0..rows {
            if self.is_topped_out() {
                break;
            }
            let (luck, width) = (self.luck(), WIDTH as u64);
            let hole = match (last, &self.exchange) {
                (Some(last), Some(exchange))
                    if (luck >> 32) % 100 >= exchange.tables.hole_change.into() =>
                {
                    last
                }
                (Some(last), Some(_)) => (last + 1 + luck % (width - 1)) % width,
                _ => luck % width,
            };
            self.board.raise(hole as usize);
            (self.rows_risen, last) = (self.rows_risen + 1, Some(hole));
        }
        if let Some(paint) = self.paint.as_mut().filter(|_| rows > 0) {
            paint.follow(&self.board);
        }
    }

    /// What decides the hole of the next row to rise.
    fn luck(&self) -> u64 {
        let mut key = [0; 13];
        key[..8].copy_from_slice(&self.session.to_be_bytes());
        key[8] = self.peer_id;
        key[9..].copy_from_slice(&self.rows_risen.to_be_bytes());
        xxh3_64(&key)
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
        self.check_bounds(HEIGHT)?;
        if checking == Checking::Strict { check_path(board, self) } else { Ok(()) }
    }

    /// The same under the guideline.
    pub(crate) fn check_from_spawn(self, board: &Board, checking: Checking) -> Result<(), Illegal> {
        self.check_bounds(CEILING)?;
        match checking {
            Checking::Trusting => Ok(()),
            Checking::Strict if board.height() <= OPEN_SKY => check_path(board, self),
            Checking::Strict => {
                check_rest(board, self)?;
                Placements::from_spawn(board, self.piece)
                    .contains(self)
                    .then_some(())
                    .ok_or(Illegal::Unreachable)
            }
        }
    }

    #[inline]
    fn check_bounds(self, highest: u32) -> Result<(), Illegal> {
        let is_inside = usize::from(self.x) + usize::from(self.shape().width) <= WIDTH
            && u32::from(self.y) <= highest;
        is_inside.then_some(()).ok_or(Illegal::OffBoard)
    }
}

/// Every peer checks every move, and most are straight drops, so those skip the search.
pub(super) fn check_path(board: &Board, placement: Placement) -> Result<(), Illegal> {
    let is_open_above = check_rest(board, placement)?;
    (is_open_above || Placements::reachable(board, placement.piece).contains(placement))
        .then_some(())
        .ok_or(Illegal::Unreachable)
}

/// Says whether a straight drop leads there.
#[inline]
fn check_rest(
    board: &Board,
    Placement { piece, orientation, x, y }: Placement,
) -> Result<bool, Illegal> {
    let blocked = board.collisions(piece, orientation, x);
    let supported = blocked << 1 | 1;
    if blocked >> y & 1 == 1 {
        Err(Illegal::Overlapping)
    } else if supported >> y & 1 == 0 {
        Err(Illegal::Floating)
    } else {
        Ok(blocked >> y == 0)
    }
}
