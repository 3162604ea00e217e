//! The wall kicks of the Super Rotation System.

use super::{Orientation, Piece};

/// The shifts that a turn tries in order, until the piece fits.
pub(super) type Kicks = [(i8, i8); 5];

/// How the bounding box may move when `piece` turns `from` an orientation to each of its
/// [`Orientation::neighbours`].
pub(super) const fn kicks(piece: Piece, from: Orientation) -> [Kicks; 2] {
    let [right, left] = from.neighbours();
    [kicks_between(piece, from, right), kicks_between(piece, from, left)]
}

/// SRS in its offset form: a kick is the old orientation's offset less the new one's.
const fn offsets(piece: Piece, orientation: Orientation) -> Kicks {
    use Orientation::{East, North, South, West};
    match (piece, orientation) {
        (Piece::O, North) => [(0, 0); 5],
        (Piece::O, East) => [(0, -1); 5],
        (Piece::O, South) => [(-1, -1); 5],
        (Piece::O, West) => [(-1, 0); 5],
        (Piece::I, North) => [(0, 0), (-1, 0), (2, 0), (-1, 0), (2, 0)],
        (Piece::I, East) => [(-1, 0), (0, 0), (0, 0), (0, 1), (0, -2)],
        (Piece::I, South) => [(-1, 1), (1, 1), (-2, 1), (1, 0), (-2, 0)],
        (Piece::I, West) => [(0, 1), (0, 1), (0, 1), (0, -1), (0, 2)],
        (_, North | South) => [(0, 0); 5],
        (_, East) => [(0, 0), (1, 0), (1, -1), (0, 2), (1, 2)],
        (_, West) => [(0, 0), (-1, 0), (-1, -1), (0, 2), (-1, 2)],
    }
}

const fn kicks_between(piece: Piece, from: Orientation, to: Orientation) -> Kicks {
    let (old, new) = (offsets(piece, from), offsets(piece, to));
    let (old_corner, new_corner) = (piece.shape(from).corner, piece.shape(to).corner);
    let mut kicks = [(new_corner.0 - old_corner.0, new_corner.1 - old_corner.1); 5];
    let mut i = 0;
    while i < kicks.len() {
        kicks[i].0 += old[i].0 - new[i].0;
        kicks[i].1 += old[i].1 - new[i].1;
        i += 1;
    }
    kicks
}
