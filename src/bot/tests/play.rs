use std::collections::VecDeque;

use super::bot;
use crate::Seed;
use crate::bot::{BotSpec, Moves, Pilot, built_in, play_offline};
use crate::tetris::{Bag, Checking, Exit, Game, LAG, Piece, Round, Rules, Seat, Standing, Turn};

fn offline(seed: Seed, rules: Rules, bots: &[BotSpec]) -> Game {
    let players: Vec<_> =
        (0..).zip(bots).map(|(id, bot)| (id, bot, seed.stream(&format!("bot{id}")))).collect();
    play_offline(rules, seed.0, &players, Bag::new(seed.stream("pieces"))).game
}

fn standings(game: &Game) -> Vec<Standing> {
    game.seats().map(|seat| game.standing(seat)).collect()
}

/// Plays as peers do, with the whole sequence known. A pilot passes where `passes` says so, even
/// if that takes it further ahead than it could play.
fn lockstep(seed: Seed, bots: &[BotSpec], passes: impl Fn(Round) -> bool) -> Game {
    let pieces: Vec<Piece> = Bag::new(seed.stream("pieces")).take(1000).collect();
    let mut game = Game::new(Rules::default(), seed.0, &Vec::from_iter(0..bots.len() as u8));
    let mut pilots: Vec<Pilot> = (game.seats().zip(bots))
        .map(|(seat, bot)| Pilot::new(bot, seat, &game, seed.stream(&format!("bot{}", seat.0))))
        .collect();
    let mut rounds: VecDeque<Vec<Moves>> = VecDeque::new();
    while !game.is_over() {
        loop {
            if passes(pilots[0].round()) {
                pilots.iter_mut().for_each(|pilot| pilot.pass(&game));
                rounds.push_back(vec![Moves::new(); bots.len()]);
            } else if rounds.len() < LAG as usize {
                rounds.push_back(
                    pilots.iter_mut().map(|p| p.play(&game, &pieces).unwrap()).collect(),
                );
            } else {
                break;
            }
        }
        let round = rounds.pop_front().unwrap();
        assert_eq!(game.step(&pieces, Checking::Strict, |seat| Turn::Moves(&round[seat.0])), []);
    }
    game
}

#[test]
fn one_piece_bots_play_legally_to_the_end_and_random_comes_last() {
    let bots: Vec<_> =
        built_in().iter().filter(|bot| !["beam", "spin"].contains(&bot.name())).cloned().collect();
    for seed in (0..5).map(Seed) {
        let game = offline(seed, Rules::default(), &bots);
        assert!(game.is_over() && game.round() <= Round(781));
        for (bot, standing) in bots.iter().zip(standings(&game)) {
            assert!(matches!(standing.out, None | Some((_, Exit::ToppedOut))));
            assert_eq!(standing.rank == Some(6), bot.name() == "random");
            assert_eq!(standing.score > 40, bot.name() != "random", "{standing:?}");
        }
    }
}

#[test]
fn knowing_more_pieces_changes_nothing() {
    let reference = standings(&offline(Seed(3), Rules::default(), built_in()));
    assert_eq!(standings(&lockstep(Seed(3), built_in(), |_| false)), reference);
    assert_ne!(standings(&lockstep(Seed(4), built_in(), |_| false)), reference);
}

#[test]
fn a_pilot_keeps_its_board_right_across_passes() {
    for (seed, run) in (0..).zip([1, 2, 9, 10, 11, 25]) {
        let game = lockstep(Seed(seed), built_in(), |round| round.0 % 40 < run);
        assert!(game.round() > Round(600), "rows rose during passes");
    }
}

#[test]
fn the_default_pace_is_five_pieces_in_twenty_rounds() {
    let mut game = Game::new(Rules::default(), 0, &[0, 1]);
    let mut pilot = Pilot::new(&bot("bcts"), Seat(0), &game, Seed(0).stream("bot"));
    let pieces: Vec<Piece> = Bag::new(Seed(0).stream("pieces")).take(20).collect();
    let mut rounds: Vec<Moves> = (0..LAG).map(|_| pilot.play(&game, &pieces).unwrap()).collect();
    for settled in 0..10 {
        let moves = rounds[settled].clone();
        game.step(&pieces, Checking::Strict, |s| Turn::Moves(if s.0 == 0 { &moves } else { &[] }));
        rounds.push(pilot.play(&game, &pieces).unwrap());
    }
    assert_eq!(rounds.iter().flatten().count(), 5);
}

#[test]
fn the_reference_game_stops_when_the_pieces_run_out() {
    let (bot, random) = (bot("bcts"), Seed(0).stream("bot"));
    let players = [(9, &bot, random.clone()), (2, &bot, random.clone())];
    let game = play_offline(Rules::default(), 0, &players, Bag::new(random).take(30)).game;
    assert!(!game.is_over());
    assert!((20..=25).contains(&game.standing(Seat(0)).pieces));
}
