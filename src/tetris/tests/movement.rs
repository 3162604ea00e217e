use std::collections::BTreeSet;

use proptest::prelude::*;

use super::{boards, pieces, seeded};
use crate::Seed;
use crate::tetris::cpu::Cpu;
use crate::tetris::field::check_path;
use crate::tetris::{Bag, Board, Illegal, Orientation, Piece, Placement, Placements, WIDTH};

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn every_cpu_finds_the_same_moves(board in boards(24), piece in pieces()) {
        let portable = Placements::reachable_on(Cpu::PORTABLE, &board, piece);
        prop_assert_eq!(portable.iter().count(), portable.count() as usize);
        prop_assert!(portable.iter().is_sorted_by(|a, b| a < b));
        for cpu in Cpu::available() {
            prop_assert_eq!(Placements::reachable_on(cpu, &board, piece), portable, "{:?}", cpu);
        }
    }
}

#[test]
fn every_bag_holds_each_piece_once() {
    let dealt: Vec<Piece> = Bag::new(Seed(1).stream("bag")).take(700).collect();
    assert!(dealt.chunks(7).all(|bag| BTreeSet::from_iter(bag).len() == 7));
    assert!(BTreeSet::from_iter(dealt.chunks(7)).len() > 90, "the order changes");
}

#[test]
fn lines_that_are_apart_clear_together() {
    let mut board = Board::from_rows(&["#.........", "#########.", "..#######.", "#########."]);
    let cleared = board.place(board.landing(Piece::I, Orientation::East, 9));
    assert_eq!((cleared.lines, cleared.piece_cells), (2, 2));
    assert_eq!(board.rows()[17..], ["..........", "#........#", "..########"]);
}

#[test]
fn a_t_spins_into_a_triple_slot_only_under_its_roof() {
    let slot = ["#.########", "#..#######", "#.########"];
    let spin = Placement { piece: Piece::T, orientation: Orientation::East, x: 1, y: 0 };
    let mut roofed = Board::from_rows(&[&["##........", "#........."], &slot[..]].concat());
    assert_eq!(check_path(&roofed, spin), Ok(()));
    assert_eq!(roofed.place(spin).lines, 3);
    assert_eq!(check_path(&Board::from_rows(&slot), spin), Err(Illegal::Unreachable));
}

type Cells = BTreeSet<(i32, i32)>;

/// SRS as it is usually stated, a cell at a time: pieces turn within a square, and kicks come from
/// tables. It shares nothing with the bitboard search.
fn plain_search(board: &Board, piece: Piece) -> BTreeSet<Cells> {
    const CLOCKWISE: [[(i32, i32); 5]; 4] = [
        [(0, 0), (-1, 0), (-1, 1), (0, -2), (-1, -2)],
        [(0, 0), (1, 0), (1, -1), (0, 2), (1, 2)],
        [(0, 0), (1, 0), (1, 1), (0, -2), (1, -2)],
        [(0, 0), (-1, 0), (-1, -1), (0, 2), (-1, 2)],
    ];
    const CLOCKWISE_I: [[(i32, i32); 5]; 4] = [
        [(0, 0), (-2, 0), (1, 0), (-2, -1), (1, 2)],
        [(0, 0), (-1, 0), (2, 0), (-1, 2), (2, -1)],
        [(0, 0), (2, 0), (-1, 0), (2, 1), (-1, -2)],
        [(0, 0), (1, 0), (-2, 0), (1, -2), (-2, 1)],
    ];
    let (side, spawn) = match piece {
        Piece::I => (4, [(0, 2), (1, 2), (2, 2), (3, 2)]),
        Piece::J => (3, [(0, 2), (0, 1), (1, 1), (2, 1)]),
        Piece::L => (3, [(2, 2), (0, 1), (1, 1), (2, 1)]),
        Piece::O => (2, [(0, 0), (0, 1), (1, 0), (1, 1)]),
        Piece::S => (3, [(1, 2), (2, 2), (0, 1), (1, 1)]),
        Piece::T => (3, [(1, 2), (0, 1), (1, 1), (2, 1)]),
        Piece::Z => (3, [(0, 2), (1, 2), (1, 1), (2, 1)]),
    };
    let kicks = if piece == Piece::I { CLOCKWISE_I } else { CLOCKWISE };
    let cells = |(turns, x, y): (usize, i32, i32)| {
        let turned = (0..turns).fold(spawn, |cells, _| cells.map(|(x, y)| (y, side - 1 - x)));
        turned.map(|(dx, dy)| (x + dx, y + dy))
    };
    let empty = |&(x, y): &(i32, i32)| {
        (0..10).contains(&x) && y >= 0 && board.columns()[x as usize] >> y & 1 == 0
    };
    let fits = |state: &(usize, i32, i32)| cells(*state).iter().all(empty);

    let (mut seen, mut resting) = (BTreeSet::new(), BTreeSet::new());
    let mut open = vec![(0, 3, 22)];
    while let Some(state @ (turns, x, y)) = open.pop() {
        if !fits(&state) || !seen.insert(state) {
            continue;
        }
        if !fits(&(turns, x, y - 1)) {
            resting.insert(Cells::from(cells(state)));
        }
        open.extend([(turns, x - 1, y), (turns, x + 1, y), (turns, x, y - 1)]);
        let (right, left) = ((turns + 1) % 4, (turns + 3) % 4);
        open.extend(kicks[turns].iter().map(|(dx, dy)| (right, x + dx, y + dy)).find(fits));
        open.extend(kicks[left].iter().map(|(dx, dy)| (left, x - dx, y - dy)).find(fits));
    }
    resting
}

fn cells(placement: Placement) -> Cells {
    placement.cells().iter().map(|&(x, y)| (x as i32, y as i32)).collect()
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn generated_and_accepted_moves_are_those_of_a_plain_search(
        board in boards(20),
        piece in pieces(),
    ) {
        let expected = plain_search(&board, piece);
        let placements = Placements::reachable(&board, piece);
        prop_assert_eq!(placements.count() as usize, expected.len());
        prop_assert_eq!(&placements.iter().map(cells).collect::<BTreeSet<_>>(), &expected);
        for orientation in Orientation::ALL {
            for x in 0..=WIDTH as u8 - piece.shape(orientation).width {
                for placement in (0..=20).map(|y| Placement { piece, orientation, x, y }) {
                    let accepted = check_path(&board, placement).is_ok();
                    prop_assert_eq!(accepted, expected.contains(&cells(placement)));
                }
            }
        }
    }
}
