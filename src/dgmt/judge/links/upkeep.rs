//! Wanted links come up, are kept alive and stay up, and the rest are released.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::{Contact, INVARIANT, Link, Links};
use crate::dgmt::Topology;
use crate::dgmt::judge::conditions::{LATENESS, Need};
use crate::dgmt::judge::history::History;
use crate::dgmt::judge::liveness;
use crate::dgmt::judge::rule::{Basis, Breach, Verdict};
use crate::dgmt::judge::stays::Stay;
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::PeerId;
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

const SILENCE: Duration = Duration::from_secs(60);
const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// After a longer quiet, a delay of 45 s is enough to get a client dropped.
pub(super) const LONGEST_QUIET: Duration = Duration::from_secs(15);
const HANDSHAKE_STEP: Duration = Duration::from_secs(4);
/// Time for a lost dial, and then for the other end's.
const TIME_TO_LINK: Duration = Duration::from_secs(10);

pub(super) fn breach(basis: Basis, host: HostId, other: HostId, what: &str) -> Verdict {
    let text = format!("{} {}", host_name(host), what.replace("{}", &host_name(other)));
    Err(Breach::new(INVARIANT, basis, &[host, other], text))
}

impl Links {
    /// `host` closes its end, or learns that the connection is closed.
    pub(super) fn closes(
        &self,
        now: Time,
        connection: ConnectionId,
        host: HostId,
        history: &History,
    ) -> Verdict {
        let Some(link) = self.get(connection).filter(|link| link.is_whole()) else { return Ok(()) };
        let (end, other) = (link.end(host), link.other(host));
        let is_silent = history.conditions.local(host, now) - end.last_heard >= SILENCE;
        if host == SERVER
            && is_silent
            && history.is_honest(other)
            && history.stays.uplink(other) == Some(connection)
        {
            return brought_silence_on_itself(now, link, other, history);
        }
        let (Some((peer, _)), Some(stay)) = (end.peer, history.stays.of(host)) else {
            return Ok(());
        };
        let is_doubled = self.is_spare(connection, link, host, [stay.me, peer]);
        let is_refitted = stay.changed.0 == now
            && history.settings.topology.unwrap_or_default() != Topology::Mesh;
        let has_ground = is_silent
            || is_doubled
            || is_refitted
            || !stay.fellows.contains_key(&peer)
            || !history.is_honest(other);
        if has_ground || !history.is_ours(host) {
            Ok(())
        } else {
            breach(Basis::Ours, host, other, "closes a healthy link to {}")
        }
    }

    pub(in crate::dgmt::judge) fn sweep(&mut self, now: Time, history: &History) -> Verdict {
        for host in history.settings.bot_hosts().filter(|host| history.is_honest(*host)) {
            let mut open = self.open_at(host).filter(|(_, link)| !link.is_reset);
            open.try_for_each(|(connection, link)| {
                is_kept_up(now, connection, link, host, history)
            })?;
        }
        self.finds_missing_links(now, history)
    }

    /// A bot that is done has nothing open.
    pub(in crate::dgmt::judge) fn is_released(&self, host: HostId) -> Verdict {
        let left_over = self.open_at(host).find(|(_, link)| !link.is_reset);
        left_over.map_or(Ok(()), |(_, link)| {
            breach(Basis::Ours, host, link.other(host), "is done, but still has a connection to {}")
        })
    }

    fn finds_missing_links(&mut self, now: Time, history: &History) -> Verdict {
        let (conditions, was_missing) = (&history.conditions, std::mem::take(&mut self.missing));
        let able = |host: HostId| {
            history
                .stays
                .of(host)
                .filter(|_| history.is_ours(host) && conditions.disables(host, now).is_none())
        };
        let mut missing = BTreeMap::new();
        for (host, stay) in
            history.settings.bot_hosts().filter_map(|host| Some((host, able(host)?)))
        {
            let contacts = self.contacts(host, None, now);
            for other in wanted_later_members(stay, history)
                .filter(|other| contacts[other.0] == Contact::None)
            {
                let Some(theirs) = able(other)
                    .filter(|it| it.session == stay.session && members(it) == members(stay))
                else {
                    continue;
                };
                if conditions.separates([host, other], Need::Meet, now).is_none()
                    && !has_a_double(host, stay, history)
                    && !has_a_double(other, theirs, history)
                {
                    let since = was_missing
                        .get(&[host, other])
                        .map_or(now, |since| stay.changed.0.max(theirs.changed.0).max(*since));
                    missing.insert([host, other], since);
                }
            }
        }
        self.missing = missing;
        let is_overdue =
            |(_, since): &(&[HostId; 2], &Time)| now - **since > conditions.allowance(TIME_TO_LINK);
        // In 1.1.0.1 anyone can take a link's place.
        let is_due = history.defences.has(Defence::HandshakeTimeout)
            && (history.settings.revision.authenticates_links() || !history.has_cheats());
        match self.missing.iter().find(is_overdue).filter(|_| is_due) {
            Some((&[host, other], since)) => breach(
                Basis::Spec("4"),
                host,
                other,
                &format!(
                    "has had no link to {{}} for {} s, with nothing in the way",
                    (now - *since).as_secs()
                ),
            ),
            None => Ok(()),
        }
    }
}

