use super::board::Cell;
use super::*;
use crate::seed::Seed;

/// The creator is to move. The squares that `picture` leaves out are empty.
fn position(picture: &str) -> Board {
    let tile = |piece: u8, owner: u8| {
        Layout::parse(&[piece.to_ascii_uppercase(); SQUARES], &[owner; SQUARES]).unwrap().0[0]
    };
    let mut cells = [Cell::Empty; SQUARES];
    for (cell, sign) in cells.iter_mut().zip(picture.bytes().filter(|&sign| sign != b'/')) {
        *cell = match sign {
            b'.' => Cell::Empty,
            b'#' => Cell::FaceDown(tile(b'P', b'P')),
            _ => Cell::FaceUp(tile(sign, if sign.is_ascii_uppercase() { b'O' } else { b'P' })),
        };
    }
    Board { cells, moves: 0 }
}

fn moves(picture: &str) -> Vec<String> {
    position(picture).legal_moves().iter().map(Move::to_string).collect()
}

#[test]
fn each_rank_takes_just_its_prey() {
    let prey_of = [
        ('L', "lvzgsw"),
        ('V', "vzgswp"),
        ('Z', "zgswp"),
        ('G', "gswp"),
        ('S', "swp"),
        ('P', "lp"),
    ];
    for (hunter, expected) in prey_of {
        let takes = |prey: &char| moves(&format!("{hunter}{prey}")).contains(&"00:10".into());
        assert_eq!("lvzgswp".chars().filter(takes).collect::<String>(), expected, "{hunter}");
    }
    assert!("lvzgswp".chars().all(|prey| moves(&format!("Wp{prey}")) == ["00:20"]));
}

#[test]
fn w_jumps_exactly_one_tile_and_the_others_step() {
    assert_eq!(moves("W.p.l.v."), ["00:30", "00:40"]);
    assert_eq!(moves("W##"), ["10:10", "20:20"]);
    assert_eq!(moves(".......L/p"), ["70:60", "70:71"]);
    assert_eq!(moves("VW"), ["00:01"]);
}

#[test]
fn who_cannot_move_loses_even_at_the_limit() {
    assert_eq!(position("Pv....../v").verdict(0), Some(Verdict::JoinerWins));
    let mut board = position("Vp");
    assert_eq!((board.verdict(1), board.verdict(0)), (None, Some(Verdict::Draw)));
    board.apply(board.legal_moves()[0]);
    assert_eq!((&*board.rows()[0], board.verdict(1)), (".V......", Some(Verdict::CreatorWins)));
}

#[test]
fn bots_play_full_sets_to_wins_for_either_side() {
    let play = |seed| {
        let random = &mut Seed(seed).stream("game");
        let layout = Layout::shuffled(random);
        let mut letters = layout.pieces().into_bytes();
        letters.sort_unstable();
        assert_eq!(letters, b"GGGGLLPPPPPPPPPPSSSSVVVVWWWWZZZZ");
        assert_eq!(layout.owners().matches('O').count(), 16);
        let mut board = Board::new(&layout);
        while board.verdict(300).is_none() {
            board.apply(strategy::choose(&board, random).unwrap());
        }
        board.verdict(300).unwrap()
    };
    let verdicts: Vec<Verdict> = (0..20).map(play).collect();
    assert!(verdicts.contains(&Verdict::CreatorWins) && verdicts.contains(&Verdict::JoinerWins));
}
