//! The reference game: the same rules and pilots, with no network between them.

use std::collections::VecDeque;

use super::{BotSpec, Forfeit, Moves, Pilot};
use crate::Stream;
use crate::tetris::{Checking, Game, LAG, Piece, Rules, Seat, Turn};

/// A game with no network, and what its bots did besides moving.
pub(crate) struct Played {
    pub(crate) game: Game,
    /// By seat: the forfeit that put it out, in the round that it was playing.
    pub(crate) forfeits: Vec<Option<Forfeit>>,
    /// By seat: the positions evaluated.
    pub(crate) nodes: Vec<u64>,
}

/// Watches a game with no network.
pub(crate) trait Spectator {
    /// Whether it looks at the boards, which are then painted.
    const SEES_BOARDS: bool = false;

    /// Is given each decision to call once, and so can time it.
    fn around(&mut self, _: Seat, decide: &mut dyn FnMut()) {
        decide();
    }

    /// Is told of each round of each seat as it is played, which is a lag before it is settled.
    fn played(&mut self, _: Seat, _: &Result<Moves, Forfeit>, _pieces: &[Piece]) {}

    fn settled(&mut self, _: &Game) {}
}

impl Spectator for () {}

/// Plays a game among `players`, each a peer id, a bot and its stream, in any order. The game is
/// over on return, unless `pieces` ran out first or the user has stopped it.
pub(crate) fn play_offline(
    rules: Rules,
    session: u64,
    players: &[(u8, &BotSpec, Stream)],
    pieces: impl Iterator<Item = Piece>,
) -> Played {
    play_offline_with(rules, session, players, pieces, &mut ())
}

/// [`play_offline`], with a spectator.
pub(crate) fn play_offline_with<S: Spectator>(
    rules: Rules,
    session: u64,
    players: &[(u8, &BotSpec, Stream)],
    mut pieces: impl Iterator<Item = Piece>,
    spectator: &mut S,
) -> Played {
    let mut players: Vec<_> = players.iter().collect();
    players.sort_by_key(|(peer_id, ..)| peer_id);
    let peer_ids: Vec<u8> = players.iter().map(|(peer_id, ..)| *peer_id).collect();
    let mut game = Game::new(rules, session, &peer_ids);
    let mut seats: Vec<(Pilot, VecDeque<Result<Moves, Forfeit>>)> = (game.seats().zip(players))
        .map(|(seat, (_, bot, random))| Pilot::new(bot, seat, &game, random.clone()))
        .map(|pilot| (pilot, VecDeque::new()))
        .collect();

    if S::SEES_BOARDS {
        game = game.painted();
    }
    let mut forfeits = vec![None; seats.len()];
    let mut dealt = Vec::new();
    let mut deal = |dealt: &mut Vec<Piece>, needed: usize| {
        dealt.extend(pieces.by_ref().take(needed.saturating_sub(dealt.len())));
        dealt.len() >= needed
    };
    while !game.is_over() && !crate::stop::is_requested() {
        for (seat, (pilot, unsettled)) in seats.iter_mut().enumerate() {
            while unsettled.len() < LAG as usize && deal(&mut dealt, pilot.pieces_needed()) {
                let moves = pilot
                    .play_with(&game, &dealt, &mut |seat, decide| spectator.around(seat, decide));
                spectator.played(Seat(seat), &moves, &dealt);
                unsettled.push_back(moves);
            }
        }
        let starved = seats.iter().any(|(_, unsettled)| unsettled.len() < LAG as usize);
        if starved || !deal(&mut dealt, game.pieces_needed()) {
            break;
        }
        game.step(&dealt, Checking::Strict, |seat| {
            seats[seat.0].1[0].as_ref().map_or(Turn::Left, |moves| Turn::Moves(moves))
        });
        spectator.settled(&game);
        for ((_, unsettled), forfeit) in seats.iter_mut().zip(&mut forfeits) {
            if let Some(Err(reason)) = unsettled.pop_front() {
                *forfeit = Some(reason);
            }
        }
    }
    let nodes = seats.iter().map(|(pilot, _)| pilot.nodes()).collect();
    Played { game, forfeits, nodes }
}
