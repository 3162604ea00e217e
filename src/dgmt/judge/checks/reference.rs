//! The network delays a game and never changes it.

use std::collections::BTreeMap;

use crate::bot::play_offline;
use crate::dgmt::judge::facts::games::GameRecord;
use crate::dgmt::judge::rules::SAME_AS_OFFLINE;
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::host::host_name;
use crate::dgmt::peer::pilot_stream;
use crate::dgmt::wire::{ClientMessage, PlayerResult};
use crate::sim::{HostId, Verdicts};
use crate::tetris::{Game, Piece, Seat};

/// A pilot plays ahead of the settled game. In the real one it may have lacked the pieces for those last
/// rounds, which do not count.
const PADDING: usize = 128;

#[derive(Default)]
pub(crate) struct Reference {
    /// The finished reference games, by the index of the real one.
    played: BTreeMap<usize, Game>,
}

impl Check for Reference {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        if let Event::ClientSends(packet, ClientMessage::GameEnd { results }) = event {
            self.reports(packet.from, results, facts, verdicts);
        }
    }
}

impl Reference {
    fn reports(
        &mut self,
        host: HostId,
        results: &[PlayerResult],
        facts: &Facts,
        verdicts: &mut Verdicts,
    ) {
        let Some(index) = facts.game_index(host) else { return };
        let game = &facts.games.all[index];
        if !game
            .players
            .iter()
            .all(|it| it.left.is_none() && verdicts.binds(&SAME_AS_OFFLINE, it.host))
        {
            return;
        }
        let reference = self.played.remove(&index).unwrap_or_else(|| play(game, facts));
        for result in results.iter().filter(|result| result.rank != 0) {
            let seat = game.players.iter().position(|player| player.peer_id == result.peer_id);
            let expected = seat
                .map(|seat| reference.standing(Seat(seat)))
                .and_then(|it| Some((it.rank?, it.score)));
            let holds = expected == Some((result.rank, result.score));
            verdicts.require(&SAME_AS_OFFLINE, &[host], holds, || {
                describe(&host_name(host), game, result, expected)
            });
        }
        // A tape that has run out may still grow.
        let is_seeded = |host| facts.settings.entrant_on(host).strategy().is_reproducible();
        if reference.is_over()
            && results.iter().all(|result| result.rank != 0)
            && game.players.iter().all(|player| is_seeded(player.host))
        {
            self.played.insert(index, reference);
        }
    }
}

fn play(game: &GameRecord, facts: &Facts) -> Game {
    let bots: Vec<_> = game
        .players
        .iter()
        .map(|player| {
            let bot = facts.settings.strategy_on(player.host);
            if bot.is_reproducible() { bot } else { bot.playing(player.tape.clone()) }
        })
        .collect();
    let seats = game.players.iter().zip(&bots);
    let seats: Vec<_> = seats
        .map(|(player, bot)| (player.peer_id.0, bot, pilot_stream(game.session, player.peer_id)))
        .collect();
    let pieces = game.pieces.iter().copied().chain([Piece::ALL[0]; PADDING]);
    play_offline(facts.settings.rules(), game.session.0, &seats, pieces).game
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
