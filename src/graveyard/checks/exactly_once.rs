//! No move is skipped, made up or applied twice.

use crate::graveyard::history::History;
use crate::graveyard::note::Fact;
use crate::graveyard::settings::host_name;
use crate::sim::{Entry, Findings, HostId};

pub(super) const INVARIANT: Entry = Entry {
    name: "exactly-once",
    summary: "A player applies each of its opponent's moves once, and in order",
};

pub(super) fn judge(host: HostId, fact: &Fact, history: &History, findings: &mut Findings) {
    let Fact::Applied { number, step, .. } = *fact else { return };
    let Some((game, _)) = history.game_of(host) else { return };
    let truth = match game.played(number) {
        Some((made, _)) if made == step => return,
        Some((made, _)) => format!("which was {made}"),
        None => "which has not been made".to_owned(),
    };
    let detail = format!("{} applies {step} as move {number}, {truth}", host_name(host));
    findings.violate(INVARIANT.name, &[host], detail);
}
