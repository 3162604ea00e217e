//! The notes that can explain a violation, with peers called by their hosts' names.

use crate::dgmt::judge::Facts;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::server::ServerNote;
use crate::dgmt::wire::PeerId;
use crate::sim::HostId;
use crate::tetris::Exit;

pub(crate) fn of_server(note: &ServerNote) -> Option<String> {
    (!matches!(note, ServerNote::AccountCreated { .. } | ServerNote::LoggedIn { .. }))
        .then(|| note.to_string())
}

pub(crate) fn of_bot(host: HostId, note: &BotNote, facts: &Facts) -> Option<String> {
    match note {
        BotNote::Linked { .. } if facts.game_of(host).is_none() => None,
        BotNote::AcceptedRound { .. }
        | BotNote::Placed { .. }
        | BotNote::HeardChat { .. }
        | BotNote::NearTop { .. }
        | BotNote::SuddenDeath { .. }
        | BotNote::GameOver { .. }
        | BotNote::PlayerOut { exit: Exit::ToppedOut, .. } => None,
        _ => {
            let name = |peer: PeerId| {
                facts.game_of(host).map_or_else(|| format!("peer {peer}"), |game| game.name(peer))
            };
            Some(note.in_words(&name))
        }
    }
}
