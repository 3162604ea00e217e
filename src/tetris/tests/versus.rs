use proptest::prelude::*;

use super::seeded;
use crate::tetris::{
    Checking, Exit, Foul, Game, Illegal, Move, Piece, Round, Rules, Seat, Standing, Turn,
};

const SQUARES: [Piece; 200] = [Piece::O; 200];

fn game(players: u8) -> Game {
    Game::new(Rules::new(None, false, None), 7, &Vec::from_iter(1..=players))
}

fn square(piece_number: u32, x: u8, y: u8) -> Move {
    Move { piece_number, orientation: 0, x, y }
}

/// Five squares that clear two lines of an empty board.
fn double() -> Vec<Move> {
    (0..5).map(|n| square(n.into(), 2 * n, 0)).collect()
}

/// Settles a round in which the seats that are not listed do nothing.
fn step(game: &mut Game, turns: &[(usize, Turn<'_>)]) -> Vec<Foul> {
    game.step(&SQUARES, Checking::Strict, |seat| {
        turns.iter().find(|(at, _)| *at == seat.0).map_or(Turn::Moves(&[]), |&(_, turn)| turn)
    })
}

fn idle_until(game: &mut Game, round: u32) {
    while game.round() < Round(round) && !game.is_over() {
        step(game, &[]);
    }
}

fn heights(game: &Game) -> Vec<u32> {
    game.seats().map(|seat| game.board(seat).height()).collect()
}

fn ranks(game: &Game) -> Vec<Option<u8>> {
    game.seats().map(|seat| game.standing(seat).rank).collect()
}

#[test]
fn a_double_raises_one_row_under_the_next_player_ten_rounds_later() {
    let mut game = game(3);
    idle_until(&mut game, 3);
    step(&mut game, &[(2, Turn::Moves(&double()))]);
    let standing = Standing { rank: None, score: 2, out: None, pieces: 5, rows_sent: 1 };
    assert_eq!(game.standing(Seat(2)), standing);
    idle_until(&mut game, 13);
    assert_eq!(heights(&game), [0, 0, 0]);
    step(&mut game, &[]);
    assert_eq!(heights(&game), [1, 0, 0]);
    assert_eq!(game.board(Seat(0)).rows()[19].matches('.').count(), 1);
    idle_until(&mut game, 50);
    assert_eq!(heights(&game), [1, 0, 0]);
}

#[test]
fn rows_skip_a_player_who_goes_out_in_the_same_round() {
    let mut game = game(3);
    step(&mut game, &[(0, Turn::Moves(&double())), (1, Turn::Left)]);
    idle_until(&mut game, 11);
    assert_eq!(heights(&game), [0, 0, 1]);
}

#[test]
fn rank_is_by_order_of_going_out_then_score_and_equals_share() {
    let mut game = game(6);
    step(&mut game, &[(0, Turn::Left), (3, Turn::Moves(&double()))]);
    step(&mut game, &[(1, Turn::Left), (2, Turn::Left), (3, Turn::Left)]);
    assert_eq!(ranks(&game), [Some(6), Some(4), Some(4), Some(3), None, None]);
    step(&mut game, &[(4, Turn::Left)]);
    assert_eq!(ranks(&game), [6, 4, 4, 3, 2, 1].map(Some));
    step(&mut game, &[(5, Turn::Left)]);
    assert_eq!((game.round(), game.is_alive(Seat(5))), (Round(3), true));
}

#[test]
fn a_player_is_out_with_a_cell_above_row_19() {
    let mut game = game(2);
    for n in 0..=10 {
        assert!(!game.is_over());
        assert_eq!(step(&mut game, &[(0, Turn::Moves(&[square(n.into(), 0, 2 * n)]))]), []);
    }
    assert_eq!(game.standing(Seat(0)).out, Some((Round(10), Exit::ToppedOut)));
}

#[test]
fn an_illegal_move_is_a_foul_unless_it_is_trusted() {
    // A bridge of squares, with a closed room under it.
    let bridge = [square(0, 0, 0), square(1, 4, 0), square(2, 1, 2), square(3, 3, 2)];
    for (played, reason, trusted) in [
        (square(4, 2, 0), Illegal::Unreachable, true),
        (square(4, 1, 0), Illegal::Overlapping, true),
        (square(4, 8, 1), Illegal::Floating, true),
        (square(4, 9, 0), Illegal::OffBoard, false),
        (square(4, 0, 21), Illegal::OffBoard, false),
        (square(3, 8, 0), Illegal::OutOfTurn { expected: 4 }, false),
        (square(u32::MAX, 8, 0), Illegal::OutOfTurn { expected: 4 }, false),
        (Move { orientation: 4, ..square(4, 8, 0) }, Illegal::NoSuchOrientation, false),
    ] {
        let moves = [&bridge[..], &[played]].concat();
        let turn = |seat| Turn::Moves(if seat == Seat(1) { &moves } else { &[] });
        let mut strict = game(2);
        let fouls = strict.step(&SQUARES, Checking::Strict, turn);
        assert_eq!(fouls, [Foul { seat: Seat(1), played, reason }]);
        assert_eq!(strict.standing(Seat(1)).out, Some((Round(0), Exit::Foul)));
        assert_eq!(game(2).step(&SQUARES, Checking::Trusting, turn).is_empty(), trusted);
    }
}

#[test]
fn a_sixth_move_in_a_round_is_a_foul() {
    let moves = [double(), vec![square(5, 0, 0)]].concat();
    assert_eq!(step(&mut game(2), &[(0, Turn::Moves(&moves))])[0].reason, Illegal::TooManyMoves);
}

#[test]
fn sudden_death_ends_an_idle_game_with_different_holes_for_each_player() {
    let mut game = Game::new(Rules::default(), 7, &[1, 2]);
    idle_until(&mut game, 600);
    assert_eq!(heights(&game), [0, 0]);
    idle_until(&mut game, 781);
    assert_eq!(ranks(&game), [Some(1), Some(1)]);
    assert_ne!(game.board(Seat(0)), game.board(Seat(1)));
}

#[test]
fn sudden_death_outgrows_any_board() {
    assert!(Rules::default().sudden_death_rows(Round(780)) > 20);
    assert!(Rules::default().sudden_death_rows(Round(u32::MAX)) > 20);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_moves_leave_the_living_within_the_board(
        rounds in prop::collection::vec(
            prop::collection::vec((0..4_u8, prop_oneof![30 => 0..7_u8, 1 => any::<u8>()], 0..22_u8), 0..7),
            0..30,
        ),
        sequence in prop::collection::vec(super::pieces(), 200),
        checking in prop::sample::select(&[Checking::Strict, Checking::Trusting][..]),
    ) {
        let mut game = Game::new(Rules::new(Some(Round(0)), false, None), 7, &[1, 2]);
        for round in rounds {
            let moves: Vec<Move> = (game.standing(Seat(0)).pieces..).zip(round)
                .map(|(piece_number, (orientation, x, y))| Move { piece_number, orientation, x, y })
                .collect();
            let known = &sequence[..game.pieces_needed()];
            game.step(known, checking, |seat| Turn::Moves(if seat.0 == 0 { &moves } else { &[] }));
            prop_assert!(!game.is_alive(Seat(0)) || game.board(Seat(0)).height() <= 20);
            if game.is_over() {
                break;
            }
        }
    }
}

#[test]
fn with_hold_a_move_takes_the_piece_in_hand_the_held_one_or_the_next() {
    let first_foul = |hold: bool, numbers: &[u32]| {
        let mut game = Game::new(Rules::new(None, hold, None), 7, &[1, 2]);
        let moves: Vec<Move> = numbers.iter().zip(0..).map(|(&n, i)| square(n, 2 * i, 0)).collect();
        step(&mut game, &[(0, Turn::Moves(&moves))]).first().map(|foul| foul.played.piece_number)
    };
    assert_eq!(first_foul(true, &[0, 1, 2, 3, 4]), None);
    assert_eq!(first_foul(true, &[1, 2, 0, 3, 5]), None);
    assert_eq!(first_foul(false, &[1]), Some(1));
    assert_eq!(first_foul(true, &[2]), Some(2), "too far ahead");
    assert_eq!(first_foul(true, &[1, 3]), Some(3), "the hold is full");
    assert_eq!(first_foul(true, &[1, 0, 0]), Some(0), "it is placed already");
}
