//! Scores all straight drops of a piece together, each in a lane of its own.

use strum::EnumCount;

use super::features::{Feature, Measure, PerFeature, Tally};
use crate::tetris::cpu::{Kernel, LANES, Lanes};
use crate::tetris::{Board, Orientation, Piece, Placement, WIDTH};

/// A piece has at most 34 drops.
const MAX_BATCHES: usize = 3;
/// The low bits of a rank, which hold the drop's place in the order and so break ties.
const ORDER_BITS: u32 = 6;
const LAST: i64 = (1 << ORDER_BITS) - 1;
/// Below any weighted sum: weights are within 2^40, and the features add up to less than 2^15.
const STICKS_OUT: i64 = -1 << 56;

/// Finds the drop with the highest weighted sum; of equals, the first.
pub(super) struct BestDrop<'a> {
    pub(super) weights: &'a PerFeature<i64>,
    pub(super) board: &'a Board,
    pub(super) piece: Piece,
    pub(super) height: u32,
}

impl Kernel for BestDrop<'_> {
    type Output = Placement;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Placement {
        let (batches, drops) = &BATCHES[self.piece as usize];
        // Of 17 or 34 drops, the last one or two are cheaper alone than in a batch.
        let together = (drops / LANES).max(1);
        let mut best = [i64::MIN; LANES];
        let mut landings = [[0; LANES]; MAX_BATCHES];
        for (number, batch) in batches[..together].iter().enumerate() {
            let y: L = batch.landing(self.board);
            landings[number] = y.to_array();
            let scores = self.scores(batch, y);
            for lane in 0..LANES {
                best[lane] = best[lane].max(rank(scores[lane], number * LANES + lane));
            }
        }
        let mut best = best.into_iter().fold(i64::MIN, i64::max);
        for order in together * LANES..*drops {
            let (orientation, x) = batches[together].drops[order % LANES];
            let placement = self.board.landing(self.piece, orientation, x);
            landings[together][order % LANES] = placement.y.into();
            best = best.max(rank(self.score::<L>(placement), order));
        }
        let order = (!best & LAST) as usize;
        let (orientation, x) = batches[order / LANES].drops[order % LANES];
        Placement {
            piece: self.piece,
            orientation,
            x,
            y: landings[order / LANES][order % LANES] as u8,
        }
    }
}

#[inline(always)]
fn rank(score: i64, order: usize) -> i64 {
    score << ORDER_BITS | order as i64 ^ LAST
}

/// The score of a drop that sticks out. In a versus game a clear can still bring it back in.
#[inline(always)]
fn outside(top: u32, lines: u32) -> i64 {
    STICKS_OUT + i64::from(lines) - i64::from(top)
}

