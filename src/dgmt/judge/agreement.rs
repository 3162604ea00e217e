//! Honest peers never report conflicting results.

use crate::dgmt::judge::history::{History, Seen};
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::ClientMessage;
use crate::sim::{Entry, Findings};

pub(super) const INVARIANT: Entry = Entry {
    name: "agreement",
    summary: "No two honest GAME_ENDs give a player different ranks, or different scores with them",
};

pub(super) fn observe(seen: Seen<'_>, history: &History, findings: &mut Findings) {
    let Seen::ClientSends(packet, ClientMessage::GameEnd { results }) = seen else { return };
    let Some(game) = history.game_of(packet.from).filter(|_| history.is_honest(packet.from)) else {
        return;
    };
    for (other, theirs) in &game.honest_reports {
        for mine in results.iter().filter(|result| result.rank != 0) {
            let conflict =
                theirs.iter().find(|it| it.peer_id == mine.peer_id && it.rank != 0 && *it != mine);
            if let Some(theirs) = conflict {
                let detail = format!(
                    "{} gives {} rank {} with score {}, but {} gave it rank {} with score {}",
                    host_name(packet.from),
                    game.name(mine.peer_id),
                    mine.rank,
                    mine.score,
                    host_name(*other),
                    theirs.rank,
                    theirs.score,
                );
                return findings.violate(INVARIANT.name, &[packet.from, *other], detail);
            }
        }
    }
}
