//! The bitboard.

use std::fmt;

use super::cpu::Lanes;
use super::{Orientation, Piece, Placement};

pub(crate) const WIDTH: usize = 10;
/// The rows of a versus board.
pub(crate) const HEIGHT: u32 = 20;

/// One word a column, the bottom row in bit 0. The board has no ceiling of its own: the rules set
/// one, and the spare bits hold what sticks out above it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Board {
    columns: [u32; WIDTH],
}

/// What a placement cleared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cleared {
    pub(crate) lines: u32,
    /// How many of the piece's own cells were in those lines.
    pub(crate) piece_cells: u32,
}

impl Board {
    pub(crate) const EMPTY: Self = Self { columns: [0; WIDTH] };

    #[inline]
    pub(crate) fn columns(&self) -> &[u32; WIDTH] {
        &self.columns
    }

    /// A lane for each column. The rest hold `wall`, and wrap around to stand on both sides.
    #[inline(always)]
    pub(crate) fn between_walls<L: Lanes>(&self, wall: u32) -> L {
        let [a, b, c, d, e, f, g, h, i, j] = self.columns;
        L::from_array([a, b, c, d, e, f, g, h, i, j, wall, wall, wall, wall, wall, wall])
    }

    /// The number of rows up to and including the highest filled cell.
    #[inline]
    pub(crate) fn height(&self) -> u32 {
        column_height(self.columns.iter().fold(0, |any, column| any | column))
    }

    /// The 20 rows in `#` and `.`, top first.
    pub(crate) fn rows(&self) -> Vec<String> {
        let cell = |column: u32, y: u32| if column >> y & 1 == 1 { '#' } else { '.' };
        (0..HEIGHT).rev().map(|y| self.columns.iter().map(|&c| cell(c, y)).collect()).collect()
    }

    /// Where the piece stops if it falls straight down with its left edge in column `x`.
    #[inline(always)]
    pub(crate) fn landing(&self, piece: Piece, orientation: Orientation, x: u8) -> Placement {
        let y = column_height(self.collisions(piece, orientation, x)) as u8;
        Placement { piece, orientation, x, y }
    }

    /// A bit for each `y` at which the piece would overlap a filled cell.
    #[inline]
    pub(super) fn collisions(&self, piece: Piece, orientation: Orientation, x: u8) -> u32 {
        let [a, b, c, d] = piece.shape(orientation).cells;
        let under = |(dx, dy): (u8, u8)| self.columns[usize::from(x + dx)] >> dy;
        under(a) | under(b) | under(c) | under(d)
    }

    /// Fills the placement's cells, which must lie between the walls, and clears full lines.
    #[inline(always)]
    pub(crate) fn place(&mut self, placement: Placement) -> Cleared {
        // Whole columns at a time: a vector load would stall on four single stores. No
        // iterator adapters, which only link-time optimisation would inline.
        let strip = &placement.shape().strip[WIDTH - 1 - usize::from(placement.x)..][..WIDTH];
        let mut full = u32::MAX;
        let mut x = 0;
        while x < WIDTH {
            self.columns[x] |= strip[x] << placement.y;
            full &= self.columns[x];
            x += 1;
        }
        if full == 0 {
            return Cleared::default();
        }
        self.remove_rows(full);
        let mut piece_cells = 0;
        for &(_, y) in &placement.cells() {
            piece_cells += full >> y & 1;
        }
        Cleared { lines: full.count_ones(), piece_cells }
    }

    /// Pushes everything up by a row that is full but for column `hole`.
    pub(crate) fn raise(&mut self, hole: usize) {
        for (x, column) in self.columns.iter_mut().enumerate() {
            *column = *column << 1 | u32::from(x != hole);
        }
    }

    fn remove_rows(&mut self, mut rows: u32) {
        // From the top, so that the rows still to go keep their places.
        while rows != 0 {
            let below = (1 << rows.ilog2()) - 1;
            for column in &mut self.columns {
                *column = *column & below | *column >> 1 & !below;
            }
            rows &= below;
        }
    }

    /// The board whose lowest rows are `rows`, top first.
    #[cfg(test)]
    pub(crate) fn from_rows(rows: &[impl AsRef<str>]) -> Self {
        let filled = |row: &str, x: usize| u32::from(row.as_bytes()[x] == b'#');
        let column = |x| rows.iter().fold(0, |column, row| column << 1 | filled(row.as_ref(), x));
        Self { columns: std::array::from_fn(column) }
    }
}

#[inline]
fn column_height(column: u32) -> u32 {
    u32::BITS - column.leading_zeros()
}

impl fmt::Debug for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rows().iter().try_for_each(|row| write!(f, "\n{row}"))
    }
}
