//! A board, written plainly and apart from `tetris`, so that one bug cannot stand in both.

use std::collections::BTreeSet;

use crate::tetris::Spin;

const COLUMNS: i32 = 10;
const ROWS: usize = 20;
const ROWS_OF_THE_GUIDELINE: usize = 28;
const T: usize = 5;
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
pub(crate) struct Well {
    rows: Vec<u16>,
    is_guideline: bool,
}

/// How a piece can come to a place, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Arrival {
    Slid,
    Turned,
    ByLastKick,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Clear {
    pub(crate) lines: u32,
    pub(crate) spin: Spin,
}

impl Well {
    pub(crate) fn new(is_guideline: bool) -> Self {
        Self { rows: Vec::new(), is_guideline }
    }

    fn room(&self) -> usize {
        if self.is_guideline { ROWS_OF_THE_GUIDELINE } else { ROWS }
    }

    pub(crate) fn overflows(&self) -> bool {
        self.rows.len() > self.room()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub(crate) fn blocks(&self, piece: usize) -> bool {
        self.entry(piece).is_none()
    }

    /// The guideline has its lowest cells in row 19 or 20, from column 3 on; an O from column 4.
    fn entry(&self, piece: usize) -> Option<Pose> {
        let side = PIECES[piece].0;
        let rows = if self.is_guideline { [19, 20] } else { [self.rows.len() as i32 + 3; 2] };
        rows.map(|row| Pose {
            piece,
            turns: 0,
            x: if side == 2 { 4 } else { 3 },
            y: row + 2 - side,
        })
        .into_iter()
        .find(|pose| self.fits(*pose))
    }

    pub(crate) fn raise(&mut self, hole: u64) {
        self.rows.insert(0, FULL_ROW & !(1 << hole));
    }

    /// Places a piece by the corner of its smallest box, and gives what it clears or the foul.
    pub(crate) fn place(
        &mut self,
        piece: usize,
        turns: u8,
        (x, y): (u8, u8),
    ) -> Result<Clear, &'static str> {
        if turns > 3 {
            return Err("the orientation is not 0 to 3");
        }
        let pose = Pose { piece, turns: turns.into(), x: 0, y: 0 };
        let (left, bottom) = pose
            .cells()
            .into_iter()
            .fold((9, 9), |low, cell| (cell.0.min(low.0), cell.1.min(low.1)));
        let pose = pose.shifted((i32::from(x) - left, i32::from(y) - bottom));
        if usize::from(y) > self.room() || !self.fits(pose) {
            return Err("the piece does not fit there");
        }
        if self.fits(pose.shifted((0, -1))) {
            return Err("the piece rests on nothing");
        }
        let is_open_above =
            (1..self.rows.len() as i32 - i32::from(y)).all(|up| self.fits(pose.shifted((0, up))));
        let is_filled = |(x, y): Cell| !self.is_free((pose.x + x, pose.y + y));
        // Clockwise from the top left, so that a T points between those from its own turns on.
        let corners = [(0, 2), (2, 2), (2, 0), (0, 0)].map(is_filled);
        let may_spin =
            self.is_guideline && piece == T && corners.iter().filter(|it| **it).count() >= 3;
        let is_plain = is_open_above && !may_spin && (!self.is_guideline || self.rows.len() < 16);
        let spin = match if is_plain { Some(Arrival::Slid) } else { self.best_way_to(pose) } {
            None => return Err("no path leads the piece there"),
            Some(way) if !may_spin || way == Arrival::Slid => Spin::None,
            Some(way)
                if way == Arrival::ByLastKick
                    || (corners[pose.turns] && corners[(pose.turns + 1) % 4]) =>
            {
                Spin::Full
            }
            Some(_) => Spin::Mini,
        };
        for (x, y) in pose.cells() {
            self.rows.resize(self.rows.len().max(y as usize + 1), 0);
            self.rows[y as usize] |= 1 << x;
        }
        let before = self.rows.len();
        self.rows.retain(|row| *row != FULL_ROW);
        Ok(Clear { lines: (before - self.rows.len()) as u32, spin })
    }

