//! The measures of a move that linear strategies weigh. docs/bots.md defines them.

use std::ops::{Index, IndexMut};

use strum::EnumCount;

#[cfg(test)]
use crate::tetris::cpu::Cpu;
use crate::tetris::cpu::{Kernel, LANES, Lanes};
use crate::tetris::{Board, Placement, WIDTH};

/// A measure, named as in a strategy file's `[weights]`.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, strum::EnumCount, strum::IntoStaticStr, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Feature {
    LandingHeight,
    ErodedCells,
    RowsCleared,
    RowTransitions,
    ColumnTransitions,
    Holes,
    Wells,
    WellRuns,
    HoleDepth,
    RowsWithHoles,
    Diversity,
}

/// A number for each feature.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct PerFeature<T>(pub(crate) [T; Feature::COUNT]);

impl<T> Index<Feature> for PerFeature<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, feature: Feature) -> &T {
        &self.0[feature as usize]
    }
}

impl<T> IndexMut<Feature> for PerFeature<T> {
    #[inline(always)]
    fn index_mut(&mut self, feature: Feature) -> &mut T {
        &mut self.0[feature as usize]
    }
}

/// The features of making `placement` on a board of `height` rows, which it must fit in. They are
/// in halves, since a landing height can end in one.
#[cfg(test)]
pub(crate) fn measure(board: &Board, placement: Placement, height: u32) -> PerFeature<u32> {
    Cpu::chosen().run(Measure { board, placement, height })
}

/// Measures one placement, with a lane for each column.
pub(super) struct Measure<'a> {
    pub(super) board: &'a Board,
    pub(super) placement: Placement,
    pub(super) height: u32,
}

impl Kernel for Measure<'_> {
    type Output = PerFeature<u32>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> PerFeature<u32> {
        let Self { board, placement, height } = self;
        let mut after = *board;
        let cleared = after.place(placement);
        let columns: L = after.between_walls((1 << height) - 1);
        let right = columns.rotate(-1);
        let tally = Tally::of::<1>(&[columns.rotate(1), columns, right], true);

        let mut count = PerFeature([0; _]);
        for feature in 0..Feature::COUNT {
            count.0[feature] = tally.count.0[feature].sum();
        }
        // Each lane of wall has a top.
        count[Feature::ColumnTransitions] -= (LANES - WIDTH) as u32;
        count[Feature::ErodedCells] = cleared.lines * cleared.piece_cells;
        count[Feature::RowsCleared] = cleared.lines;
        count[Feature::RowsWithHoles] = tally.holes.union().count_ones();
        let walls: L = Board::EMPTY.between_walls(u32::MAX);
        let steps = step(columns, right) & !(walls | walls.rotate(-1));
        count[Feature::Diversity] = steps.union().count_ones();

        for whole in &mut count.0 {
            *whole *= 2;
        }
        count[Feature::LandingHeight] = u32::from(2 * placement.y + placement.shape().height - 1);
        count
    }
}

/// The features that are sums over columns, lane by lane.
pub(super) struct Tally<L> {
    /// Row transitions are those on the left of each column.
    pub(super) count: PerFeature<L>,
    /// A bit for each row that has a hole.
    pub(super) holes: L,
}

impl<L: Lanes> Tally<L> {
    /// Adds up the `N` columns that `walled` has between its first and its last.
    #[inline(always)]
    pub(super) fn of<const N: usize>(walled: &[L], with_well_runs: bool) -> Self {
        let (zero, one) = (L::splat(0), L::splat(1));
        let mut tally = Self { count: PerFeature([zero; _]), holes: zero };
        let (mut empty, mut wells) = ([zero; N], [zero; N]);
        for x in 0..N {
            let (left, column, right) = (walled[x], walled[x + 1], walled[x + 2]);
            let holes = column.fill_down() ^ column;
            tally.holes = tally.holes | holes;
            tally.add(Feature::Holes, holes);
            tally.add(Feature::RowTransitions, left ^ column);
            tally.add(Feature::ColumnTransitions, column ^ (column.up(1) | one));
            // Adding one carries through the cells that stand on the floor, and leaves the rest.
            tally.add(Feature::HoleDepth, column & (column + one));
            empty[x] = !column;
            wells[x] = left & right & !column;
        }
        if with_well_runs {
            // A run of d cells sinks through d + ... + 1.
            let runs = tally.sink(Feature::Wells, wells, &empty);
            tally.sink(Feature::WellRuns, runs, &empty);
        } else {
            // A call of its own, so that the unused result costs no registers.
            tally.sink(Feature::Wells, wells, &empty);
        }
        tally
    }

    #[inline(always)]
    fn add(&mut self, feature: Feature, cells: L) {
        self.count[feature] = self.count[feature] + cells.count_ones();
    }

    /// Lets each of `cells` sink through the `empty` ones, and counts it once for every row that
    /// it is in. Returns all cells that were passed.
    #[inline(always)]
    fn sink<const N: usize>(
        &mut self,
        feature: Feature,
        mut cells: [L; N],
        empty: &[L; N],
    ) -> [L; N] {
        let mut passed = cells;
        loop {
            let mut sinking = L::splat(0);
            for x in 0..N {
                self.add(feature, cells[x]);
                cells[x] = cells[x].down(1) & empty[x];
                passed[x] = passed[x] | cells[x];
                sinking = sinking | cells[x];
            }
            if sinking.is_zero() {
                return passed;
            }
        }
    }
}

/// One of five bits if the step in height from `left` to `right` is from -2 to 2.
#[inline(always)]
pub(super) fn step<L: Lanes>(left: L, right: L) -> L {
    let step = right.fill_down().count_ones() - left.fill_down().count_ones();
    L::splat(1).up_each(step + L::splat(2)) & L::splat(0b11111)
}
