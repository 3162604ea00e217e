//! Nobody is named a cheat without a ground. No frame accuses, so this reads the accuser's note.

use super::audit::foul_of;
use super::duties::{Excuse, Facts};
use super::rule::{Basis, Breach};
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::Accusation;
use crate::sim::{Entry, HostId};

pub(super) const INVARIANT: Entry = Entry {
    name: "fairness",
    summary: "An honest peer names a cheat only for a fork, a broken chain or a foul that is on the wire",
};

pub(super) fn accuses(
    accuser: HostId,
    proof: &Accusation,
    facts: Facts<'_>,
) -> Result<Option<Excuse>, Breach> {
    let history = facts.history;
    let Some(index) = history.membership(accuser).and_then(|member| member.game) else {
        return Ok(None);
    };
    let (game, ledger) = (&history.games.all[index], &facts.rounds.games[index].ledger);
    let Some(seat) = game.seat_of(proof.peer_id) else { return Ok(None) };
    let (accused, deed) =
        (game.players[seat].host, format!("names {} a cheat", game.name(proof.peer_id)));
    let ground = || {
        ledger.chains[seat].flaw.clone().or_else(|| foul_of(seat, accuser, game, ledger, history))
    };
    let (by, whom) = (host_name(accuser), host_name(accused));
    let text = match (!history.is_honest(accused)).then(ground) {
        Some(Some(ground)) => {
            return Ok(Some(Excuse { at: facts.now, host: accuser, deed, ground }));
        }
        Some(None) => {
            format!("{by} {deed}, though its signed rounds are sound: {}", proof.evidence)
        }
        None => format!("{by} names {whom}, who is honest, a cheat: {}", proof.evidence),
    };
    Err(Breach::new(INVARIANT, Basis::Ours, &[accuser, accused], text))
}