    fn is_free(&self, (x, y): Cell) -> bool {
        (0..COLUMNS).contains(&x)
            && y >= 0
            && self.rows.get(y as usize).is_none_or(|row| row >> x & 1 == 0)
    }

    fn fits(&self, pose: Pose) -> bool {
        let cells = pose.cells();
        cells.into_iter().all(|cell| self.is_free(cell))
            && (!self.is_guideline || cells.iter().any(|cell| cell.1 <= self.room() as i32))
    }

    /// Tries every shift, drop and turn from where the piece enters.
    fn best_way_to(&self, goal: Pose) -> Option<Arrival> {
        let (kicks, entry, cells) = (
            if goal.piece == 0 { KICKS_OF_I } else { KICKS },
            self.entry(goal.piece)?,
            goal.cells(),
        );
        let (mut open, mut reached, mut best) =
            (vec![(entry, Arrival::Slid)], BTreeSet::new(), None);
        while let Some((pose, arrival)) = open.pop() {
            if pose.covers(cells) {
                best = best.max(Some(arrival));
                if goal.piece != T || !self.is_guideline {
                    break;
                }
            }
            if !reached.insert(pose) {
                continue;
            }
            let [right, left] = [1, 3].map(|by| Pose { turns: (pose.turns + by) % 4, ..pose });
            for tries in [
                kicks[pose.turns].map(|kick| right.shifted(kick)),
                kicks[left.turns].map(|(x, y)| left.shifted((-x, -y))),
            ] {
                let test = tries.iter().position(|pose| self.fits(*pose));
                open.extend(test.map(|test| {
                    (tries[test], if test == 4 { Arrival::ByLastKick } else { Arrival::Turned })
                }));
            }
            let moved = [(-1, 0), (1, 0), (0, -1)].map(|by| pose.shifted(by));
            open.extend(
                moved.into_iter().filter(|pose| self.fits(*pose)).map(|pose| (pose, Arrival::Slid)),
            );
        }
        best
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
    fn it_finds_the_spins_and_the_ways_from_the_spawn_that_the_engine_does() {
        let (mut random, mut seen) = (Seed(2).stream("wells"), [0; 3]);
        for _ in 0..25 {
            let (mut well, mut board) = (Well::new(true), Board::default());
            while !well.overflows() {
                let piece = if random.random() {
                    Piece::T
                } else {
                    Piece::ALL[random.random_range(0..7_u8) as usize]
                };
                assert_eq!(well.blocks(piece as usize), board.spawn(piece).is_none());
                for (orientation, at) in
                    Orientation::ALL.into_iter().flat_map(|it| (0..10 * 25).map(move |at| (it, at)))
                {
                    let placement = Placement { piece, orientation, x: at % 10, y: at / 10 };
                    let spin = placement
                        .check_from_spawn(&board, Checking::Strict)
                        .ok()
                        .map(|()| board.spin(placement));
                    let plain =
                        well.clone().place(piece as usize, orientation as u8, (at % 10, at / 10));
                    assert_eq!(plain.ok().map(|it| it.spin), spin, "{placement:?}{board:?}");
                    spin.into_iter().for_each(|spin| seen[spin as usize] += 1);
                }
                let Some(chosen) = Placements::from_spawn(&board, piece).iter().choose(&mut random)
                else {
                    break;
                };
                let clear =
                    well.place(piece as usize, chosen.orientation as u8, (chosen.x, chosen.y));
                assert_eq!(clear.unwrap().lines, board.place(chosen).lines);
            }
        }
        assert!(seen.iter().all(|count| *count > 20), "{seen:?}");
    }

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
                assert_eq!(lines.map(|it| it.lines), Ok(board.place(chosen).lines));
                assert_eq!(well.rows.len() as u32, board.height());
            }
        }
        assert!(tucks > 100, "{tucks}");
    }
}
