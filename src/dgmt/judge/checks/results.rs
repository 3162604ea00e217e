//! Honest peers never report conflicting results.

use crate::dgmt::judge::rules::{REPORT_LISTS_PLAYERS, REPORTS_AGREE};
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::Peers;
use crate::dgmt::wire::{ClientMessage, PeerId, PlayerResult};
use crate::sim::{HostId, Verdicts};

#[derive(Default)]
pub(crate) struct Results;

impl Check for Results {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        if let Event::ClientSends(packet, ClientMessage::GameEnd { results }) = event {
            compare(packet.from, results, facts, verdicts);
        }
    }
}

fn compare(host: HostId, results: &[PlayerResult], facts: &Facts, verdicts: &mut Verdicts) {
    let Some(game) = facts.game_of(host) else { return };
    let mut listed: Vec<PeerId> = results.iter().map(|result| result.peer_id).collect();
    listed.sort_unstable();
    let players: Vec<PeerId> = game.players.iter().map(|player| player.peer_id).collect();
    verdicts.require(&REPORT_LISTS_PLAYERS, &[host], listed == players, || {
        let (name, listed, players) = (host_name(host), Peers(&listed), Peers(&players));
        format!("{name} reports on {listed}, but the game had {players}")
    });
    for (other, theirs) in &game.honest_reports {
        let conflict = results.iter().filter(|mine| mine.rank != 0).find_map(|mine| {
            let differs =
                |it: &&PlayerResult| it.peer_id == mine.peer_id && it.rank != 0 && *it != mine;
            let theirs = theirs.iter().find(differs)?;
            Some(format!(
                "{} gives {} rank {} with score {}, but {} gave it rank {} with score {}",
                host_name(host),
                game.name(mine.peer_id),
                mine.rank,
                mine.score,
                host_name(*other),
                theirs.rank,
                theirs.score,
            ))
        });
        verdicts.judge(&REPORTS_AGREE, &[host, *other], conflict);
    }
}
