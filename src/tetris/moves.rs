//! Move generation: where a piece can come to rest.
//!
//! A piece enters above the stack, so every straight drop is open to it. The search then only has
//! to find the ways under overhangs, and it moves all positions of one orientation at once.

use super::srs::{self, Kicks};
use super::{Board, Orientation, Piece, Placement, WIDTH};

/// The furthest that a kick moves a bounding box sideways.
const MARGIN: usize = 3;
const COLUMNS: std::ops::Range<usize> = MARGIN..MARGIN + WIDTH;

/// Positions of a piece in one orientation: a word for each `x`, with a bit for each `y`. The
/// margins stay empty, so the walls need no test.
type Positions = [u32; MARGIN + WIDTH + MARGIN];

/// Every straight drop of `piece`, by orientation and then from left to right.
#[inline]
pub(crate) fn drops(board: &Board, piece: Piece) -> impl Iterator<Item = Placement> {
    piece.orientations().iter().flat_map(move |&orientation| {
        columns(piece, orientation).map(move |x| board.landing(piece, orientation, x))
    })
}

/// The places where a piece can come to rest by shifts, soft drops and SRS quarter turns. Those
/// with equal cells count once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placements {
    piece: Piece,
    resting: [[u32; WIDTH]; 4],
}

impl Placements {
    /// The stack may be up to 24 rows high: the rest of a column's word is room to turn in.
    pub(crate) fn reachable(board: &Board, piece: Piece) -> Self {
        let mut search = Search::from_above(board, piece);
        search.run();
        let mut resting = [[0; WIDTH]; 4];
        let distinct = piece.orientations().len();
        for (turns, (reached, free)) in search.reached.iter().zip(&search.free).enumerate() {
            let resting = &mut resting[turns % distinct];
            for x in COLUMNS {
                resting[x - MARGIN] |= reached[x] & !(free[x] << 1);
            }
        }
        Self { piece, resting }
    }

    pub(crate) fn count(&self) -> u32 {
        self.resting.as_flattened().iter().map(|ys| ys.count_ones()).sum()
    }

    /// By orientation, then from left to right, then upwards.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Placement> {
        let piece = self.piece;
        piece.orientations().iter().zip(&self.resting).flat_map(move |(&orientation, resting)| {
            (0..).zip(resting).flat_map(move |(x, &ys)| {
                set_bits(ys).map(move |y| Placement { piece, orientation, x, y })
            })
        })
    }

    /// Whether the cells of `placement`, which lies between the walls, are among these.
    pub(super) fn contains(&self, placement: Placement) -> bool {
        let turns = placement.orientation as usize % self.piece.orientations().len();
        self.resting[turns][usize::from(placement.x)] >> placement.y & 1 == 1
    }
}

struct Search {
    piece: Piece,
    /// Where the piece fits, by orientation.
    free: [Positions; 4],
    reached: [Positions; 4],
}

impl Search {
    /// Starts with all that a straight drop passes through.
    fn from_above(board: &Board, piece: Piece) -> Self {
        let mut search = Self { piece, free: Default::default(), reached: Default::default() };
        for orientation in Orientation::ALL {
            for x in columns(piece, orientation) {
                let blocked = board.collisions(piece, orientation, x);
                let covered = u32::MAX.checked_shr(blocked.leading_zeros()).unwrap_or(0);
                search.free[orientation as usize][MARGIN + usize::from(x)] = !blocked;
                search.reached[orientation as usize][MARGIN + usize::from(x)] = !covered;
            }
        }
        search
    }

    fn run(&mut self) {
        let mut explored = [Positions::default(); 4];
        while self.reached != self.free && self.reached != explored {
            for from in Orientation::ALL {
                if self.reached[from as usize] == explored[from as usize] {
                    continue;
                }
                self.slide(from);
                explored[from as usize] = self.reached[from as usize];
                for (to, kicks) in from.neighbours().into_iter().zip(srs::kicks(self.piece, from)) {
                    self.turn(from, to, kicks);
                }
            }
        }
    }

    /// Spreads left, right and down as far as the piece fits.
    fn slide(&mut self, orientation: Orientation) {
        let free = &self.free[orientation as usize];
        let reached = &mut self.reached[orientation as usize];
        loop {
            let before = *reached;
            for x in COLUMNS {
                reached[x] |= (before[x - 1] | before[x + 1] | before[x] >> 1) & free[x];
            }
            if *reached == before {
                return;
            }
        }
    }

    /// Turns every reached position. Each takes the first kick that fits, and no later one.
    fn turn(&mut self, from: Orientation, to: Orientation, kicks: &Kicks) {
        let mut waiting = self.reached[from as usize];
        let (free, reached) = (&self.free[to as usize], &mut self.reached[to as usize]);
        if reached == free {
            return;
        }
        for &(dx, dy) in kicks {
            let (up, down) = (dy.max(0), (-dy).max(0));
            let first = MARGIN.wrapping_add_signed(dx.into());
            let targets = reached[first..first + WIDTH].iter_mut().zip(&free[first..first + WIDTH]);
            for (waiting, (reached, free)) in waiting[COLUMNS].iter_mut().zip(targets) {
                let landed = *waiting << up >> down & free;
                *reached |= landed;
                *waiting &= !(landed << down >> up);
            }
        }
    }
}

/// Each `x` that keeps the piece between the walls.
#[inline]
fn columns(piece: Piece, orientation: Orientation) -> std::ops::Range<u8> {
    0..WIDTH as u8 + 1 - piece.shape(orientation).width
}

fn set_bits(mut word: u32) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as u8);
        word &= word.wrapping_sub(1);
        lowest
    })
}
