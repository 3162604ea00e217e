//! The move that ends a game is not lost because its maker leaves.

use crate::graveyard::history::History;
use crate::graveyard::note::{Fact, Parting};
use crate::graveyard::settings::host_name;
use crate::sim::{Entry, Findings, HostId};

pub(super) const INVARIANT: Entry = Entry {
    name: "last-move",
    summary: "Nobody leaves a finished game while its opponent still waits for a move",
};

pub(super) fn judge(host: HostId, fact: &Fact, history: &History, findings: &mut Findings) {
    if let Fact::HungUp { reason: Parting::GameOver } = fact
        && let Some((game, _)) = history.game_of(host)
        && let Some(opponent) = history.opponent_of(host)
        && opponent.moves < game.board().moves()
    {
        let (who, whom, last) = (host_name(host), host_name(opponent.host), game.board().moves());
        let detail = format!("{who} leaves {} before {whom} has move {last}", game.name);
        findings.violate(INVARIANT.name, &[host, opponent.host], detail);
    }
}
