//! No honest peer is named a cheat.

use crate::dgmt::judge::history::{History, Seen};
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::BotNote;
use crate::sim::{Entry, Findings};

pub(super) const INVARIANT: Entry =
    Entry { name: "fairness", summary: "No honest peer names another a cheat" };

pub(super) fn observe(seen: Seen<'_>, history: &History, findings: &mut Findings) {
    if let Seen::BotSays(accuser, BotNote::CaughtCheat(proof)) = seen
        && history.is_honest(accuser)
        && let Some(accused) = history.game_of(accuser).and_then(|game| game.player(proof.peer_id))
        && history.is_honest(accused.host)
    {
        let (by, whom) = (host_name(accuser), host_name(accused.host));
        let detail = format!("{by} names {whom}, who is honest, a cheat: {}", proof.evidence);
        findings.violate(INVARIANT.name, &[accuser, accused.host], detail);
    }
}
