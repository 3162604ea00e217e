//! A position, and the rules.

use serde::{Serialize, Serializer};

use super::pieces::{COLUMNS, Layout, Move, Rank, SQUARES, Seat, Square, Tile};
use crate::node::Cells;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cell {
    Empty,
    FaceDown(Tile),
    FaceUp(Tile),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Verdict {
    #[strum(to_string = "the creator wins")]
    CreatorWins,
    #[strum(to_string = "the joiner wins")]
    JoinerWins,
    #[strum(to_string = "a draw")]
    Draw,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Board {
    pub(super) cells: [Cell; SQUARES],
    pub(super) moves: u32,
}

impl Board {
    pub(crate) fn new(layout: &Layout) -> Self {
        Self { cells: layout.0.map(Cell::FaceDown), moves: 0 }
    }

    /// How many moves have been made.
    pub(crate) fn moves(&self) -> u32 {
        self.moves
    }

    pub(crate) fn turn(&self) -> Seat {
        Seat::BOTH[self.moves as usize % 2]
    }

    pub(super) fn face_up(&self, square: Square) -> Option<Tile> {
        if let Cell::FaceUp(tile) = self.cells[square.index()] { Some(tile) } else { None }
    }

    pub(crate) fn legal_moves(&self) -> Vec<Move> {
        let mut moves = Vec::new();
        for from in Square::all() {
            match self.cells[from.index()] {
                Cell::FaceDown(_) => moves.push(Move { from, to: from }),
                Cell::FaceUp(tile) if tile.owner == self.turn() => {
                    let reach = self.reach(from, tile.rank).into_iter();
                    let open = reach.filter(|&to| self.may_land(tile, to));
                    moves.extend(open.map(|to| Move { from, to }));
                }
                _ => {}
            }
        }
        moves
    }

    /// W reaches the squares that have exactly one tile between it and them; the rest, neighbours.
    fn reach(&self, from: Square, rank: Rank) -> Vec<Square> {
        let mut reach = Vec::new();
        for ray in from.rays() {
            if rank != Rank::W {
                reach.extend(ray.take(1));
                continue;
            }
            let mut jumped = 0;
            for square in ray {
                reach.extend((jumped == 1).then_some(square));
                jumped += u8::from(self.cells[square.index()] != Cell::Empty);
            }
        }
        reach
    }

    fn may_land(&self, tile: Tile, on: Square) -> bool {
        match self.cells[on.index()] {
            Cell::Empty => true,
            Cell::FaceDown(_) => false,
            Cell::FaceUp(prey) => prey.owner != tile.owner && tile.rank.takes(prey.rank),
        }
    }

    /// Carries out any move, legal or not: the draft has a client trust what is forwarded.
    pub(crate) fn apply(&mut self, Move { from, to }: Move) {
        let lifted = std::mem::replace(&mut self.cells[from.index()], Cell::Empty);
        self.cells[to.index()] = match lifted {
            Cell::FaceDown(tile) => Cell::FaceUp(tile),
            cell => cell,
        };
        self.moves += 1;
    }

    /// How the game has ended, if it has.
    pub(crate) fn verdict(&self, move_limit: u32) -> Option<Verdict> {
        match (self.legal_moves().is_empty(), self.turn()) {
            (true, Seat::Creator) => Some(Verdict::JoinerWins),
            (true, Seat::Joiner) => Some(Verdict::CreatorWins),
            (false, _) => (self.moves >= move_limit).then_some(Verdict::Draw),
        }
    }

    pub(crate) fn picture(&self) -> Cells {
        const SIGNS: [&str; 7] = ["P", "W", "S", "G", "Z", "V", "L"];
        let square = |cell: &Cell| match *cell {
            Cell::Empty => (0, ""),
            Cell::FaceDown(_) => (0, "#"),
            Cell::FaceUp(Tile { rank, owner }) => (owner as u8 + 1, SIGNS[rank as usize]),
        };
        Cells::Squares(
            self.cells.chunks(COLUMNS.into()).map(|row| row.iter().map(square).collect()).collect(),
        )
    }

    /// The creator's tiles are capitals and the joiner's small letters; `#` lies face down.
    pub(crate) fn rows(&self) -> Vec<String> {
        let sign = |cell: &Cell| match cell {
            Cell::Empty => '.',
            Cell::FaceDown(_) => '#',
            Cell::FaceUp(Tile { rank, owner: Seat::Creator }) => char::from(rank.letter()),
            Cell::FaceUp(Tile { rank, .. }) => char::from(rank.letter().to_ascii_lowercase()),
        };
        self.cells.chunks(COLUMNS.into()).map(|row| row.iter().map(sign).collect()).collect()
    }
}

impl Serialize for Board {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.rows().serialize(serializer)
    }
}
