//! Both players have the same game before them.

use crate::graveyard::history::History;
use crate::graveyard::note::Fact;
use crate::graveyard::settings::host_name;
use crate::sim::{Entry, Findings, HostId};

pub(super) const INVARIANT: Entry = Entry {
    name: "agreement",
    summary: "Both players have the same board after each move, and see the same end",
};

pub(super) fn judge(host: HostId, fact: &Fact, history: &History, findings: &mut Findings) {
    let Some((game, seat)) = history.game_of(host) else { return };
    let Some(opponent) = game.players[seat.other() as usize] else { return };
    let difference = match *fact {
        Fact::Applied { number, board, .. } => {
            game.played(number).filter(|(_, made)| *made != board).map(|(_, made)| {
                let (own, made) = (board.rows().join("/"), made.rows().join("/"));
                format!("has {own} after move {number}, which led to {made}")
            })
        }
        Fact::Finished { verdict } => opponent
            .verdict
            .filter(|theirs| *theirs != verdict)
            .map(|theirs| format!("says \"{verdict}\", and its opponent \"{theirs}\"")),
        _ => None,
    };
    if let Some(difference) = difference {
        let detail = format!("{} {difference}", host_name(host));
        findings.violate(INVARIANT.name, &[host, opponent.host], detail);
    }
}
