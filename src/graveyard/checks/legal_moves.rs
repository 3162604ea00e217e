//! The bots keep to the rules, which nothing in the protocol enforces.

use crate::graveyard::history::History;
use crate::graveyard::note::Fact;
use crate::graveyard::settings::host_name;
use crate::sim::{Entry, Findings, HostId};

pub(super) const INVARIANT: Entry =
    Entry { name: "legal-moves", summary: "Every move is legal, and made in turn" };

pub(super) fn judge(host: HostId, fact: &Fact, history: &History, findings: &mut Findings) {
    let Fact::Moved { step, .. } = *fact else { return };
    let Some((game, seat)) = history.game_of(host) else { return };
    let board = game.board();
    let offence = if board.turn() != seat {
        "out of turn".to_owned()
    } else if !board.legal_moves().contains(&step) {
        format!("against the rules, on {}", board.rows().join("/"))
    } else {
        return;
    };
    findings.violate(
        INVARIANT.name,
        &[host],
        format!("{} plays {step} {offence}", host_name(host)),
    );
}
