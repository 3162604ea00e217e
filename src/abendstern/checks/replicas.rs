//! A replica shows the states of its owner, in their order, and in the end the last.

use std::collections::BTreeMap;

use super::History;
use super::rules::{LAST_BOARD, NEVER_BACK, TRUE_STATE};
use crate::abendstern::note::{Fact, State};
use crate::sim::{HostId, Verdicts};

#[derive(Default)]
pub(super) struct Check {
    /// Each state's place in the order of publishing.
    published: BTreeMap<(HostId, State), usize>,
    /// By holder and owner: the place of what the replica on their link shows.
    shown: BTreeMap<(HostId, HostId), usize>,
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
            Fact::Published { state, .. } => {
                let place = self.published.len();
                self.published.entry((host, *state)).or_insert(place);
            }
            Fact::Joined { peer, .. } if let Some(owner) = history.player(peer) => {
                self.shown.remove(&(host, owner));
            }
            Fact::Mirrored { peer, state } if let Some(owner) = history.player(peer) => {
                let (holder, place) = (history.name(host), self.published.get(&(owner, *state)));
                verdicts.require(&TRUE_STATE, &[host, owner], place.is_some(), || {
                    format!("{holder} shows a board that {peer} never had")
                });
                if let Some(&place) = place
                    && let Some(before) = self.shown.insert((host, owner), place)
                {
                    verdicts.require(&NEVER_BACK, &[host, owner], before <= place, || {
                        format!("{holder} goes back to an earlier board of {peer}")
                    });
                }
            }
            _ => {}
        }
    }
}

pub(super) fn finish(history: &History, verdicts: &mut Verdicts) {
    let stale = history.stale_replica();
    let flaw = stale.map(|hosts| {
        let [holder, owner] = hosts.map(|host| history.name(host));
        format!("{holder} ends without {owner}'s last board")
    });
    verdicts.judge(&LAST_BOARD, stale.as_slice().as_flattened(), flaw);
}
