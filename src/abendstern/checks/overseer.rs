//! Peers agree on the overseer. While they cannot reach one another, nothing can make them.

use std::time::Duration;

use super::History;
use crate::abendstern::names::Mode;
use crate::sim::{Entry, Findings};

pub(super) const INVARIANT: Entry = Entry {
    name: "overseer",
    summary: "After the faults, all follow the ready peer with the lowest numeric id",
};

/// A handover also has two overseers, but only until the new one's word has spread.
const HANDOVER: Duration = Duration::from_secs(2);

pub(super) fn look_for_rivals(history: &History, findings: &mut Findings) {
    let reigns = history.living().filter_map(|(_, life)| life.oversees_since);
    if reigns.filter(|&since| findings.now() - since >= HANDOVER).count() > 1 {
        findings.degrade(Mode::TwoOverseers.into());
    }
}

pub(super) fn finish(history: &History, findings: &mut Findings) {
    if let Some(hosts) = history.dissent() {
        let [life, rightful] = hosts.map(|host| history.life(host));
        let follows = life.overseer.as_deref().unwrap_or("nobody");
        let detail = format!("{} follows {follows}, not {}", life.name, rightful.name);
        findings.violate(INVARIANT.name, &hosts, detail);
    }
}
