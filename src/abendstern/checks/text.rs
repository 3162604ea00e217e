//! On each link, sequential text arrives in order and exactly once.

use std::collections::{BTreeMap, VecDeque};

use super::History;
use crate::abendstern::note::{Fact, Ports};
use crate::sim::{Entry, Findings, HostId};

pub(super) const INVARIANT: Entry = Entry {
    name: "text-order",
    summary: "On a link, sequential text arrives in order and exactly once",
};

#[derive(Default)]
pub(super) struct Check {
    /// By speaker, listener and the speaker's view of the ports.
    unheard: BTreeMap<(HostId, HostId, Ports), VecDeque<String>>,
}

impl Check {
    pub(super) fn judge(
        &mut self,
        host: HostId,
        fact: &Fact,
        history: &History,
        findings: &mut Findings,
    ) {
        let (Fact::Said { peer, ports, text } | Fact::Heard { peer, ports, text }) = fact else {
            return;
        };
        let Some(other) = history.player(peer) else { return };
        if matches!(fact, Fact::Said { .. }) {
            return self.unheard.entry((host, other, *ports)).or_default().push_back(text.clone());
        }
        let next = self.unheard.entry((other, host, (ports.1, ports.0))).or_default().pop_front();
        if next.as_ref() != Some(text) {
            let next = next.map_or("nothing".to_owned(), |next| format!("`{next:.40}`"));
            let detail = format!("{} {fact}, where {next} was next", history.life(host).name);
            findings.violate(INVARIANT.name, &[host, other], detail);
        }
    }

    pub(super) fn finish(&self, history: &History, findings: &mut Findings) {
        for (&(from, to, ports), unheard) in &self.unheard {
            let (speaker, listener) = (history.life(from), history.life(to));
            if let Some(text) = unheard.front()
                && speaker.links.get(&listener.name) == Some(&ports)
            {
                let detail =
                    format!("{} never hears `{text:.40}` from {}", listener.name, speaker.name);
                findings.violate(INVARIANT.name, &[from, to], detail);
            }
        }
    }
}
