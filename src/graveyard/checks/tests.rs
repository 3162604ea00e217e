//! The bots never break the rules or misread a board, so these tests put words in their mouths.

use super::*;
use crate::graveyard::banqi::{Board, Layout, Move, Seat, Square, Verdict};
use crate::seed::Seed;

fn layout() -> Layout {
    Layout::shuffled(&mut Seed(0).stream("layout"))
}

/// The first move of a game, along the first row, and the board after it.
fn opening(from: u8, to: u8) -> (Move, Board) {
    let step = Move { from: Square::new(from, 0).unwrap(), to: Square::new(to, 0).unwrap() };
    let mut board = Board::new(&layout());
    board.apply(step);
    (step, board)
}

fn moved((step, board): (Move, Board)) -> Fact {
    Fact::Moved { number: 1, step, board }
}

fn applied((step, board): (Move, Board)) -> Fact {
    Fact::Applied { number: 1, step, board }
}

fn broken_by(facts: &[(Seat, Fact)]) -> Vec<&'static str> {
    let began =
        Seat::BOTH.map(|seat| (seat, Fact::Began { game: "a".into(), seat, layout: layout() }));
    let (mut history, mut findings) = (History::default(), Findings::default());
    for (seat, fact) in began.iter().chain(facts) {
        let host = HostId(seat.id().into());
        judge(host, fact, &history, &mut findings);
        history.record(host, fact);
    }
    findings.broken()
}

#[test]
fn a_move_against_the_rules_or_out_of_turn_is_caught() {
    assert_eq!(broken_by(&[(Seat::Creator, moved(opening(0, 1)))]), ["legal-moves"]);
    assert_eq!(broken_by(&[(Seat::Joiner, moved(opening(0, 0)))]), ["legal-moves"]);
}

#[test]
fn another_move_board_or_verdict_is_caught() {
    let (flip, other) = (opening(0, 0), opening(1, 1));
    let heard_as =
        |heard| broken_by(&[(Seat::Creator, moved(flip)), (Seat::Joiner, applied(heard))]);
    assert!(heard_as(flip).is_empty());
    assert_eq!(heard_as((other.0, flip.1)), ["exactly-once"]);
    assert_eq!(heard_as((flip.0, other.1)), ["agreement"]);
    let ends = [(Seat::Creator, Verdict::Draw), (Seat::Joiner, Verdict::JoinerWins)];
    assert_eq!(
        broken_by(&ends.map(|(seat, verdict)| (seat, Fact::Finished { verdict }))),
        ["agreement"]
    );
}
