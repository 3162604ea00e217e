//! The network delays a game and never changes it.

use std::collections::BTreeMap;

use crate::bot::play_offline;
use crate::dgmt::judge::games::GameRecord;
use crate::dgmt::judge::history::History;
use crate::dgmt::names::host::host_name;
use crate::dgmt::peer::pilot_stream;

use crate::dgmt::wire::PlayerResult;
use crate::sim::{Entry, Findings, HostId};
use crate::tetris::{Game, Piece, Seat};

pub(super) const INVARIANT: Entry = Entry {
    name: "reference",
    summary: "If all are honest and nobody left, every result equals that of the same game with no network",
};

/// A pilot plays ahead of the settled game. In the real one it may have lacked the pieces for those last
/// rounds, which do not count.
const PADDING: usize = 128;

#[derive(Default)]
pub(super) struct Reference {
    /// The finished reference games, by the index of the real one.
    played: BTreeMap<usize, Game>,
}

impl Reference {
    pub(super) fn reports(
        &mut self,
        host: HostId,
        results: &[PlayerResult],
        history: &History,
        findings: &mut Findings,
    ) {
        let Some(index) = history.membership(host).and_then(|membership| membership.game) else {
            return;
        };
        let game = &history.games.all[index];
        if game.players.iter().any(|player| player.left.is_some() || !history.is_ours(player.host))
        {
            return;
        }
        let reference = self.played.remove(&index).unwrap_or_else(|| play(game, history));
        for result in results.iter().filter(|result| result.rank != 0) {
            let seat = game.players.iter().position(|player| player.peer_id == result.peer_id);
            let expected = seat
                .map(|seat| reference.standing(Seat(seat)))
                .and_then(|it| Some((it.rank?, it.score)));
            if expected != Some((result.rank, result.score)) {
                findings.violate(
                    INVARIANT.name,
                    &[host],
                    describe(&host_name(host), game, result, expected),
                );
            }
        }
        // A tape that has run out may still grow.
        let is_seeded = |host| history.settings.entrant_on(host).strategy().is_reproducible();
        if reference.is_over()
            && results.iter().all(|result| result.rank != 0)
            && game.players.iter().all(|player| is_seeded(player.host))
        {
            self.played.insert(index, reference);
        }
    }
}

fn play(game: &GameRecord, history: &History) -> Game {
    let bots: Vec<_> = game
        .players
        .iter()
        .map(|player| {
            let bot = history.settings.strategy_on(player.host);
            if bot.is_reproducible() { bot } else { bot.playing(player.tape.clone()) }
        })
        .collect();
    let seats = game.players.iter().zip(&bots);
    let seats: Vec<_> = seats
        .map(|(player, bot)| (player.peer_id.0, bot, pilot_stream(game.session, player.peer_id)))
        .collect();
    let pieces = game.pieces.iter().copied().chain([Piece::ALL[0]; PADDING]);
    play_offline(history.settings.rules(), game.session.0, &seats, pieces).game
}

fn describe(
    reporter: &str,
    game: &GameRecord,
    result: &PlayerResult,
    expected: Option<(u8, u32)>,
) -> String {
    let expected = expected.map_or("is still playing".to_owned(), |(rank, score)| {
        format!("has rank {rank} with score {score}")
    });
    let (player, rank, score) = (game.name(result.peer_id), result.rank, result.score);
    format!(
        "{reporter} gives {player} rank {rank} with score {score}, but with no network it {expected}"
    )
}
