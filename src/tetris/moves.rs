//! Move generation: where a piece can come to rest.
//!
//! A piece enters above the stack, so every straight drop is open to it. The search then only has
//! to find the ways under overhangs. All positions of one orientation move at once, as a vector
//! with a lane for each `x` and a bit for each `y`. The lanes past the board are its walls.

use super::cpu::{Cpu, Kernel, LANES, Lanes};
use super::{Board, Orientation, Piece, Placement, srs};

/// The highest stack that moves are found on. The rest of a column's word is room to turn in.
pub(crate) const MAX_STACK: u32 = 24;

/// Every straight drop of `piece`, by orientation and then from left to right.
#[cfg(test)]
pub(crate) fn drops(board: &Board, piece: Piece) -> impl Iterator<Item = Placement> {
    piece.orientations().iter().flat_map(move |&orientation| {
        let last = super::WIDTH as u8 - piece.shape(orientation).width;
        (0..=last).map(move |x| board.landing(piece, orientation, x))
    })
}

/// The places where a piece can come to rest by shifts, soft drops and SRS quarter turns. Those
/// with equal cells count once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Placements {
    piece: Piece,
    resting: [[u32; LANES]; 4],
    /// A bit for each word of `resting` that is not zero.
    occupied: u64,
    count: u32,
}

impl Placements {
    /// The stack may be up to [`MAX_STACK`] rows high.
    #[inline]
    pub(crate) fn reachable(board: &Board, piece: Piece) -> Self {
        Self::reachable_on(Cpu::chosen(), board, piece)
    }

    pub(super) fn reachable_on(cpu: Cpu, board: &Board, piece: Piece) -> Self {
        match piece {
            Piece::I => cpu.run(Reach::<{ Piece::I as usize }>(board)),
            Piece::J => cpu.run(Reach::<{ Piece::J as usize }>(board)),
            Piece::L => cpu.run(Reach::<{ Piece::L as usize }>(board)),
            Piece::O => cpu.run(Reach::<{ Piece::O as usize }>(board)),
            Piece::S => cpu.run(Reach::<{ Piece::S as usize }>(board)),
            Piece::T => cpu.run(Reach::<{ Piece::T as usize }>(board)),
            Piece::Z => cpu.run(Reach::<{ Piece::Z as usize }>(board)),
        }
    }

    /// From a bit for each `y`, by orientation and `x`.
    pub(super) fn at(piece: Piece, resting: [[u32; LANES]; 4]) -> Self {
        let words = resting.as_flattened().iter();
        let occupied =
            words.clone().rfold(0, |occupied, word| occupied << 1 | u64::from(*word != 0));
        Self { piece, resting, occupied, count: words.map(|word| word.count_ones()).sum() }
    }

    #[inline]
    pub(crate) fn count(&self) -> u32 {
        self.count
    }

    /// By orientation, then from left to right, then upwards.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = Placement> {
        let (mut words, mut seen) = (self.occupied, 0);
        std::iter::from_fn(move || {
            let word = (words != 0).then(|| words.trailing_zeros() as usize)?;
            let ys = self.resting[word / LANES][word % LANES] & !seen;
            let is_last = ys & (ys - 1) == 0;
            seen = if is_last { 0 } else { ys ^ (ys - 1) };
            words &= words - u64::from(is_last);
            let (orientation, x) = (Orientation::ALL[word / LANES], (word % LANES) as u8);
            Some(Placement { piece: self.piece, orientation, x, y: ys.trailing_zeros() as u8 })
        })
    }

    /// Whether the cells of `placement`, which lies between the walls, are among these.
    pub(super) fn contains(&self, placement: Placement) -> bool {
        let turns = placement.orientation as usize % self.piece.orientations().len();
        self.resting[turns][usize::from(placement.x)] >> placement.y & 1 == 1
    }
}

/// The search for one piece, whose cells and kicks thus become constants.
struct Reach<'a, const PIECE: usize>(&'a Board);

impl<const PIECE: usize> Kernel for Reach<'_, PIECE> {
    type Output = Placements;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Placements {
        let mut search = Search::<L, PIECE>::from_above(self.0);
        while !search.is_complete() {
            search.slide();
            if search.is_complete() || !search.turn_all() {
                break;
            }
        }
        search.placements()
    }
}

/// Positions by orientation.
struct Search<L, const PIECE: usize> {
    /// Where the piece fits.
    free: [L; 4],
    reached: [L; 4],
}

