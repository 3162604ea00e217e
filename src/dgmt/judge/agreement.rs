//! Honest peers never report conflicting results.

use super::checks::server::LOBBY;
use super::rule::{Basis, Breach};
use crate::dgmt::judge::history::History;
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::Peers;
use crate::dgmt::wire::{PeerId, PlayerResult};
use crate::sim::{Entry, Findings, HostId};

pub(super) const INVARIANT: Entry = Entry {
    name: "agreement",
    summary: "No two honest GAME_ENDs give a player different ranks, or different scores with them",
};

pub(super) fn reports(
    host: HostId,
    results: &[PlayerResult],
    history: &History,
    findings: &mut Findings,
) {
    let Some(game) = history.game_of(host) else { return };
    let mut listed: Vec<PeerId> = results.iter().map(|result| result.peer_id).collect();
    listed.sort_unstable();
    let players: Vec<PeerId> = game.players.iter().map(|player| player.peer_id).collect();
    if listed != players {
        let text = format!(
            "{} reports on {}, but the game had {}",
            host_name(host),
            Peers(&listed),
            Peers(&players)
        );
        Breach::new(LOBBY, Basis::Spec("3.15"), &[host], text).report(findings);
    }
    for (other, theirs) in game.honest_reports.iter().filter(|(other, _)| history.is_honest(*other))
    {
        for mine in results.iter().filter(|result| result.rank != 0) {
            let conflict =
                theirs.iter().find(|it| it.peer_id == mine.peer_id && it.rank != 0 && *it != mine);
            if let Some(theirs) = conflict {
                let detail = format!(
                    "{} gives {} rank {} with score {}, but {} gave it rank {} with score {}",
                    host_name(host),
                    game.name(mine.peer_id),
                    mine.rank,
                    mine.score,
                    host_name(*other),
                    theirs.rank,
                    theirs.score,
                );
                return findings.violate(INVARIANT.name, &[host, *other], detail);
            }
        }
    }
}
