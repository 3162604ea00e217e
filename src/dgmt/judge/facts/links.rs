//! Every connection: whether it is whole, how slow it is, and who each end takes the other to be.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use bytes::Bytes;

use super::Event;
use super::handshake::{Bond, Refusal, Step};
use super::weather::Weather;
use crate::dgmt::wire::{PeerId, PeerMessage, SessionId};
use crate::sim::{ConnectionId, FaultKind, Happening, HostId, Packet, Reach, Verdicts};
use crate::time::Time;

/// A frame that takes longer than this is held up.
const SLOW: Duration = Duration::from_secs(3);
/// For each receiver, the latest lost frames are kept, to explain a game that stands still.
const LOSSES_KEPT: usize = 256;

/// One of the frames on their way, which shows how long they take.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    id: u64,
    sent: Time,
    /// For how long its sender had been awake and quiet before it.
    pub(crate) quiet: Duration,
}

#[derive(Default)]
pub(crate) struct End {
    is_closed: bool,
    pub(crate) step: Step,
    /// What it has read that it must not go on from.
    pub(crate) refusal: Option<Box<Refusal>>,
    /// By the host's waking time, and by its own clock.
    pub(crate) last_sent: Time,
    pub(crate) last_heard: Time,
    pub(crate) probe: Option<Probe>,
}

pub(crate) struct Link {
    /// The dialler first, as in `ends`.
    hosts: [HostId; 2],
    ends: [End; 2],
    /// A fault has ended it, which an end may never be told.
    pub(crate) is_reset: bool,
    pub(crate) dialled: Time,
}

impl Link {
    #[inline]
    pub(crate) fn end(&self, host: HostId) -> &End {
        &self.ends[usize::from(self.hosts[1] == host)]
    }

    #[inline]
    pub(super) fn end_mut(&mut self, host: HostId) -> &mut End {
        &mut self.ends[usize::from(self.hosts[1] == host)]
    }

    pub(crate) fn other(&self, host: HostId) -> HostId {
        self.hosts[usize::from(self.hosts[0] == host)]
    }

    pub(crate) fn is_whole(&self) -> bool {
        !self.is_reset && self.ends.iter().all(|end| !end.is_closed)
    }
}

/// How two hosts stand towards each other.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Contact {
    #[default]
    None,
    Slow,
    Good,
}

pub(crate) struct Loss {
    pub(crate) at: Time,
    pub(crate) from: HostId,
    pub(crate) frame: Bytes,
}

pub(crate) struct Links {
    all: Vec<Option<Link>>,
    /// By host, those whose end it has open.
    open: Vec<BTreeSet<ConnectionId>>,
    /// Whom each host has ever shaken hands with.
    pub(crate) met: BTreeSet<(HostId, SessionId, PeerId)>,
    /// By receiver.
    pub(crate) losses: Vec<VecDeque<Loss>>,
}

impl Links {
    pub(super) fn new(hosts: usize) -> Self {
        Self {
            all: Vec::new(),
            open: vec![BTreeSet::new(); hosts],
            met: BTreeSet::new(),
            losses: (0..hosts).map(|_| VecDeque::new()).collect(),
        }
    }

    #[inline]
    pub(crate) fn get(&self, connection: ConnectionId) -> Option<&Link> {
        self.all.get(connection.0)?.as_ref()
    }

    #[inline]
    pub(super) fn get_mut(&mut self, connection: ConnectionId) -> Option<&mut Link> {
        self.all.get_mut(connection.0)?.as_mut()
    }

    pub(crate) fn open_at(&self, host: HostId) -> impl Iterator<Item = (ConnectionId, &Link)> {
        self.open[host.0].iter().filter_map(|&connection| Some((connection, self.get(connection)?)))
    }

    /// Whom `host` has shaken hands with on a connection that it still has.
    #[inline]
    pub(crate) fn bond(&self, connection: ConnectionId, host: HostId) -> Option<Bond> {
        let end = self.get(connection)?.end(host);
        end.step.bond().filter(|_| !end.is_closed)
    }

    /// The hosts that `host` can speak to as peers.
    pub(crate) fn neighbours(&self, host: HostId) -> impl Iterator<Item = (HostId, Bond)> {
        let usable = self.open_at(host).filter(|(_, link)| !link.is_reset);
        usable.filter_map(move |(_, link)| Some((link.other(host), link.end(host).step.bond()?)))
    }

