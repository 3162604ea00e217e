//! Tiles, squares and moves.

use std::fmt;

use rand::seq::SliceRandom;
use serde::{Serialize, Serializer};

use crate::seed::Stream;

pub(super) const COLUMNS: u8 = 8;
const ROWS: u8 = 4;
pub(crate) const SQUARES: usize = (COLUMNS * ROWS) as usize;

/// Which of a game's two players. The creator moves first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Seat {
    Creator,
    Joiner,
}

impl Seat {
    pub(crate) const BOTH: [Self; 2] = [Self::Creator, Self::Joiner];

    pub(crate) fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }

    /// Its client id.
    pub(crate) fn id(self) -> u8 {
        self as u8 + 1
    }

    /// The letter that marks its tiles.
    fn letter(self) -> u8 {
        b"OP"[self as usize]
    }
}

/// From the lowest to the highest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    P,
    W,
    S,
    G,
    Z,
    V,
    L,
}

impl Rank {
    /// Each rank, with how many of it a side has.
    const SET: [(Self, usize); 7] = [
        (Self::P, 5),
        (Self::W, 2),
        (Self::S, 2),
        (Self::G, 2),
        (Self::Z, 2),
        (Self::V, 2),
        (Self::L, 1),
    ];

    pub(super) fn letter(self) -> u8 {
        b"PWSGZVL"[self as usize]
    }

    pub(super) fn takes(self, prey: Self) -> bool {
        match (self, prey) {
            (Self::W, _) | (Self::P, Self::L) => true,
            (Self::L, Self::P) => false,
            _ => self >= prey,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tile {
    pub(super) rank: Rank,
    pub(super) owner: Seat,
}

/// Where the tiles lie at the start, row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout(pub(super) [Tile; SQUARES]);

impl Layout {
    pub(crate) fn shuffled(random: &mut Stream) -> Self {
        let side = |owner| {
            Rank::SET.into_iter().flat_map(move |(rank, count)| vec![Tile { rank, owner }; count])
        };
        let mut tiles: Vec<Tile> = Seat::BOTH.into_iter().flat_map(side).collect();
        tiles.shuffle(random);
        Self(tiles.try_into().expect("two sets fill the board"))
    }

    /// The layout with these letters, if there is one of each kind for each square.
    pub(crate) fn parse(pieces: &[u8], owners: &[u8]) -> Option<Self> {
        let tile = |(&piece, &owner): (&u8, &u8)| {
            let (rank, _) = Rank::SET.into_iter().find(|(rank, _)| rank.letter() == piece)?;
            Some(Tile { rank, owner: Seat::BOTH.into_iter().find(|seat| seat.letter() == owner)? })
        };
        let tiles: Vec<Tile> = pieces.iter().zip(owners).map(tile).collect::<Option<_>>()?;
        tiles.try_into().ok().map(Self)
    }

    pub(crate) fn pieces(&self) -> String {
        self.0.iter().map(|tile| char::from(tile.rank.letter())).collect()
    }

    pub(crate) fn owners(&self) -> String {
        self.0.iter().map(|tile| char::from(tile.owner.letter())).collect()
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.pieces(), self.owners())
    }
}

impl Serialize for Layout {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Square {
    column: u8,
    row: u8,
}

impl Square {
    pub(crate) fn new(column: u8, row: u8) -> Option<Self> {
        (column < COLUMNS && row < ROWS).then_some(Self { column, row })
    }

    pub(super) fn all() -> impl Iterator<Item = Self> {
        (0..COLUMNS * ROWS).map(|index| Self { column: index % COLUMNS, row: index / COLUMNS })
    }

    pub(super) fn index(self) -> usize {
        usize::from(self.row * COLUMNS + self.column)
    }

    /// The squares from here to each of the four edges.
    pub(super) fn rays(self) -> [impl Iterator<Item = Self>; 4] {
        [(1, 0), (-1, 0), (0, 1), (0, -1)].map(|(right, down)| {
            let step = move |from: &Self| {
                Self::new(
                    from.column.checked_add_signed(right)?,
                    from.row.checked_add_signed(down)?,
                )
            };
            std::iter::successors(step(&self), step)
        })
    }

    pub(super) fn distance(self, other: Self) -> u8 {
        self.column.abs_diff(other.column) + self.row.abs_diff(other.row)
    }
}

impl fmt::Display for Square {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.column, self.row)
    }
}

/// A turn. It flips a tile if both squares are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Move {
    pub(crate) from: Square,
    pub(crate) to: Square,
}

impl fmt::Display for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.from, self.to)
    }
}

impl Serialize for Move {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
