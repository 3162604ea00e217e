//! Who dials whom, and which of two links stays.

use std::time::Duration;

use super::upkeep::{breach, is_wanted};
use super::{Link, Links};
use crate::dgmt::judge::conditions::LATENESS;
use crate::dgmt::judge::history::History;
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::judge::stays::Phase;
use crate::dgmt::wire::PeerId;
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

const WIDENING: Duration = Duration::from_secs(8);

impl Links {
    pub(super) fn dials(
        &self,
        now: Time,
        [host, other]: [HostId; 2],
        history: &History,
    ) -> Verdict {
        let stay = history.stays.of(host).filter(|_| history.is_ours(host));
        let Some(stay) = stay else { return Ok(()) };
        // A host that has come back may hold its old seat as well.
        let mut seats = stay.fellows.iter().filter(|(_, it)| it.host == Some(other));
        let (Some((&peer, _)), None) = (seats.next(), seats.next()) else { return Ok(()) };
        let is_linked = self
            .open_at(host)
            .any(|(_, link)| link.is_whole() && link.end(host).peer == Some((peer, stay.entered)));
        let place = |id: PeerId| stay.fellows.range(..id).count() + usize::from(stay.me < id);
        let (first, second) = (place(peer.min(stay.me)), place(peer.max(stay.me)));
        let waited = history.conditions.local(host, now) - stay.since;
        let may_have_stalled = stay.phase > Phase::Loading
            || (stay.phase == Phase::Loading && waited + LATENESS >= WIDENING);
        if is_linked && history.is_honest(other) {
            breach(Basis::Ours, host, other, "dials {}, though it has a link to it")
        } else if !may_have_stalled && !is_wanted([first, second], stay, history) {
            breach(
                Basis::Ours,
                host,
                other,
                "dials {} before any stall, though the topology does not join them",
            )
        } else {
            Ok(())
        }
    }

    /// Whether `host` may close a link because it has another to the same peer. Of two that cross, both
    /// ends must keep the earlier member's, or each would close the one that the other keeps.
    pub(super) fn is_spare(
        &self,
        connection: ConnectionId,
        link: &Link,
        host: HostId,
        [me, peer]: [PeerId; 2],
    ) -> bool {
        let is_preferred = |link: &Link| (link.dialler == Some(host)) == (me < peer);
        let mut twins =
            self.neighbours(host).filter(|&(twin, _, id)| twin != connection && id == peer);
        twins.any(|(twin, ..)| !is_preferred(link) || self.get(twin).is_some_and(is_preferred))
    }
}
