//! Every connection, and who each end takes the other to be.

mod dialling;
mod handshake;
mod upkeep;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use self::dialling::Dials;
use self::handshake::Handshakes;
use super::conditions::Conditions;
use super::history::History;
use super::rule::Verdict;
use crate::dgmt::wire::PeerId;
use crate::sim::{ConnectionId, Entry, FaultKind, Happening, HostId, Packet, Reach};
use crate::time::Time;

pub(super) const INVARIANT: Entry = Entry {
    name: "links",
    summary: "Handshakes are checked; wanted links come up, are kept alive and stay up; and the rest are released",
};

/// A frame that takes longer than this is held up.
const SLOW: Duration = Duration::from_secs(3);

/// One of the frames on their way, which shows how long they take.
#[derive(Clone, Copy)]
struct Probe {
    id: u64,
    sent: Time,
    /// Whether its sender had been quiet for too long before it.
    is_late: bool,
}

#[derive(Default)]
struct End {
    is_closed: bool,
    /// Once the handshake is done: who is at the other end, and when this host entered that lobby.
    peer: Option<(PeerId, Time)>,
    /// By the host's own clock.
    last_sent: Time,
    last_heard: Time,
    probe: Option<Probe>,
}

struct Link {
    /// In rising order, as are `ends`.
    hosts: [HostId; 2],
    ends: [End; 2],
    /// A fault has ended it, which an end may never be told.
    is_reset: bool,
    opened: Time,
    dialler: Option<HostId>,
}

impl Link {
    fn side(&self, host: HostId) -> usize {
        usize::from(self.hosts[1] == host)
    }

    fn end(&self, host: HostId) -> &End {
        &self.ends[self.side(host)]
    }

    fn end_mut(&mut self, host: HostId) -> &mut End {
        &mut self.ends[self.side(host)]
    }

    fn other(&self, host: HostId) -> HostId {
        self.hosts[1 - self.side(host)]
    }

    fn is_whole(&self) -> bool {
        !self.is_reset && self.ends.iter().all(|end| !end.is_closed)
    }
}

/// How two hosts stand towards each other.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Contact {
    #[default]
    None,
    Slow,
    Good,
}

pub(super) struct Links {
    all: Vec<Option<Link>>,
    /// By host, those whose end it has open.
    open: Vec<BTreeSet<ConnectionId>>,
    handshakes: Handshakes,
    /// Since when two hosts have lacked a link that they should have, and could.
    missing: BTreeMap<[HostId; 2], Time>,
    /// By the host that dials, and the other.
    dials: BTreeMap<[HostId; 2], Dials>,
}

impl Links {
    pub(super) fn new(hosts: usize) -> Self {
        Self {
            all: Vec::new(),
            open: vec![BTreeSet::new(); hosts],
            handshakes: Handshakes::default(),
            missing: BTreeMap::new(),
            dials: BTreeMap::new(),
        }
    }

    fn get(&self, connection: ConnectionId) -> Option<&Link> {
        self.all.get(connection.0)?.as_ref()
    }

    fn get_mut(&mut self, connection: ConnectionId) -> Option<&mut Link> {
        self.all.get_mut(connection.0)?.as_mut()
    }

    /// A dial may be given up before it opens.
    fn entry(&mut self, connection: ConnectionId, [a, b]: [HostId; 2]) -> &mut Link {
        self.all.resize_with(self.all.len().max(connection.0 + 1), || None);
        self.all[connection.0].get_or_insert_with(|| Link {
            hosts: [a.min(b), a.max(b)],
            ends: Default::default(),
            is_reset: false,
            opened: Time::ZERO,
            dialler: None,
        })
    }

    fn open_at(&self, host: HostId) -> impl Iterator<Item = (ConnectionId, &Link)> {
        self.open[host.0].iter().filter_map(|&connection| Some((connection, self.get(connection)?)))
    }

    /// Whom `host` has shaken hands with on a connection that it still has.
    pub(super) fn peer_on(&self, connection: ConnectionId, host: HostId) -> Option<PeerId> {
        let end = self.get(connection)?.end(host);
        end.peer.filter(|_| !end.is_closed).map(|(peer, _)| peer)
    }

    /// The links on which `host` can speak to a peer, with that peer's host and id.
    pub(super) fn neighbours(
        &self,
        host: HostId,
    ) -> impl Iterator<Item = (ConnectionId, HostId, PeerId)> {
        let usable = self.open_at(host).filter(|(_, link)| !link.is_reset);
        usable.filter_map(move |(connection, link)| {
            Some((connection, link.other(host), link.end(host).peer?.0))
        })
    }

