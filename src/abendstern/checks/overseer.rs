//! Peers agree on the overseer. While they cannot reach one another, nothing can make them.

use std::collections::BTreeSet;
use std::time::Duration;

use super::History;
use super::rules::{ONE_OVERSEER, READY_WITH_DATA};
use crate::abendstern::names::Mode;
use crate::abendstern::note::Fact;
use crate::sim::{Findings, HostId, Verdicts};

/// A handover also has two overseers, but only until the new one's word has spread.
const HANDOVER: Duration = Duration::from_secs(2);

pub(super) fn look_for_rivals(history: &History, findings: &mut Findings) {
    let reigns = history.living().filter_map(|(_, life)| life.oversees_since);
    if reigns.filter(|&since| findings.now() - since >= HANDOVER).count() > 1 {
        findings.degrade(Mode::TwoOverseers.into());
    }
}

/// Who has heard whom on its present link, as pairs of listener and speaker.
#[derive(Default)]
pub(super) struct Check {
    is_ready: BTreeSet<(HostId, String)>,
    has_briefed: BTreeSet<(HostId, String)>,
}

impl Check {
    pub(super) fn judge(
        &mut self,
        host: HostId,
        fact: &Fact,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        match fact {
            Fact::Joined { peer, .. } => {
                self.is_ready.remove(&(host, peer.clone()));
                self.has_briefed.remove(&(host, peer.clone()));
            }
            Fact::Heard { peer, text, .. } if text.starts_with('R') => {
                self.is_ready.extend([(host, peer.clone())])
            }
            Fact::Heard { peer, text, .. } if text.starts_with('s') => {
                self.has_briefed.extend([(host, peer.clone())])
            }
            Fact::Ready { .. } => {
                let any = |heard: &BTreeSet<_>| {
                    history
                        .life(host)
                        .links
                        .keys()
                        .any(|peer| heard.contains(&(host, peer.clone())))
                };
                if any(&self.is_ready) {
                    verdicts.require(&READY_WITH_DATA, &[host], any(&self.has_briefed), || {
                        format!(
                            "{} is ready to oversee, and has not got the game's data",
                            history.name(host)
                        )
                    });
                }
            }
            _ => {}
        }
    }
}

pub(super) fn finish(history: &History, verdicts: &mut Verdicts) {
    let dissent = history.dissent();
    let flaw = dissent.map(|[host, rightful]| {
        let follows = history.life(host).overseer.as_deref().unwrap_or("nobody");
        format!("{} follows {follows}, not {}", history.name(host), history.name(rightful))
    });
    verdicts.judge(&ONE_OVERSEER, dissent.as_slice().as_flattened(), flaw);
}
