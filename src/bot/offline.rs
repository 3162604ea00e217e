//! The reference game: the same rules and pilots, with no network between them.

use std::collections::VecDeque;

use super::{BotSpec, Moves, Pilot};
use crate::Stream;
use crate::tetris::{Checking, Game, LAG, Piece, Rules, Turn};

/// Plays a game among `players`, each a peer id, a bot and its stream, in any order. The game is
/// over on return, unless `pieces` ran out first.
pub(crate) fn play_offline(
    rules: Rules,
    session: u64,
    players: &[(u8, &BotSpec, Stream)],
    mut pieces: impl Iterator<Item = Piece>,
) -> Game {
    let mut players: Vec<_> = players.iter().collect();
    players.sort_by_key(|(peer_id, ..)| peer_id);
    let peer_ids: Vec<u8> = players.iter().map(|(peer_id, ..)| *peer_id).collect();
    let mut game = Game::new(rules, session, &peer_ids);
    let mut seats: Vec<(Pilot, VecDeque<Moves>)> = (game.seats().zip(players))
        .map(|(seat, (_, bot, random))| Pilot::new(bot, seat, &game, random.clone()))
        .map(|pilot| (pilot, VecDeque::new()))
        .collect();

    let mut dealt = Vec::new();
    let mut deal = |dealt: &mut Vec<Piece>, needed: usize| {
        dealt.extend(pieces.by_ref().take(needed.saturating_sub(dealt.len())));
        dealt.len() >= needed
    };
    while !game.is_over() {
        for (pilot, unsettled) in &mut seats {
            while unsettled.len() < LAG as usize && deal(&mut dealt, pilot.pieces_needed()) {
                unsettled.push_back(pilot.play(&game, &dealt));
            }
        }
        let starved = seats.iter().any(|(_, unsettled)| unsettled.len() < LAG as usize);
        if starved || !deal(&mut dealt, game.pieces_needed()) {
            break;
        }
        game.step(&dealt, Checking::Strict, |seat| Turn::Moves(&seats[seat.0].1[0]));
        for (_, unsettled) in &mut seats {
            unsettled.pop_front();
        }
    }
    game
}
