//! The seven pieces and the cells that they cover.

use super::WIDTH;

/// A tetromino, numbered as on the wire.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    strum::Display,
    strum::EnumString,
    strum::FromRepr,
)]
#[strum(ascii_case_insensitive)]
#[repr(u8)]
pub(crate) enum Piece {
    I,
    J,
    L,
    O,
    S,
    T,
    Z,
}

/// Clockwise quarter turns from spawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::FromRepr)]
#[repr(u8)]
pub(crate) enum Orientation {
    North,
    East,
    South,
    West,
}

/// A piece on the board. `x` and `y` are the bottom left of its tight bounding box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Placement {
    pub(crate) piece: Piece,
    pub(crate) orientation: Orientation,
    pub(crate) x: u8,
    pub(crate) y: u8,
}

/// A piece in one orientation, measured from the bottom left of its tight bounding box.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(crate) cells: [(u8, u8); 4],
    pub(crate) width: u8,
    pub(crate) height: u8,
    /// Its columns as words, padded so that any `x` is a window as wide as the board.
    pub(super) strip: [u32; 2 * WIDTH - 1],
    /// Where that corner lies from the cell that the piece turns about.
    pub(super) corner: (i8, i8),
}

impl Piece {
    pub(crate) const ALL: [Self; 7] =
        [Self::I, Self::J, Self::L, Self::O, Self::S, Self::T, Self::Z];

    #[inline]
    pub(crate) const fn shape(self, orientation: Orientation) -> &'static Shape {
        &SHAPES[self as usize][orientation as usize]
    }

    /// The orientations that differ in their cells. The rest repeat them, in the same order.
    #[inline]
    pub(crate) const fn orientations(self) -> &'static [Orientation] {
        match self {
            Self::O => &[Orientation::North],
            Self::I | Self::S | Self::Z => &[Orientation::North, Orientation::East],
            Self::J | Self::L | Self::T => &Orientation::ALL,
        }
    }

    /// The cells at spawn, around the one that the piece turns about.
    const fn spawn_cells(self) -> [(i8, i8); 4] {
        match self {
            Self::I => [(-1, 0), (0, 0), (1, 0), (2, 0)],
            Self::J => [(-1, 0), (0, 0), (1, 0), (-1, 1)],
            Self::L => [(-1, 0), (0, 0), (1, 0), (1, 1)],
            Self::O => [(0, 0), (1, 0), (0, 1), (1, 1)],
            Self::S => [(-1, 0), (0, 0), (0, 1), (1, 1)],
            Self::T => [(-1, 0), (0, 0), (1, 0), (0, 1)],
            Self::Z => [(0, 0), (1, 0), (-1, 1), (0, 1)],
        }
    }
}

impl Orientation {
    pub(crate) const ALL: [Self; 4] = [Self::North, Self::East, Self::South, Self::West];

    /// Where a quarter turn leads: clockwise, then anticlockwise.
    pub(super) const fn neighbours(self) -> [Self; 2] {
        [Self::ALL[(self as usize + 1) % 4], Self::ALL[(self as usize + 3) % 4]]
    }
}

impl Placement {
    #[inline]
    pub(crate) const fn shape(self) -> &'static Shape {
        self.piece.shape(self.orientation)
    }

    /// The cell that the piece turns about.
    #[inline]
    pub(crate) fn centre(self) -> (i32, i32) {
        let (left, bottom) = self.shape().corner;
        (i32::from(self.x) - i32::from(left), i32::from(self.y) - i32::from(bottom))
    }

    /// The first row above the piece.
    #[inline(always)]
    pub(crate) fn top(self) -> u32 {
        u32::from(self.y) + u32::from(self.shape().height)
    }

    /// The columns and rows that the piece covers.
    #[inline(always)]
    pub(crate) fn cells(self) -> [(usize, u32); 4] {
        let (x, y) = (usize::from(self.x), u32::from(self.y));
        let cell = |(dx, dy): (u8, u8)| (x + usize::from(dx), y + u32::from(dy));
        let [a, b, c, d] = self.shape().cells;
        [cell(a), cell(b), cell(c), cell(d)]
    }
}

const SHAPES: [[Shape; 4]; 7] = {
    let mut shapes = [[Shape::around([(0, 0); 4]); 4]; 7];
    let mut i = 0;
    while i < 7 {
        let north = Piece::ALL[i].spawn_cells();
        let east = turned(north);
        let south = turned(east);
        let west = turned(south);
        shapes[i] =
            [Shape::around(north), Shape::around(east), Shape::around(south), Shape::around(west)];
        i += 1;
    }
    shapes
};

const fn turned([a, b, c, d]: [(i8, i8); 4]) -> [(i8, i8); 4] {
    [(a.1, -a.0), (b.1, -b.0), (c.1, -c.0), (d.1, -d.0)]
}

impl Shape {
    const fn around(cells: [(i8, i8); 4]) -> Self {
        let (mut low, mut high) = (cells[0], cells[0]);
        let mut i = 0;
        while i < 4 {
            let (x, y) = cells[i];
            low = (if x < low.0 { x } else { low.0 }, if y < low.1 { y } else { low.1 });
            high = (if x > high.0 { x } else { high.0 }, if y > high.1 { y } else { high.1 });
            i += 1;
        }
        let (width, height) = ((high.0 - low.0 + 1) as u8, (high.1 - low.1 + 1) as u8);
        let mut shape = Self { cells: [(0, 0); 4], width, height, strip: [0; _], corner: low };
        i = 0;
        while i < 4 {
            shape.cells[i] = ((cells[i].0 - low.0) as u8, (cells[i].1 - low.1) as u8);
            shape.strip[WIDTH - 1 + shape.cells[i].0 as usize] |= 1 << shape.cells[i].1;
            i += 1;
        }
        shape
    }
}
