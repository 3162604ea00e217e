//! In the end, every replica has its owner's last state.

use super::History;
use crate::sim::{Entry, Findings};

pub(super) const INVARIANT: Entry = Entry {
    name: "convergence",
    summary: "After the faults, every peer has every other's last board",
};

pub(super) fn finish(history: &History, findings: &mut Findings) {
    if let Some(hosts) = history.stale_replica() {
        let [holder, owner] = hosts.map(|host| &history.life(host).name);
        findings.violate(
            INVARIANT.name,
            &hosts,
            format!("{holder} ends without {owner}'s last board"),
        );
    }
}
