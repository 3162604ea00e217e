//! Which results a peer may report.
//!
//! A result is reported only when every player still in the game has acknowledged, under its
//! signature, all the rounds that the result rests on. The server orders departures, so of two
//! honest reporters at least one still counts the other as present, and holds its word.

use super::chain::Presence;
use super::ledger::Ledger;
use crate::dgmt::client::Kit;
use crate::dgmt::names::defence::Defence;
use crate::dgmt::wire::PlayerResult;
use crate::tetris::{Game, Round, Seat};

/// How many of `seat`'s rounds bear on the first `rounds` of the game.
pub(super) fn rounds_that_count(game: &Game, seat: Seat, rounds: Round) -> u32 {
    game.out(seat).map_or(rounds, |(out, _)| rounds.min(out.next())).0
}

/// The players that have not yet confirmed the first `rounds` of the game.
pub(super) fn doubters(ledger: &Ledger, game: &Game, rounds: Round) -> Vec<Seat> {
    let open =
        ledger.seats().filter(|&seat| !matches!(ledger.chain(seat).presence, Presence::Cut(_)));
    let needed: Vec<(Seat, u32)> = open
        .map(|seat| (seat, rounds_that_count(game, seat, rounds).max(ledger.cut_basis[seat.0])))
        .collect();
    let confirms = |witness: Seat| {
        needed
            .iter()
            .all(|&(seat, needed)| seat == witness || ledger.chain(witness).acked(seat) >= needed)
    };
    ledger.others().filter(|&witness| !confirms(witness)).collect()
}

pub(super) fn is_confirmed(kit: &Kit, ledger: &Ledger, game: &Game, rounds: Round) -> bool {
    !kit.defences.has(Defence::ConfirmBeforeResult) || doubters(ledger, game, rounds).is_empty()
}

/// Every player's result, with rank 0 for each that is undecided or unconfirmed.
pub(super) fn results(kit: &Kit, ledger: &Ledger, game: &Game) -> Vec<PlayerResult> {
    let all_confirmed = is_confirmed(kit, ledger, game, game.round());
    let result = |seat: Seat| {
        let (standing, peer_id) = (game.standing(seat), ledger.chain(seat).id);
        let decided_by = standing.out.map_or(game.round(), |(out, _)| out.next());
        match standing.rank.filter(|_| all_confirmed || is_confirmed(kit, ledger, game, decided_by))
        {
            Some(rank) => PlayerResult { peer_id, rank, score: standing.score },
            None => PlayerResult { peer_id, rank: 0, score: 0 },
        }
    };
    ledger.seats().map(result).collect()
}