    /// Whether either end or a fault has ended a connection.
    pub(crate) fn is_broken(&self, connection: ConnectionId) -> bool {
        self.get(connection).is_none_or(|link| !link.is_whole())
    }

    /// Whether a frame that `from` has sent is long in being read.
    pub(crate) fn is_held_up(&self, connection: ConnectionId, from: HostId, now: Time) -> bool {
        let probe = self.get(connection).and_then(|link| link.end(from).probe);
        probe.is_some_and(|probe| now - probe.sent > SLOW)
    }

    /// By host, how `host` stands towards it. Towards the server, only `uplink` counts if there is one.
    pub(crate) fn contacts(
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
                || link.ends.iter().all(|end| end.step.bond().is_some())
            {
                let contact = &mut contacts[link.other(host).0];
                *contact = if is_slow { Contact::Slow } else { Contact::Good }.max(*contact);
            }
        }
        contacts
    }

    #[inline]
    pub(super) fn sent(
        &mut self,
        packet: Packet<'_>,
        message: Option<&PeerMessage>,
        clocks: &Verdicts,
    ) {
        let Some(link) = self.get_mut(packet.connection) else { return };
        let (end, waking) = (link.end_mut(packet.from), clocks.waking(packet.from));
        let quiet = waking - std::mem::replace(&mut end.last_sent, waking);
        end.probe.get_or_insert(Probe { id: packet.id, sent: clocks.now(), quiet });
        if let Some(message) = message.filter(|_| !matches!(end.step, Step::Up(_))) {
            end.step = end.step.after_sending(message);
        }
    }

    #[inline]
    pub(super) fn received(&mut self, packet: Packet<'_>, clocks: &Verdicts) {
        let Some(link) = self.get_mut(packet.connection) else { return };
        link.end_mut(packet.from).probe.take_if(|probe| probe.id <= packet.id);
        link.end_mut(packet.to).last_heard = clocks.local(packet.to);
    }

    pub(crate) fn lost(&mut self, at: Time, packet: Packet<'_>) {
        let losses = &mut self.losses[packet.to.0];
        if losses.len() == LOSSES_KEPT {
            losses.pop_front();
        }
        losses.push_back(Loss { at, from: packet.from, frame: packet.bytes.clone() });
    }

    pub(super) fn record(&mut self, event: Event<'_>, weather: &Weather, clocks: &Verdicts) {
        match event.happening() {
            Some(Happening::Send(packet)) => self.sent(packet, None, clocks),
            Some(Happening::Receive(packet)) => self.received(packet, clocks),
            Some(Happening::Dial { connection, from, to, .. }) => {
                self.all.resize_with(self.all.len().max(connection.0 + 1), || None);
                let ends =
                    [Step::Dialled, Step::Listening].map(|step| End { step, ..End::default() });
                let (hosts, dialled) = ([from, to], clocks.now());
                self.all[connection.0] = Some(Link { hosts, ends, is_reset: false, dialled });
            }
            Some(Happening::Open { connection, from, to, .. }) => {
                for host in [from, to] {
                    let Some(link) = self.get_mut(connection) else { return };
                    let end = link.end_mut(host);
                    (end.last_sent, end.last_heard) = (clocks.waking(host), clocks.local(host));
                    end.is_closed |= weather.misses_a_connection(host, clocks.now());
                    if !end.is_closed {
                        self.open[host.0].insert(connection);
                    }
                }
            }
            Some(Happening::Close { connection, host, .. }) => self.close(connection, host),
            Some(Happening::Halt(host)) => {
                std::mem::take(&mut self.open[host.0])
                    .into_iter()
                    .for_each(|connection| self.close(connection, host));
            }
            Some(Happening::FaultStart(_, fault)) if fault.kind == FaultKind::Reset => {
                let reach = Reach::new(&fault.target, weather.names());
                for connection in self.open.iter().flatten() {
                    if let Some(link) = &mut self.all[connection.0] {
                        link.is_reset |= reach.covers(link.hosts[0], link.hosts[1]);
                    }
                }
            }
            _ => {}
        }
    }

    fn close(&mut self, connection: ConnectionId, host: HostId) {
        self.get_mut(connection).into_iter().for_each(|link| link.end_mut(host).is_closed = true);
        self.open[host.0].remove(&connection);
    }
}
