//! Which piece each cell of a board came from.

use super::{Board, Piece, Placement, WIDTH};

const EMPTY: u8 = b'.';
const RISEN: u8 = b'G';

/// The rows from the bottom up, as a piece's letter, `G` for a row that rose, or `.`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Paint(Vec<[u8; WIDTH]>);

impl Paint {
    pub(crate) fn place(&mut self, placement: Placement) {
        const LETTERS: [u8; Piece::ALL.len()] = *b"IJLOSTZ";
        self.0.resize(self.0.len().max(placement.top() as usize), [EMPTY; WIDTH]);
        for (x, y) in placement.cells() {
            self.0[y as usize][x] = LETTERS[placement.piece as usize];
        }
        self.0.retain(|row| row.contains(&EMPTY));
    }

    /// Catches up with a board under which rows may have risen, and says whether anything changed.
    pub(crate) fn follow(&mut self, board: &Board) -> bool {
        let risen = (board.height() as usize).saturating_sub(self.0.len());
        let mut has_changed = risen > 0;
        self.0.splice(..0, std::iter::repeat_n([EMPTY; WIDTH], risen));
        for (y, row) in self.0.iter_mut().enumerate() {
            for (cell, column) in row.iter_mut().zip(board.columns()) {
                if (u64::from(*column) >> y & 1 == 1) == (*cell == EMPTY) {
                    (*cell, has_changed) = (if *cell == EMPTY { RISEN } else { EMPTY }, true);
                }
            }
        }
        self.0.truncate(board.height() as usize);
        has_changed
    }

    pub(crate) fn letter(&self, x: usize, y: usize) -> Option<char> {
        self.0.get(y).map(|row| row[x]).filter(|cell| *cell != EMPTY).map(char::from)
    }

    /// All rows on end.
    pub(crate) fn text(&self) -> String {
        self.0.iter().flatten().map(|cell| char::from(*cell)).collect()
    }
}
