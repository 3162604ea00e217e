//! What a line of play is worth: a sum over its moves, and a verdict on the board that it leaves.
//!
//! It is all plain loops and inlined, so that the search's kernel compiles it for each CPU.

use std::hint::select_unpredictable;

use strum::EnumCount;

use crate::tetris::{Board, Piece, Placement, WIDTH};

/// The most lines that one piece clears.
const MAX_CLEAR: u32 = 4;

/// A measure, named as in a strategy file's `[weights]`. docs/bots.md defines them.
#[derive(Clone, Copy, Debug, strum::EnumCount, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Term {
    Singles,
    Doubles,
    Triples,
    Quads,
    LandingHeight,
    Danger,
    Height,
    Holes,
    RowsWithHoles,
    FirstCover,
    SecondCover,
    ThirdCover,
    RowTransitions,
    Steps,
    SquaredSteps,
    ReadyRows,
    WellAtWall,
    HeldI,
    // The rest count only under the guideline.
    Attack,
    Minis,
    SpinSingles,
    SpinDoubles,
    SpinTriples,
    WastedT,
    Peril,
    BackToBack,
    Combo,
    HeldT,
    Overhangs,
    BareSlots,
    SingleSlots,
    DoubleSlots,
    TripleSlots,
}

/// A weight for each term, in millionths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Weights(pub(super) [i64; Term::COUNT]);

impl Default for Weights {
    fn default() -> Self {
        Self([0; Term::COUNT])
    }
}

impl Weights {
    #[inline(always)]
    pub(super) fn of(&self, term: Term, count: u32) -> i64 {
        self.0[term as usize] * i64::from(count)
    }

    /// The worth of a move that clears `lines` and leaves a stack of `height` in a board of `rows`.
    /// Its upper half counts as danger.
    #[inline(always)]
    pub(super) fn of_move(&self, placement: Placement, lines: u32, height: u32, rows: u32) -> i64 {
        let clears = [Term::Singles, Term::Doubles, Term::Triples, Term::Quads];
        let clear = lines.checked_sub(1).and_then(|index| clears.get(index as usize));
        clear.map_or(0, |&clear| self.of(clear, 1))
            + self.of(Term::LandingHeight, placement.y.into())
            + self.of(Term::Danger, height.saturating_sub(rows / 2).pow(2))
    }

    /// The worth of the board and the held piece that a line of play ends with.
    #[inline(always)]
    pub(super) fn of_position(&self, board: &Board, held: Option<Piece>) -> i64 {
        let columns = board.columns();
        let mut heights = [0; WIDTH];
        for x in 0..WIDTH {
            heights[x] = u32::BITS - columns[x].leading_zeros();
        }
        let height = board.height();
        self.of(Term::Height, height)
            + self.of(Term::RowTransitions, row_transitions(columns, height))
            + self.of(Term::HeldI, u32::from(held == Some(Piece::I)))
            + self.of_holes(columns, &heights)
            + self.of_surface(columns, &heights)
    }

    /// Rising rows are dug out from the top, one at a time, so what lies on the top few matters most.
    #[inline(always)]
    fn of_holes(&self, columns: &[u32; WIDTH], heights: &[u32; WIDTH]) -> i64 {
        let (mut holes, mut count, mut rows) = ([0; WIDTH], 0, 0);
        for x in 0..WIDTH {
            holes[x] = !columns[x] & rows_below(heights[x]);
            count += holes[x].count_ones();
            rows |= holes[x];
        }
        let mut worth =
            self.of(Term::Holes, count) + self.of(Term::RowsWithHoles, rows.count_ones());
        for term in &[Term::FirstCover, Term::SecondCover, Term::ThirdCover] {
            let Some(y) = rows.checked_ilog2() else { break };
            let mut cover = 0;
            for x in 0..WIDTH {
                cover += (holes[x] >> y & 1) * heights[x].saturating_sub(y + 1);
            }
            worth += self.of(*term, cover);
            rows &= rows_below(y);
        }
        worth
    }

    /// The lowest column is the well, which is kept open on purpose and so is no unevenness.
    #[inline(always)]
    fn of_surface(&self, columns: &[u32; WIDTH], heights: &[u32; WIDTH]) -> i64 {
        let (mut well, mut floor) = (0, u32::MAX);
        for (x, &height) in heights.iter().enumerate() {
            (well, floor) = select_unpredictable(height < floor, (x, height), (well, floor));
        }
        // No index depends on the well, since that would be compiled to slow gathers.
        let (mut steps, mut squared_steps, mut ready) = (0, 0, u32::MAX);
        let mut last = select_unpredictable(well == 0, heights[1], heights[0]);
        for x in 0..WIDTH {
            let height = select_unpredictable(x == well, last, heights[x]);
            let step = height.abs_diff(last);
            steps += step;
            squared_steps += step * step;
            ready &= select_unpredictable(x == well, u32::MAX, columns[x]);
            last = height;
        }
        self.of(Term::Steps, steps)
            + self.of(Term::SquaredSteps, squared_steps)
            + self.of(Term::ReadyRows, (ready >> floor).trailing_ones().min(MAX_CLEAR))
            + self.of(Term::WellAtWall, u32::from(well == 0 || well == WIDTH - 1))
    }
}

#[inline(always)]
fn row_transitions(columns: &[u32; WIDTH], height: u32) -> u32 {
    let wall = rows_below(height);
    let mut count = (wall ^ columns[0]).count_ones() + (wall ^ columns[WIDTH - 1]).count_ones();
    for x in 1..WIDTH {
        count += (columns[x - 1] ^ columns[x]).count_ones();
    }
    count
}

#[inline(always)]
pub(super) fn rows_below(y: u32) -> u32 {
    (1 << y) - 1
}
