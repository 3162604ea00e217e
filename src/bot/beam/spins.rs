//! What the guideline adds to a line's worth: attack, spins, and the slots in which a T will spin.

use super::judge::{Term, Weights, rows_below};
use crate::tetris::{Board, Orientation, Piece, Placement, Spin, Streak, WIDTH};

/// The columns in which pieces enter.
const ENTRY: std::ops::Range<usize> = 3..7;
/// From this height there, the next attack may be the last.
const PERILOUS: u32 = 13;

/// A move under the guideline.
#[derive(Clone, Copy)]
pub(super) struct Strike {
    pub(super) placement: Placement,
    pub(super) lines: u32,
    pub(super) spin: Spin,
    pub(super) attack: u32,
    /// The rows that are still to rise after it.
    pub(super) waiting: u32,
}

#[inline(always)]
pub(super) fn entry_height(board: &Board) -> u32 {
    let mut any = 0;
    for x in ENTRY {
        any |= board.columns()[x];
    }
    u32::BITS - any.leading_zeros()
}

impl Weights {
    /// `board` is what the move leaves, and `rows` how many are shown of it.
    #[inline(always)]
    pub(super) fn of_strike(&self, strike: Strike, board: &Board, rows: u32) -> i64 {
        let Strike { placement, lines, spin, attack, waiting } = strike;
        let (kind, plain_lines) = match (spin, lines) {
            (Spin::None, _) | (_, 0) => {
                (self.of(Term::WastedT, u32::from(placement.piece == Piece::T)), lines)
            }
            (Spin::Mini, _) => (self.of(Term::Minis, 1), 0),
            (Spin::Full, 1) => (self.of(Term::SpinSingles, 1), 0),
            (Spin::Full, 2) => (self.of(Term::SpinDoubles, 1), 0),
            (Spin::Full, _) => (self.of(Term::SpinTriples, 1), 0),
        };
        kind + self.of_move(placement, plain_lines, board.height() + waiting, rows)
            + self.of(Term::Attack, attack)
            + self.of(Term::Peril, (entry_height(board) + waiting).saturating_sub(PERILOUS).pow(2))
    }

    /// A board with a slot is judged as the T will leave it, since the slot's roof is no flaw.
    #[inline(always)]
    pub(super) fn of_prospects(&self, board: &Board, held: Option<Piece>, streak: Streak) -> i64 {
        let mut worth = self.of(Term::BackToBack, streak.back_to_back.into())
            + self.of(Term::Combo, streak.combo.min(4).into())
            + self.of(Term::HeldT, u32::from(held == Some(Piece::T)));
        let mut board = *board;
        for _ in 0..2 {
            let Some(slot) = slot_in(&board) else { break };
            let lines = board.place(slot).lines as usize;
            worth += self.of(
                [Term::BareSlots, Term::SingleSlots, Term::DoubleSlots, Term::TripleSlots]
                    [lines.min(3)],
                1,
            );
            if lines < 2 {
                break;
            }
        }
        worth + self.of(Term::Overhangs, overhangs(&board)) + self.of_position(&board, held)
    }
}

/// Each column's cells and all below them, between two walls on either side.
#[inline(always)]
fn walled(board: &Board) -> ([u32; WIDTH + 4], [u32; WIDTH + 4]) {
    let (mut columns, mut shadows) = ([u32::MAX; WIDTH + 4], [u32::MAX; WIDTH + 4]);
    for x in 0..WIDTH {
        columns[x + 2] = board.columns()[x];
        shadows[x + 2] = rows_below(u32::BITS - columns[x + 2].leading_zeros());
    }
    (columns, shadows)
}

/// The holes that are open to the sky through a neighbouring column.
#[inline(always)]
fn overhangs(board: &Board) -> u32 {
    let ((columns, shadows), mut count) = (walled(board), 0);
    for x in 2..WIDTH + 2 {
        count += (shadows[x] & !columns[x] & !(shadows[x - 1] & shadows[x + 1])).count_ones();
    }
    count
}

/// Where a T would spin in: pointing down under a roof, or upright by the fifth kick.
#[inline(always)]
fn slot_in(board: &Board) -> Option<Placement> {
    let (columns, shadows) = walled(board);
    let t = |orientation, x: usize, y: u32| {
        Some(Placement { piece: Piece::T, orientation, x: x as u8 - 2, y: y as u8 })
    };
    // Each mask has a bit for the slot's lowest row.
    let top = |x: usize| columns[x] & !(shadows[x] >> 1);
    for x in 3..WIDTH + 1 {
        for (open, roofed, back, upright) in
            [(x - 1, x + 1, x + 2, Orientation::West), (x + 1, x - 1, x - 2, Orientation::East)]
        {
            let (roof, middle) = (columns[roofed], columns[x]);
            let flat = top(open) & !shadows[x] & roof & !(roof >> 1) & roof >> 2;
            if flat != 0 {
                return t(Orientation::South, x - 1, flat.trailing_zeros());
            }
            let shaft = !(roof | roof >> 1 | roof >> 2 | roof >> 3) & roof >> 4 & (roof << 1 | 1);
            let wall = columns[back] & columns[back] >> 2 & columns[back] >> 3;
            let deep = shaft & wall & top(x) >> 2 & !(middle >> 1) & middle & !(shadows[open] >> 3);
            if deep != 0 {
                return t(upright, x.min(roofed), deep.trailing_zeros());
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slot_is_where_a_t_really_spins() {
        let double = ["..#.......", "...#######", "#.########"];
        let triple = ["##........", "#.........", "#.########", "#..#######", "#.########"];
        for (rows, lines) in [(&double[..], 2), (&triple, 3)] {
            for rows in [
                Vec::from_iter(rows.iter().map(|it| it.to_string())),
                rows.iter().map(|it| it.chars().rev().collect()).collect(),
            ] {
                let mut board = Board::from_rows(&rows);
                let slot = slot_in(&board).unwrap();
                assert_eq!((board.spin(slot), board.place(slot).lines), (Spin::Full, lines));
            }
        }
        assert_eq!(slot_in(&Board::from_rows(&double[1..])), None);
    }
}
