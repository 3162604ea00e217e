use super::judge::{Term, Weights};
use crate::Seed;
use crate::bot::spec::Kind;
use crate::bot::{BotSpec, View, built_in, play_offline, solo};
use crate::input::Source;
use crate::tetris::{Bag, Board, Exit, HEIGHT, Piece, Placement, Round, Rules, Seat};

fn parse(search: &str, weights: &str) -> Result<BotSpec, String> {
    let text = format!("name = 'x'\nkind = 'beam'\nsearch = {{{search}}}\nweights = {{{weights}}}");
    BotSpec::parse(&Source::new("my.toml", text)).map_err(|error| error.to_string())
}

fn view<'a>(board: &'a Board, pieces: &'a [Piece]) -> View<'a> {
    let (piece, preview) = (pieces[0], &pieces[1..]);
    View { board, rows: HEIGHT, piece, hold: false, held: None, preview, rising: 0, exchange: None }
}

/// The move, and the nodes that it took.
fn decide(search: &str, weights: &str, view: &View<'_>) -> (Placement, u64) {
    let mut strategy = parse(search, weights).unwrap().strategy();
    (strategy.place(view, &mut Seed(0).stream("bot")).unwrap(), strategy.nodes())
}

#[test]
fn the_terms_of_a_board_are_as_counted_by_hand() {
    let board = Board::from_rows(&["##........", "#.#######.", "#########.", "###.######"]);
    for (term, count) in [
        (Term::Height, 4),
        (Term::Holes, 2),
        (Term::RowsWithHoles, 2),
        (Term::FirstCover, 1),
        (Term::SecondCover, 2),
        (Term::ThirdCover, 0),
        (Term::RowTransitions, 10),
        (Term::Steps, 1),
        (Term::SquaredSteps, 1),
        (Term::ReadyRows, 1),
        (Term::WellAtWall, 1),
        (Term::HeldI, 1),
    ] {
        let mut weights = Weights::default();
        weights.0[term as usize] = 1;
        assert_eq!(weights.of_position(&board, Some(Piece::I)), count, "{term:?}");
    }
}

#[test]
fn it_gives_up_a_double_for_a_quad_that_the_preview_shows() {
    let board = Board::from_rows(&["#######...", "#######...", "#########.", "#########."]);
    let view = view(&board, &[Piece::O, Piece::I]);
    let (planned, _) = decide("width = 9", "quads = 1", &view);
    assert_eq!((planned.x, planned.y), (7, 2));

    let board = Board::from_rows(&["########.."; 4]);
    let view = View { board: &board, piece: Piece::O, preview: &[Piece::I, Piece::I], ..view };
    let lines = |search| { board }.place(decide(search, "doubles = 1, quads = 9", &view).0).lines;
    assert_eq!((lines("width = 999, depth = 1"), lines("width = 999")), (2, 0));
}

#[test]
fn it_holds_only_under_that_rule() {
    let board = Board::from_rows(&["#########."; 4]);
    let piece = |view| decide("width = 1, depth = 1", "quads = 1", &view).0.piece;
    let next = view(&board, &[Piece::S, Piece::I]);
    assert_eq!(piece(next), Piece::S);
    assert_eq!(piece(View { hold: true, ..next }), Piece::I);
    assert_eq!(
        piece(View { hold: true, held: Some(Piece::I), preview: &[Piece::Z], ..next }),
        Piece::I
    );
    assert_ne!(piece(View { hold: true, held: Some(Piece::Z), ..next }), Piece::I);
}

#[test]
fn it_tucks_but_not_in_the_solo_setting() {
    let board = Board::from_rows(&["##........", "....######", "....######"]);
    let tucks = |pieces: &[Piece]| {
        let (placed, _) = decide("width = 1, depth = 1", "holes = -1", &view(&board, pieces));
        placed != board.landing(placed.piece, placed.orientation, placed.x)
    };
    assert!(tucks(&[Piece::O, Piece::O]) && !tucks(&[Piece::O]));
    let game = solo::play(&BotSpec::find("beam").unwrap(), 20, Some(200), Seed(1).stream("solo"));
    assert!(game.capped, "{game:?}");
}

#[test]
fn it_lasts_in_the_solo_setting() {
    let beam = BotSpec::find("beam").unwrap();
    let game = |seed| solo::play(&beam, 20, Some(1000), Seed(seed).stream("solo"));
    // Its weights for attack last about 560 pieces on average.
    let survived = (0..20).filter(|&seed| game(seed).capped).count();
    assert!(survived >= 15, "{survived}");
}

#[test]
fn on_a_low_solo_board_it_takes_the_one_drop_that_fits() {
    let board = Board::from_rows(&["..########"; 4]);
    let view = View { rows: 4, ..view(&board, &[Piece::O]) };
    // These weights would rather put the piece on top, and clear nothing.
    assert_eq!(decide("width = 1, depth = 1", "landing_height = 1", &view).0.x, 0);
}

#[test]
fn it_makes_room_for_rows_about_to_rise() {
    let board = Board::from_rows(&["#########."; 18]);
    let lines = |rising| {
        let view = View { rising, ..view(&board, &[Piece::I, Piece::O]) };
        { board }.place(decide("width = 1, depth = 1", "quads = -1", &view).0).lines
    };
    assert_eq!((lines(0), lines(3)), (0, 4));
}

#[test]
fn nodes_are_counted_once_a_board_and_bounded_by_the_budget() {
    let board = Board::default();
    let nodes = |search, pieces| decide(search, "", &view(&board, pieces)).1;
    // The published counts for T and TT.
    assert_eq!(nodes("width = 99", &[Piece::T; 2]), 34 + 1182);
    assert_eq!(nodes("width = 99, budget = 1", &[Piece::T; 2]), 34);
    // Two O make 81 lines of play. The 56 that lie side by side are 28 boards, each reached twice.
    assert_eq!(nodes("width = 53", &[Piece::O; 3]), nodes("width = 81", &[Piece::O; 3]));
    assert!(nodes("width = 52", &[Piece::O; 3]) < nodes("width = 53", &[Piece::O; 3]));
}

#[test]
fn it_beats_every_one_piece_strategy_with_legal_moves() {
    let beam = BotSpec::find("beam").unwrap();
    let rivals = built_in().iter().filter(|bot| matches!(bot.kind(), Kind::Linear(_)));
    let mut wins = Vec::new();
    for (seed, (rival, hold)) in (0..).zip(rivals.flat_map(|bot| [(bot, false), (bot, true)])) {
        let seed = Seed(seed);
        let players = [(0, &beam, seed.stream("beam")), (1, rival, seed.stream("rival"))];
        let rules = Rules::new(Some(Round(3000)), hold, None);
        let played = play_offline(rules, seed.0, &players, Bag::new(seed.stream("pieces")));
        let standing = played.game.standing(Seat(0));
        assert!(matches!(standing.out, None | Some((_, Exit::ToppedOut))), "{standing:?}");
        wins.push(standing.out.is_none());
    }
    assert!(wins.len() == 10 && wins.iter().filter(|&&won| won).count() >= 9, "{wins:?}");
}

#[test]
fn settings_beyond_their_limits_are_refused() {
    for (search, weights, cause) in [
        ("", "", "`width` is missing"),
        ("width = 0", "", "10000"),
        ("width = 1, depth = 7", "", "1 to 6"),
        ("width = 1, budget = 0", "", "10000000"),
        ("width = 1", "qauds = 1", "did you mean `quads`"),
    ] {
        let error = parse(search, weights).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
