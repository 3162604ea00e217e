//! The measures of a move that linear strategies weigh. docs/bots.md defines them.

use std::ops::{Index, IndexMut};

use strum::EnumCount;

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

    fn index(&self, feature: Feature) -> &T {
        &self.0[feature as usize]
    }
}

impl<T> IndexMut<Feature> for PerFeature<T> {
    fn index_mut(&mut self, feature: Feature) -> &mut T {
        &mut self.0[feature as usize]
    }
}

/// The features of making `placement` on a board of `height` rows, which it must fit in. They are
/// in halves, since a landing height can end in one.
#[inline]
pub(crate) fn measure(board: &Board, placement: Placement, height: u32) -> PerFeature<u32> {
    let mut after = *board;
    let cleared = after.place(placement);
    let columns = after.columns();
    let wall = (1 << height) - 1;
    let mut walled = [wall; WIDTH + 2];
    walled[1..=WIDTH].copy_from_slice(columns);

    let mut count = PerFeature::<u32>::default();
    count[Feature::ErodedCells] = cleared.lines * cleared.piece_cells;
    count[Feature::RowsCleared] = cleared.lines;
    count[Feature::RowTransitions] = (columns[WIDTH - 1] ^ wall).count_ones();
    let mut heights = [0; WIDTH];
    let mut rows_with_holes = 0;
    for x in 0..WIDTH {
        let (left, column, right) = (walled[x], walled[x + 1], walled[x + 2]);
        heights[x] = u32::BITS - column.leading_zeros();
        count[Feature::RowTransitions] += (left ^ column).count_ones();
        // Adding one carries through the cells that stand on the floor, and leaves those that don't.
        let hanging = column & (column + 1);
        if hanging == 0 {
            count[Feature::ColumnTransitions] += 1;
        } else {
            let holes = !column & ((1 << heights[x]) - 1);
            rows_with_holes |= holes;
            count[Feature::ColumnTransitions] += (column ^ (column << 1 | 1)).count_ones();
            count[Feature::Holes] += holes.count_ones();
            count[Feature::HoleDepth] += hanging.count_ones();
        }
        let (wells, well_runs) = wells(column, left & right & !column);
        count[Feature::Wells] += wells;
        count[Feature::WellRuns] += well_runs;
    }
    count[Feature::RowsWithHoles] = rows_with_holes.count_ones();
    count[Feature::Diversity] = diversity(&heights);

    let mut halves = PerFeature(count.0.map(|whole| 2 * whole));
    halves[Feature::LandingHeight] = u32::from(2 * placement.y + placement.shape().height - 1);
    halves
}

/// Both well measures of a column, given its empty cells that are `flanked` on both sides.
#[inline]
fn wells(column: u32, mut flanked: u32) -> (u32, u32) {
    let (mut wells, mut runs) = (0, 0);
    let mut last_bottom = None;
    while flanked != 0 {
        let top = flanked.ilog2();
        let below = (1 << top) - 1;
        let bottom = u32::BITS - (column & below).leading_zeros();
        let depth = top + 1 - bottom;
        wells += depth;
        if last_bottom.replace(bottom) != Some(bottom) {
            runs += depth * (depth + 1) / 2;
        }
        flanked &= below;
    }
    (wells, runs)
}

#[inline]
fn diversity(heights: &[u32; WIDTH]) -> u32 {
    // Bit 32 stands for a step of zero.
    let steps = (1..WIDTH).fold(0_u64, |seen, x| seen | 1 << (32 + heights[x] - heights[x - 1]));
    (steps >> 30 & 0b11111).count_ones()
}
