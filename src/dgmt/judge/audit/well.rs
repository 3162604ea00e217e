//! A board, written plainly and apart from `tetris`, so that one bug cannot stand in both.

use std::collections::BTreeSet;

const COLUMNS: i32 = 10;
pub(super) const ROWS: usize = 20;
const FULL_ROW: u16 = (1 << COLUMNS) - 1;

type Cell = (i32, i32);

/// By piece id: the side of the square that it turns in, and its cells there at spawn.
const PIECES: [(i32, [Cell; 4]); 7] = [
    (4, [(0, 2), (1, 2), (2, 2), (3, 2)]),
    (3, [(0, 2), (0, 1), (1, 1), (2, 1)]),
    (3, [(2, 2), (0, 1), (1, 1), (2, 1)]),
    (2, [(0, 0), (1, 0), (0, 1), (1, 1)]),
    (3, [(1, 2), (2, 2), (0, 1), (1, 1)]),
    (3, [(1, 2), (0, 1), (1, 1), (2, 1)]),
    (3, [(0, 2), (1, 2), (1, 1), (2, 1)]),
];

/// The kicks of SRS for a clockwise turn from each orientation. The turn back tries their opposites.
const KICKS: [[Cell; 5]; 4] = [
    [(0, 0), (-1, 0), (-1, 1), (0, -2), (-1, -2)],
    [(0, 0), (1, 0), (1, -1), (0, 2), (1, 2)],
    [(0, 0), (1, 0), (1, 1), (0, -2), (1, -2)],
    [(0, 0), (-1, 0), (-1, -1), (0, 2), (-1, 2)],
];
const KICKS_OF_I: [[Cell; 5]; 4] = [
    [(0, 0), (-2, 0), (1, 0), (-2, -1), (1, 2)],
    [(0, 0), (-1, 0), (2, 0), (-1, 2), (2, -1)],
    [(0, 0), (2, 0), (-1, 0), (2, 1), (-1, -2)],
    [(0, 0), (1, 0), (-2, 0), (1, -2), (-2, 1)],
];

/// A piece, with the bottom left corner of the square that it turns in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pose {
    piece: usize,
    turns: usize,
    x: i32,
    y: i32,
}

impl Pose {
    fn cells(self) -> [Cell; 4] {
        let (side, cells) = PIECES[self.piece];
        let turned = |cell: Cell| (0..self.turns).fold(cell, |(x, y), _| (y, side - 1 - x));
        cells.map(turned).map(|(x, y)| (self.x + x, self.y + y))
    }

    fn shifted(self, (right, up): Cell) -> Self {
        Self { x: self.x + right, y: self.y + up, ..self }
    }

    fn covers(self, cells: [Cell; 4]) -> bool {
        self.cells().iter().all(|cell| cells.contains(cell))
    }
}

/// The rows from the bottom up, each with a bit for each column. The top one is never empty.
#[derive(Clone, Default)]
pub(super) struct Well(Vec<u16>);

impl Well {
    pub(super) fn overflows(&self) -> bool {
        self.0.len() > ROWS
    }

    pub(super) fn raise(&mut self, hole: u64) {
        self.0.insert(0, FULL_ROW & !(1 << hole));
    }

    /// Places a piece by the corner of its smallest box, and gives the lines cleared or the foul.
    pub(super) fn place(
        &mut self,
        piece: usize,
        turns: u8,
        (x, y): (u8, u8),
    ) -> Result<u32, &'static str> {
        if turns > 3 {
            return Err("the orientation is not 0 to 3");
        }
        let pose = Pose { piece, turns: turns.into(), x: 0, y: 0 };
        let (left, bottom) = pose
            .cells()
            .into_iter()
            .fold((9, 9), |low, cell| (cell.0.min(low.0), cell.1.min(low.1)));
        let pose = pose.shifted((i32::from(x) - left, i32::from(y) - bottom));
        if usize::from(y) > ROWS || !self.fits(pose) {
            return Err("the piece does not fit there");
        }
        if self.fits(pose.shifted((0, -1))) {
            return Err("the piece rests on nothing");
        }
        let is_open_above =
            (1..self.0.len() as i32 - i32::from(y)).all(|up| self.fits(pose.shifted((0, up))));
        if !is_open_above && !self.leads_to(pose) {
            return Err("no path leads the piece there");
        }
        for (x, y) in pose.cells() {
            self.0.resize(self.0.len().max(y as usize + 1), 0);
            self.0[y as usize] |= 1 << x;
        }
        let before = self.0.len();
        self.0.retain(|row| *row != FULL_ROW);
        Ok((before - self.0.len()) as u32)
    }

    fn fits(&self, pose: Pose) -> bool {
        pose.cells().into_iter().all(|(x, y)| {
            (0..COLUMNS).contains(&x)
                && y >= 0
                && self.0.get(y as usize).is_none_or(|row| row >> x & 1 == 0)
        })
    }

    /// Tries every shift, drop and turn from above the stack.
    fn leads_to(&self, goal: Pose) -> bool {
        let (kicks, above) =
            (if goal.piece == 0 { KICKS_OF_I } else { KICKS }, self.0.len() as i32 + 1);
        let mut open = vec![Pose { turns: 0, x: 3, y: above, ..goal }];
        let mut reached = BTreeSet::new();
        while let Some(pose) = open.pop() {
            if pose.covers(goal.cells()) {
                return true;
            }
            let [right, left] = [1, 3].map(|by| Pose { turns: (pose.turns + by) % 4, ..pose });
            let turns = [
                kicks[pose.turns].map(|kick| right.shifted(kick)),
                kicks[left.turns].map(|(x, y)| left.shifted((-x, -y))),
            ];
            let turned = turns
                .into_iter()
                .filter_map(|tries| tries.into_iter().find(|pose| self.fits(*pose)));
            let moved = [(-1, 0), (1, 0), (0, -1)]
                .map(|by| pose.shifted(by))
                .into_iter()
                .filter(|pose| self.fits(*pose));
            open.extend(turned.chain(moved).filter(|pose| reached.insert(*pose)));
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand::seq::IteratorRandom;

    use super::*;
    use crate::Seed;
    use crate::tetris::{Board, Checking, Orientation, Piece, Placement, Placements};

    #[test]
    fn it_allows_and_clears_what_the_engine_does() {
        let (mut random, mut tucks) = (Seed(1).stream("wells"), 0);
        for _ in 0..20 {
            let (mut well, mut board) = (Well::default(), Board::default());
            while !well.overflows() {
                let piece = Piece::ALL[random.random_range(0..7_u8) as usize];
                for (orientation, x, y) in Orientation::ALL
                    .into_iter()
                    .flat_map(|it| (0..10 * 22).map(move |at| (it, at % 10, at / 10)))
                {
                    let placement = Placement { piece, orientation, x, y };
                    let is_legal = placement.check(&board, Checking::Strict).is_ok();
                    assert_eq!(
                        well.clone().place(piece as usize, orientation as u8, (x, y)).is_ok(),
                        is_legal,
                        "{placement:?}{board:?}"
                    );
                    tucks +=
                        u32::from(is_legal && board.landing(piece, orientation, x) != placement);
                }
                let chosen =
                    Placements::reachable(&board, piece).iter().choose(&mut random).unwrap();
                let lines =
                    well.place(piece as usize, chosen.orientation as u8, (chosen.x, chosen.y));
                assert_eq!(lines, Ok(board.place(chosen).lines));
                assert_eq!(well.0.len() as u32, board.height());
            }
        }
        assert!(tucks > 100, "{tucks}");
    }
}