impl BestDrop<'_> {
    #[inline(always)]
    fn score<L: Lanes>(&self, placement: Placement) -> i64 {
        let Self { weights, board, height, .. } = *self;
        let top = placement.top();
        if top > height {
            return outside(top, { *board }.place(placement).lines);
        }
        let halves = Measure { board, placement, height }.run::<L>();
        let mut score = 0;
        for feature in 0..Feature::COUNT {
            score += i64::from(halves.0[feature]) * weights.0[feature];
        }
        score
    }

    #[inline(always)]
    fn scores<L: Lanes>(&self, batch: &Batch, y: L) -> [i64; LANES] {
        let (zero, one) = (L::splat(0), L::splat(1));
        let mut walled = [L::splat((1 << self.height) - 1); WIDTH + 2];
        let mut full = !zero;
        for x in 0..WIDTH {
            let cells = L::from_array(batch.cells[x]).up_each(y);
            walled[x + 1] = L::splat(self.board.columns()[x]) | cells;
            full = full & walled[x + 1];
        }
        let (mut lines, mut eroded) = (zero, zero);
        if !full.is_zero() {
            lines = full.count_ones();
            let (rows, mut own_cells) = (full.down_each(y), zero);
            for cells in batch.cells {
                own_cells = own_cells + (L::from_array(cells) & rows).count_ones();
            }
            while !full.is_zero() {
                // A lane with no row left to clear has all bits in `below`, and stays as it is.
                let below = !full & (full - one);
                for column in &mut walled[1..=WIDTH] {
                    *column = *column & below | column.down(1) & !below;
                }
                eroded = eroded + (own_cells & (!below).fill_down());
                full = (full & (full - one)).down(1);
            }
        }

        let tally = Tally::of::<WIDTH>(&walled, self.weights[Feature::WellRuns] != 0);
        let mut count = tally.count;
        let last_edge = (walled[WIDTH] ^ walled[WIDTH + 1]).count_ones();
        count[Feature::RowTransitions] = count[Feature::RowTransitions] + last_edge;
        count[Feature::ErodedCells] = eroded;
        count[Feature::RowsCleared] = lines;
        count[Feature::RowsWithHoles] = tally.holes.count_ones();
        if self.weights[Feature::Diversity] != 0 {
            let mut steps = zero;
            for x in 1..WIDTH {
                steps = steps | super::features::step(walled[x], walled[x + 1]);
            }
            count[Feature::Diversity] = steps.count_ones();
        }
        for whole in &mut count.0 {
            *whole = whole.up(1);
        }
        let top = y + L::from_array(batch.heights);
        count[Feature::LandingHeight] = y + top - one;

        let mut scores = [0_i64; LANES];
        for feature in 0..Feature::COUNT {
            let weight = self.weights.0[feature];
            if weight != 0 {
                let halves = count.0[feature].to_array();
                for lane in 0..LANES {
                    let term = weight.wrapping_mul(halves[lane].into());
                    scores[lane] = scores[lane].wrapping_add(term);
                }
            }
        }
        let (top, lines) = (top.to_array(), lines.to_array());
        for lane in 0..LANES {
            let outside = outside(top[lane], lines[lane]);
            scores[lane] = if top[lane] > self.height { outside } else { scores[lane] };
        }
        scores
    }
}

/// Up to sixteen drops of one piece. Spare lanes repeat the last drop, and so lose a tie to it.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Batch {
    /// By column, the piece's cells when it lies on the floor.
    cells: [[u32; LANES]; WIDTH],
    /// By column, the empty rows under those cells: 32 if it has none there.
    gaps: [[u32; LANES]; WIDTH],
    heights: [u32; LANES],
    drops: [(Orientation, u8); LANES],
}

impl Batch {
    #[inline(always)]
    fn landing<L: Lanes>(&self, board: &Board) -> L {
        let mut y = L::splat(0);
        for x in 0..WIDTH {
            let height = u32::BITS - board.columns()[x].leading_zeros();
            y = y.signed_max(L::splat(height) - L::from_array(self.gaps[x]));
        }
        y
    }
}

/// For each piece, its batches and how many drops they hold.
static BATCHES: [([Batch; MAX_BATCHES], usize); 7] = {
    let mut all = [batches(Piece::I); 7];
    let mut i = 0;
    while i < all.len() {
        all[i] = batches(Piece::ALL[i]);
        i += 1;
    }
    all
};

/// The drops by orientation, and then from left to right.
const fn batches(piece: Piece) -> ([Batch; MAX_BATCHES], usize) {
    let mut batches = [Batch {
        cells: [[0; LANES]; WIDTH],
        gaps: [[u32::BITS; LANES]; WIDTH],
        heights: [0; LANES],
        drops: [(Orientation::North, 0); LANES],
    }; MAX_BATCHES];
    let (mut order, mut turns, mut x, mut last) = (0, 0, 0, 0);
    while order < MAX_BATCHES * LANES {
        let (batch, lane) = (&mut batches[order / LANES], order % LANES);
        let orientation = piece.orientations()[turns];
        let shape = piece.shape(orientation);
        batch.drops[lane] = (orientation, x);
        batch.heights[lane] = shape.height as u32;
        let mut cell = 0;
        while cell < shape.cells.len() {
            let column = (x + shape.cells[cell].0) as usize;
            batch.cells[column][lane] |= 1 << shape.cells[cell].1;
            batch.gaps[column][lane] = batch.cells[column][lane].trailing_zeros();
            cell += 1;
        }
        order += 1;
        if x + shape.width < WIDTH as u8 {
            (x, last) = (x + 1, order);
        } else if turns + 1 < piece.orientations().len() {
            (turns, x, last) = (turns + 1, 0, order);
        }
    }
    (batches, last + 1)
}
