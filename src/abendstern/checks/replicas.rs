//! A replica only ever shows a state that its owner had.

use std::collections::BTreeSet;

use super::History;
use crate::abendstern::note::{Fact, State};
use crate::sim::{Entry, Findings, HostId};

pub(super) const INVARIANT: Entry =
    Entry { name: "replicas", summary: "A replica only ever shows a state that its owner had" };

#[derive(Default)]
pub(super) struct Check {
    published: BTreeSet<(HostId, State)>,
}

impl Check {
    pub(super) fn judge(
        &mut self,
        host: HostId,
        fact: &Fact,
        history: &History,
        findings: &mut Findings,
    ) {
        match fact {
            Fact::Published { state, .. } => self.published.extend([(host, *state)]),
            Fact::Mirrored { peer, state } => {
                if let Some(owner) = history.player(peer)
                    && !self.published.contains(&(owner, *state))
                {
                    let detail =
                        format!("{} shows a board that {peer} never had", history.life(host).name);
                    findings.violate(INVARIANT.name, &[host, owner], detail);
                }
            }
            _ => {}
        }
    }
}