impl<L: Lanes, const PIECE: usize> Search<L, PIECE> {
    const PIECE: Piece = Piece::ALL[PIECE];
    const DISTINCT: usize = Self::PIECE.orientations().len();

    /// Starts with all that a straight drop passes through.
    #[inline(always)]
    fn from_above(board: &Board) -> Self {
        let columns: L = board.between_walls(0);
        let mut search = Self { free: [columns; 4], reached: [columns; 4] };
        search.enter::<0>(columns);
        search.enter::<1>(columns);
        search.enter::<2>(columns);
        search.enter::<3>(columns);
        search
    }

    #[inline(always)]
    fn enter<const TURNS: usize>(&mut self, columns: L) {
        let shape = const { *Self::PIECE.shape(Orientation::ALL[TURNS]) };
        let walls: L = Board::EMPTY.between_walls(u32::MAX);
        let mut blocked = walls | walls.rotate(1 - i32::from(shape.width));
        for &(dx, dy) in &shape.cells {
            blocked = blocked | columns.rotate(-i32::from(dx)).down(dy.into());
        }
        self.free[TURNS] = !blocked;
        self.reached[TURNS] = !blocked.fill_down();
    }

    /// Where the piece fits and cannot fall, reached or not.
    #[inline(always)]
    fn rests(&self, turns: usize) -> L {
        self.free[turns] & !self.free[turns].up(1)
    }

    /// What is reached in any orientation that has the same cells.
    #[inline(always)]
    fn covered(&self, turns: usize) -> L {
        self.reached[turns] | self.reached[(turns + Self::DISTINCT) % 4]
    }

    /// Whether there is no resting place left to find.
    #[inline(always)]
    fn is_complete(&self) -> bool {
        let mut missing = L::splat(0);
        for turns in 0..Self::DISTINCT {
            missing = missing | self.rests(turns) & !self.covered(turns);
        }
        missing.is_zero()
    }

    /// Spreads left, right and down as far as the piece fits.
    #[inline(always)]
    fn slide(&mut self) {
        loop {
            let mut gained = L::splat(0);
            for turns in 0..4 {
                let old = self.reached[turns];
                let new = (old.rotate(1) | old.rotate(-1) | old.down(1)) & self.free[turns] & !old;
                self.reached[turns] = old | new;
                gained = gained | new;
            }
            if gained.is_zero() {
                return;
            }
        }
    }

    /// Makes every quarter turn, and tells whether one led somewhere new.
    #[inline(always)]
    fn turn_all(&mut self) -> bool {
        // A turn leaves an O where it is.
        Self::DISTINCT > 1
            && !(self.turn::<0>() | self.turn::<1>() | self.turn::<2>() | self.turn::<3>())
                .is_zero()
    }

    /// Turns each reached position both ways by the first kick that fits. Returns the new ones.
    #[inline(always)]
    fn turn<const FROM: usize>(&mut self) -> L {
        let [right, left] = const { Orientation::ALL[FROM].neighbours() };
        let kicks = const { srs::kicks(Self::PIECE, Orientation::ALL[FROM]) };
        self.kick(FROM, right as usize, &kicks[0]) | self.kick(FROM, left as usize, &kicks[1])
    }

    #[inline(always)]
    fn kick(&mut self, from: usize, to: usize, kicks: &srs::Kicks) -> L {
        let (mut waiting, mut landed) = (self.reached[from], L::splat(0));
        for &(dx, dy) in kicks {
            let (dx, dy) = (i32::from(dx), i32::from(dy));
            landed = landed | shifted(waiting, dx, dy);
            waiting = waiting & !shifted(self.free[to], -dx, -dy);
        }
        let new = landed & self.free[to] & !self.reached[to];
        self.reached[to] = self.reached[to] | new;
        new
    }

    #[inline(always)]
    fn placements(&self) -> Placements {
        let (mut resting, mut occupied, mut counts) = ([[0; LANES]; 4], 0, L::splat(0));
        for (turns, resting) in resting.iter_mut().enumerate().take(Self::DISTINCT) {
            let found = self.rests(turns) & self.covered(turns);
            *resting = found.to_array();
            occupied |= u64::from(found.occupied()) << (turns * LANES);
            counts = counts + found.count_ones();
        }
        Placements { piece: Self::PIECE, resting, occupied, count: counts.sum() }
    }
}

#[inline(always)]
fn shifted<L: Lanes>(positions: L, dx: i32, dy: i32) -> L {
    let moved = positions.rotate(dx);
    if dy < 0 { moved.down(dy.unsigned_abs()) } else { moved.up(dy.unsigned_abs()) }
}
