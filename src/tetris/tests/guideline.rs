//! Known positions, with the rows that battletris's `ppt` preset sends for them.

use crate::tetris::guideline::Exchange;
use crate::tetris::{
    Board, Checking, Field, Guideline, Move, Orientation, Piece, Placement, Placements, Pressure,
    Rules, Spin, Streak,
};

/// Plays the piece whose cells are marked `x`, and gives its spin, its lines and the rows that it sends.
fn strike(piece: Piece, rows: &[&str], streak: &mut Streak) -> (Spin, u32, u32) {
    let mut board = Board::from_rows(rows);
    let is_marked = |(x, y): (usize, u32)| {
        rows.len().checked_sub(y as usize + 1).is_some_and(|row| rows[row].as_bytes()[x] == b'x')
    };
    let placement = Placements::from_spawn(&board, piece)
        .iter()
        .find(|it| it.cells().into_iter().all(is_marked))
        .unwrap();
    let (spin, lines) = (board.spin(placement), board.place(placement).lines);
    (spin, lines, Guideline::default().attack(streak, lines, spin, board == Board::EMPTY))
}

const DOUBLE: [&str; 3] = ["..#.......", "xxx#######", "#x########"];
const QUAD: [&str; 5] = ["#.........", "#########x", "#########x", "#########x", "#########x"];
const SINGLE: [&str; 2] = ["#.........", "######xxxx"];

#[test]
fn known_positions_send_what_the_table_says() {
    let positions: [(Piece, &[&str], _); 10] = [
        (Piece::T, &["..#.......", "xxx######.", "#x########"], (Spin::Full, 1, 2)),
        (Piece::T, &DOUBLE, (Spin::Full, 2, 4)),
        (
            Piece::T,
            &["##........", "#.........", "#x########", "#xx#######", "#x########"],
            (Spin::Full, 3, 6),
        ),
        (Piece::T, &["x.........", "xx........", "x#########"], (Spin::Mini, 1, 0)),
        // One corner in front, so only the fifth kick makes it full.
        (
            Piece::T,
            &["##........", "#.........", "#x########", "#xx#######", "#x.#######"],
            (Spin::Full, 2, 4),
        ),
        // The same slot as a double's, but with no roof: two corners.
        (Piece::T, &["........##", "xxx#######", "#x########"], (Spin::None, 2, 1)),
        (Piece::I, &QUAD, (Spin::None, 4, 4)),
        (Piece::I, &SINGLE, (Spin::None, 1, 0)),
        (Piece::I, &QUAD[1..], (Spin::None, 4, 10)),
        (Piece::O, &["########xx", "########xx"], (Spin::None, 2, 10)),
    ];
    for (piece, rows, expected) in positions {
        assert_eq!(strike(piece, rows, &mut Streak::default()), expected, "{rows:#?}");
    }
}

#[test]
fn back_to_back_outlasts_a_quiet_move_but_not_a_plain_clear() {
    let streak = &mut Streak::default();
    let quiet = (Piece::I, &["xxxx......"][..]);
    let moves = [
        (Piece::I, &QUAD[..]),
        quiet,
        (Piece::T, &DOUBLE),
        quiet,
        (Piece::I, &SINGLE),
        quiet,
        (Piece::I, &QUAD),
    ];
    assert_eq!(moves.map(|(piece, rows)| strike(piece, rows, streak).2), [4, 0, 5, 0, 0, 0, 4]);
}

#[test]
fn a_combo_grows_by_the_table() {
    let streak = &mut Streak::default();
    assert_eq!(
        [(); 13].map(|()| strike(Piece::I, &SINGLE, streak).2),
        [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4, 5, 5]
    );
}

#[test]
fn an_attack_cancels_the_oldest_rows_and_the_rest_rise_after_half_a_second() {
    let mut exchange = Exchange::new(Guideline::default());
    let mut round = |arriving, attack| {
        exchange.begin_round(arriving);
        (exchange.cancel(attack), exchange.end_round())
    };
    let rounds = [(2, 0), (4, 0), (0, 3), (0, 0), (0, 0), (0, 0), (0, 0), (1, 4)];
    assert_eq!(
        rounds.map(|(arriving, attack)| round(arriving, attack)),
        [(0, 0), (0, 0), (0, 0), (0, 0), (0, 0), (0, 0), (0, 3), (3, 0)]
    );
}

#[test]
fn the_holes_of_an_attack_move_three_times_in_ten() {
    let rules = Rules::new(None, true, Some(Guideline { delay: 0, ..Guideline::default() }));
    let moves = |session| {
        let mut field = Field::new(session, 0, &rules);
        field.end_round(Pressure { sent: 11, sudden_death: 0 });
        field.board().rows()[9..].windows(2).filter(|pair| pair[0] != pair[1]).count()
    };
    assert!((2850..3150).contains(&(0..1000).map(moves).sum::<usize>()));
}

#[test]
fn a_player_is_out_when_no_piece_can_enter_and_not_when_the_stack_passes_row_19() {
    let pieces = [Piece::I; 20];
    for (x, height) in [(0, None), (4, Some(24))] {
        let mut field = Field::new(1, 0, &Rules::new(None, true, Some(Guideline::default())));
        let out = (0..6).find(|&number| {
            let upright = Placement {
                piece: Piece::I,
                orientation: Orientation::East,
                x,
                y: 4 * number as u8,
            };
            field.play(Move::new(number, upright), &pieces, Checking::Trusting).unwrap();
            field.is_out(&pieces)
        });
        assert_eq!(out.map(|_| field.board().height()), height);
    }
}
