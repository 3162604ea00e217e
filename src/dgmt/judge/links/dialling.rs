//! Who dials whom, and which of two links stays.

use std::time::Duration;

use super::upkeep::{breach, is_wanted};
use super::{Link, Links};
use crate::dgmt::Topology;
use crate::dgmt::judge::conditions::LATENESS;
use crate::dgmt::judge::history::History;
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::judge::stays::Phase;
use crate::dgmt::wire::PeerId;
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

const WIDENING: Duration = Duration::from_secs(8);

const REDIAL: Duration = Duration::from_millis(300);
const EAGER_DIALS: u32 = 250;
const SLOW_REDIAL: Duration = Duration::from_secs(2);
/// How long the later member leaves a link to the earlier.
const DEFERENCE: Duration = Duration::from_secs(4);

/// One host's dealings with another. Times are by its own clock.
#[derive(Default)]
pub(super) struct Dials {
    count: u32,
    last: Time,
    /// When a connection between them last ended.
    pub(super) closed: Time,
}

impl Links {
    pub(super) fn dials(
        &mut self,
        now: Time,
        [host, other]: [HostId; 2],
        history: &History,
    ) -> Verdict {
        let stay = history.stays.of(host).filter(|_| history.is_ours(host));
        let Some(stay) = stay else { return Ok(()) };
        // A host that has come back may hold its old seat as well.
        let mut seats = stay.fellows.iter().filter(|(_, it)| it.host == Some(other));
        let (Some((&peer, fellow)), None) = (seats.next(), seats.next()) else { return Ok(()) };
        let is_linked = self
            .open_at(host)
            .any(|(_, link)| link.is_whole() && link.end(host).peer == Some((peer, stay.entered)));
        let place = |id: PeerId| stay.fellows.range(..id).count() + usize::from(stay.me < id);
        let (first, second) = (place(peer.min(stay.me)), place(peer.max(stay.me)));
        let waited = history.conditions.local(host, now) - stay.since;
        let may_have_stalled = stay.phase > Phase::Loading
            || (stay.phase == Phase::Loading && waited + LATENESS >= WIDENING);
        let (conditions, dials) =
            (&history.conditions, self.dials.entry([host, other]).or_default());
        let (local, is_earlier) = (conditions.local(host, now), stay.me < peer);
        let last = std::mem::replace(&mut dials.last, local);
        dials.count += 1;
        // Outside a mesh, a change of members may have undone a dial and then called for it again.
        let is_mesh = history.settings.topology.unwrap_or_default() == Topology::Mesh;
        let fitted = if is_mesh { fellow.since } else { stay.changed.1 };
        let soonest = match (is_earlier, last >= fitted) {
            (true, false) => fellow.since,
            (true, true) => last + REDIAL,
            (false, _) => last.max(fellow.since) + DEFERENCE,
        };
        let pause = if dials.count > EAGER_DIALS { SLOW_REDIAL } else { REDIAL };
        let is_late = is_earlier
            && is_wanted([first, second], stay, history)
            && conditions.has_missed(host, dials.closed.max(stay.changed.1) + pause, now);
        let lapse = if is_linked && history.is_honest(other) {
            "dials {}, though it has a link to it".to_owned()
        } else if !may_have_stalled && !is_wanted([first, second], stay, history) {
            "dials {} before any stall, though the topology does not join them".to_owned()
        } else if local < soonest {
            format!("dials {{}} {} ms before its turn", (soonest - local).as_millis())
        } else if is_late {
            "dials {} late, though it is the earlier member".to_owned()
        } else {
            return Ok(());
        };
        breach(Basis::Ours, host, other, &lapse)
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