/// After a server's restart, a host that has not noticed may hold the same ids. 1.1.0.1 cannot tell them apart.
fn has_a_double(host: HostId, stay: &Stay, history: &History) -> bool {
    let mut others = history
        .settings
        .bot_hosts()
        .filter(|other| *other != host)
        .filter_map(|other| history.stays.of(other));
    !history.settings.revision.authenticates_links()
        && others.any(|it| (it.lobby, it.me) == (stay.lobby, stay.me))
}

fn members(stay: &Stay) -> BTreeSet<PeerId> {
    stay.fellows.keys().copied().chain([stay.me]).collect()
}

/// Whether the topology joins the members at two places, the earlier first.
pub(super) fn is_wanted([first, second]: [usize; 2], stay: &Stay, history: &History) -> bool {
    match history.settings.topology.unwrap_or_default() {
        Topology::Mesh => true,
        Topology::Ring => second == first + 1 || (first, second) == (0, stay.fellows.len()),
        Topology::Star => first == 0,
        Topology::Tree => second == 2 * first + 1 || second == 2 * first + 2,
    }
}

/// The hosts that the topology has `stay`'s owner dial.
fn wanted_later_members(stay: &Stay, history: &History) -> impl Iterator<Item = HostId> {
    let own = stay.fellows.range(..stay.me).count();
    (own + 1..)
        .zip(stay.fellows.range(stay.me..))
        .filter(move |(place, _)| is_wanted([own, *place], stay, history))
        .filter_map(|(_, (_, it))| it.host)
}

fn is_kept_up(
    now: Time,
    connection: ConnectionId,
    link: &Link,
    host: HostId,
    history: &History,
) -> Verdict {
    let (end, other, is_ours) = (link.end(host), link.other(host), history.is_ours(host));
    let has_passed = |since: Time, limit: Duration| {
        history.conditions.awake_for(host, since, now) > limit + LATENESS
    };
    let (stay, is_uplink) =
        (history.stays.latest(host), history.stays.uplink(host) == Some(connection));
    let is_stale = |stay: &Stay, (peer, entered)| {
        stay.is_over || stay.entered != entered || !stay.fellows.contains_key(&peer)
    };
    let (basis, flaw) = match end.peer {
        Some(peer)
            if is_ours
                && stay.is_some_and(|stay| {
                    is_stale(stay, peer) && has_passed(stay.changed.1, Duration::ZERO)
                }) =>
        {
            (Basis::Spec("3.10"), "keeps its link to {}, though one of them has left the lobby")
        }
        Some(_) if is_ours && has_passed(end.last_heard, SILENCE) => {
            (Basis::Ours, "keeps its link to {} after 60 s of silence")
        }
        None if is_ours
            && other != SERVER
            && history.defences.has(Defence::HandshakeTimeout)
            && has_passed(end.last_heard, HANDSHAKE_STEP) =>
        {
            (Basis::Ours, "waits for more than 4 s for a step of its handshake with {}")
        }
        None if !is_uplink => return Ok(()),
        _ if has_passed(end.last_sent, SILENCE) => (
            Basis::Spec(if is_uplink { "3.2" } else { "4.4" }),
            "has sent {} nothing for over 60 s",
        ),
        _ if is_ours
            && history.defences.has(Defence::EarlyKeepAlive)
            && has_passed(end.last_sent, KEEP_ALIVE) =>
        {
            (Basis::Ours, "has sent {} nothing for over 10 s")
        }
        _ => return Ok(()),
    };
    breach(basis, host, other, flaw)
}

/// The server drops a client for silence. That is the faults' doing if the client spoke in time.
fn brought_silence_on_itself(now: Time, link: &Link, client: HostId, history: &History) -> Verdict {
    let end = link.end(client);
    let hindered = match end.probe {
        Some(probe) => {
            Some(now - probe.sent).filter(|held| probe.is_late && *held < SILENCE - LONGEST_QUIET)
        }
        None => (history.conditions.awake_for(client, end.last_sent, now) > LONGEST_QUIET)
            .then_some(Duration::ZERO),
    };
    let Some(hindered) = hindered else { return Ok(()) };
    let (name, hindered) = (host_name(client), hindered.as_secs_f64());
    let text = format!(
        "the server drops {name} for silence, though faults held its keep-alive up for only {hindered:.1} s"
    );
    Err(Breach::new(liveness::INVARIANT, Basis::Spec("3.2"), &[client, SERVER], text))
}
