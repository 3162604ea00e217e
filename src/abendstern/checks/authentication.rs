//! No one joins unauthenticated.

use super::History;
use crate::abendstern::note::Fact;
use crate::sim::{Entry, Findings, HostId};

pub(super) const INVARIANT: Entry =
    Entry { name: "authentication", summary: "Only those who were given a proof are admitted" };

pub(super) fn judge(host: HostId, fact: &Fact, history: &History, findings: &mut Findings) {
    if let Fact::Joined { peer, .. } = fact
        && history.player(peer).is_none()
    {
        let detail = format!("{} admits {peer}, who has no proof", history.life(host).name);
        findings.violate(INVARIANT.name, &[host], detail);
    }
}