    /// Whether `host` takes itself to have a link to `peer`. It may not know of a reset.
    pub(super) fn counts_on(&self, host: HostId, peer: PeerId) -> bool {
        self.open_at(host).any(|(_, link)| link.end(host).peer.is_some_and(|(it, _)| it == peer))
    }

    pub(super) fn linked_since(&self, host: HostId, other: HostId) -> Option<Time> {
        let (connection, ..) =
            self.neighbours(host).find(|(_, neighbour, _)| *neighbour == other)?;
        Some(self.get(connection)?.opened)
    }

    /// Whether the other end or a fault has ended a connection.
    pub(super) fn is_broken(&self, connection: ConnectionId) -> bool {
        self.get(connection).is_none_or(|link| !link.is_whole())
    }

    /// By host, how `host` stands towards it. Towards the server, only `uplink` counts if there is one.
    pub(super) fn contacts(
        &self,
        host: HostId,
        uplink: Option<ConnectionId>,
        now: Time,
    ) -> Vec<Contact> {
        let mut contacts = vec![Contact::None; self.open.len()];
        for (connection, link) in self.open_at(host).filter(|(_, link)| link.is_whole()) {
            let is_slow =
                link.ends.iter().any(|end| end.probe.is_some_and(|probe| now - probe.sent > SLOW));
            if is_slow
                || Some(connection) == uplink
                || link.ends.iter().all(|end| end.peer.is_some())
            {
                let contact = &mut contacts[link.other(host).0];
                *contact = if is_slow { Contact::Slow } else { Contact::Good }.max(*contact);
            }
        }
        contacts
    }

    #[inline]
    pub(super) fn sent(&mut self, now: Time, packet: Packet<'_>, conditions: &Conditions) {
        let Some(link) = self.get_mut(packet.connection) else { return };
        let end = link.end_mut(packet.from);
        if end.probe.is_none() {
            let is_late =
                conditions.awake_for(packet.from, end.last_sent, now) > upkeep::LONGEST_QUIET;
            end.probe = Some(Probe { id: packet.id, sent: now, is_late });
        }
        end.last_sent = conditions.local(packet.from, now);
    }

    #[inline]
    pub(super) fn received(&mut self, now: Time, packet: Packet<'_>, conditions: &Conditions) {
        let Some(link) = self.get_mut(packet.connection) else { return };
        link.end_mut(packet.from).probe.take_if(|probe| probe.id <= packet.id);
        link.end_mut(packet.to).last_heard = conditions.local(packet.to, now);
    }

    pub(super) fn follow(&mut self, now: Time, what: Happening<'_>, history: &History) -> Verdict {
        let conditions = &history.conditions;
        match what {
            Happening::Open { connection, from, to, .. } => {
                for host in [from, to] {
                    let (end, local) = (
                        self.entry(connection, [from, to]).end_mut(host),
                        conditions.local(host, now),
                    );
                    (end.last_sent, end.last_heard) = (local, local);
                    end.is_closed |= conditions.misses_a_connection(host, now);
                    if !end.is_closed {
                        self.open[host.0].insert(connection);
                    }
                }
                let link = self.entry(connection, [from, to]);
                (link.opened, link.dialler) = (now, Some(from));
                self.handshakes.open(connection, from, to);
            }
            Happening::Dial { from, to, .. } => return self.dials(now, [from, to], history),
            Happening::Close { connection, host, peer } => {
                let verdict = self.closes(now, connection, host, history);
                // In 1.1.0.1 the link may have been taken for another host's.
                let supposed = self
                    .peer_on(connection, host)
                    .and_then(|id| history.stays.of(host)?.fellows.get(&id)?.host);
                for other in [peer].into_iter().chain(supposed) {
                    self.dials.entry([host, other]).or_default().closed =
                        conditions.local(host, now);
                }
                self.entry(connection, [host, peer]).end_mut(host).is_closed = true;
                self.open[host.0].remove(&connection);

                self.handshakes.close(connection, host);
                return verdict;
            }
            Happening::Halt(host) => {
                for connection in std::mem::take(&mut self.open[host.0]) {
                    self.get_mut(connection)
                        .into_iter()
                        .for_each(|link| link.end_mut(host).is_closed = true);
                    self.handshakes.close(connection, host);
                }
            }
            Happening::FaultStart(_, fault) if fault.kind == FaultKind::Reset => {
                let reach = Reach::new(&fault.target, conditions.names());
                let open = self.open.iter().flatten();
                for connection in open.copied().collect::<Vec<_>>() {
                    self.get_mut(connection).into_iter().for_each(|link| {
                        link.is_reset |= reach.covers(link.hosts[0], link.hosts[1])
                    });
                }
            }
            _ => {}
        }
        Ok(())
    }
}
