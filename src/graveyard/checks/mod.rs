//! The invariants, one a file. They see the trace, and nothing inside a node.

mod agreement;
mod exactly_once;
mod last_move;
mod legal_moves;
mod liveness;
mod silence;
#[cfg(test)]
mod tests;
mod two_players;

pub(super) use self::liveness::Liveness;
pub(super) use self::silence::Silence;
pub(super) use self::two_players::TwoPlayers;
use super::history::History;
use super::note::Fact;
use crate::sim::{Entry, Findings, HostId};

pub(super) const INVARIANTS: [Entry; 7] = [
    agreement::INVARIANT,
    exactly_once::INVARIANT,
    last_move::INVARIANT,
    legal_moves::INVARIANT,
    two_players::INVARIANT,
    silence::INVARIANT,
    liveness::INVARIANT,
];

/// Judges what a bot says of its game, before the history takes it in.
pub(super) fn judge(host: HostId, fact: &Fact, history: &History, findings: &mut Findings) {
    exactly_once::judge(host, fact, history, findings);
    agreement::judge(host, fact, history, findings);
    last_move::judge(host, fact, history, findings);
    legal_moves::judge(host, fact, history, findings);
}
