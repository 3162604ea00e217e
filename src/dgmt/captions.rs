//! The notes that can explain a violation, with peers called by their hosts' names.

use super::history::History;
use super::note::BotNote;
use super::server::ServerNote;
use super::wire::PeerId;
use crate::sim::HostId;
use crate::tetris::Exit;

pub(super) fn of_server(note: &ServerNote) -> Option<String> {
    (!matches!(note, ServerNote::AccountCreated { .. } | ServerNote::LoggedIn { .. }))
        .then(|| note.to_string())
}

pub(super) fn of_bot(host: HostId, note: &BotNote, history: &History) -> Option<String> {
    match note {
        BotNote::AcceptedRound { .. }
        | BotNote::Placed { .. }
        | BotNote::Linked { .. }
        | BotNote::HeardChat { .. }
        | BotNote::NearTop { .. }
        | BotNote::SuddenDeath { .. }
        | BotNote::GameOver { .. }
        | BotNote::PlayerOut { exit: Exit::ToppedOut, .. } => None,
        _ => {
            let name = |peer: PeerId| {
                history.game_of(host).map_or_else(|| format!("peer {peer}"), |game| game.name(peer))
            };
            Some(note.in_words(&name))
        }
    }
}
