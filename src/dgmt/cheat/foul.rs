//! Moves that break one rule of the game and no other, so that a peer which lacks just that check counts them.

use rand::seq::IndexedRandom;
use strum::VariantArray;

use crate::dgmt::wire;
use crate::seed::Stream;
use crate::tetris::{
    Board, Checking, FoulKind, HEIGHT, MAX_MOVES_PER_ROUND, Move, Orientation, Piece, Placement,
    WIDTH,
};

/// Any of the fouls. The last three need a stack of the right shape, and so may never come.
pub(super) fn choose(random: &mut Stream) -> FoulKind {
    *FoulKind::VARIANTS.choose(random).expect("there are fouls")
}

/// What to send in place of `truth`, the first move on `board`. `None` if the board allows no such foul.
pub(super) fn commit(
    foul: FoulKind,
    truth: &wire::Move,
    (board, pieces): (Board, &[Piece]),
    random: &mut Stream,
) -> Option<Vec<wire::Move>> {
    let number = truth.piece_number;
    let piece = |number: u32| pieces.get(number as usize).copied();
    let moves = match foul {
        FoulKind::TooManyMoves => {
            let mut board = board;
            let mut play = |number| {
                let placement = lowest(&board, piece(number)?)?;
                board.place(placement);
                (board.height() <= HEIGHT).then(|| Move::new(number, placement))
            };
            (number..=number + MAX_MOVES_PER_ROUND as u32).map(&mut play).collect::<Option<_>>()?
        }
        FoulKind::OutOfTurn => vec![Move::new(number + 2, lowest(&board, piece(number + 2)?)?)],
        FoulKind::NoSuchOrientation => {
            return Some(vec![wire::Move { orientation: truth.orientation + 4, ..*truth }]);
        }
        FoulKind::OffBoard | FoulKind::Overlapping | FoulKind::Floating | FoulKind::Unreachable => {
            let is_it = |it: &Placement| {
                it.check(&board, Checking::Strict).is_err_and(|why| FoulKind::from(why) == foul)
            };
            let places: Vec<Placement> = places(&board, piece(number)?).filter(is_it).collect();
            vec![Move::new(number, *places.choose(random)?)]
        }
    };
    let on_the_wire = |Move { piece_number, orientation, x, y }| wire::Move {
        piece_number,
        orientation,
        x,
        y,
        ..*truth
    };
    Some(moves.into_iter().map(on_the_wire).collect())
}

/// Up to just above the stack, and to just beyond the right wall.
fn places(board: &Board, piece: Piece) -> impl Iterator<Item = Placement> {
    let corners =
        (0..=board.height() as u8 + 1).flat_map(|y| (0..=WIDTH as u8).map(move |x| (x, y)));
    corners.flat_map(move |(x, y)| {
        Orientation::ALL.map(|orientation| Placement { piece, orientation, x, y })
    })
}

fn lowest(board: &Board, piece: Piece) -> Option<Placement> {
    places(board, piece).find(|it| it.check(board, Checking::Strict).is_ok())
}
