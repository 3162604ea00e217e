//! One end of a connection.

use bytes::Bytes;

use super::fifo::Fifo;
use crate::dense_map::Dense;
use crate::node::LinkId;
use crate::sim::net::{Chunk, InFlight, Sockets};
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

/// One end of a connection: the dialler's if even, the listener's if odd.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::sim) struct EndId(pub(super) usize);

impl EndId {
    pub(in crate::sim) fn connection(self) -> ConnectionId {
        ConnectionId(self.0 / 2)
    }

    pub(in crate::sim) fn other(self) -> Self {
        Self(self.0 ^ 1)
    }
}

impl Dense for EndId {
    fn index(self) -> usize {
        self.0
    }
}

pub(super) enum Segment {
    /// The port, and how often it has been resent.
    Syn(u16, u32),
    Data(Bytes),
    Fin,
    Rst,
}

/// How far an end has come in saying goodbye. With simple TCP, it stays `Open`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Sending {
    #[default]
    Open,
    /// Its FIN is in the queue.
    Shut,
    /// Its FIN has left.
    Done,
    /// Its RST is in the queue.
    Reset,
}

/// What only full TCP and stalls need of an end.
#[derive(Default)]
pub(super) struct Flow {
    pub(super) sending: Sending,
    pub(super) has_read_fin: bool,
    pub(super) is_watched: bool,
    /// A `Close` of it has been recorded.
    pub(super) is_closing: bool,
    /// Its node has stopped reading it.
    pub(super) is_held: bool,
    pub(super) was_held: bool,
    /// The bytes in its queue.
    pub(super) queued: usize,
    /// The bytes that were written to it and that it has not read.
    pub(super) buffered: usize,
    /// What arrived while nobody was reading.
    pub(super) parked: Vec<Chunk>,
    /// Once it has no node: from when it answers data with a reset.
    pub(super) resets_from: Time,
    /// Since when a fault has blocked the head of its queue.
    pub(super) stuck_since: Option<Time>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Socket {
    Absent,
    Connecting,
    Open,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    Node(LinkId),
    /// Not yet accepted.
    Backlog,
    /// Closed: the queue drains, and what arrives is thrown away.
    Nobody,
    /// Lost in a power cut: the next thing to arrive is answered by closing.
    Forgotten,
    /// Broken, but the node has not been told yet.
    Doomed(LinkId),
}

pub(super) struct End {
    pub(super) host: HostId,
    pub(super) peer: HostId,
    pub(super) owner: Owner,
    pub(super) socket: Socket,
    /// Segments with the time at which each enters the wire, in order.
    pub(super) queue: Fifo<(Time, Segment)>,
    pub(super) listed: bool,
    /// Whether it is a dialler's that has never been connected.
    pub(super) is_dialling: bool,
    pub(super) unread: Fifo<InFlight>,
    /// How many bytes of `unread` the node has been given.
    pub(super) read: usize,
    pub(super) flow: Flow,
}

impl End {
    pub(super) fn new(host: HostId, peer: HostId, owner: Owner) -> Self {
        let (socket, queue, unread) = (Socket::Absent, Fifo::new(), Fifo::new());
        Self {
            host,
            peer,
            owner,
            socket,
            queue,
            listed: false,
            is_dialling: owner != Owner::Backlog,
            unread,
            read: 0,
            flow: Flow::default(),
        }
    }

    pub(super) fn has_reader(&self) -> bool {
        matches!(self.owner, Owner::Node(_) | Owner::Backlog)
    }

    /// Gives its socket back. Runs on the host.
    pub(super) fn end(&mut self, wire: &mut dyn Sockets, id: EndId) {
        wire.close(id);
        self.socket = Socket::Absent;
        self.clear_queue();
    }

    /// Up to `most` bytes from the head of the queue, if that is data and is due.
    #[inline]
    pub(super) fn take_data(&mut self, now: Time, most: usize) -> Option<Bytes> {
        let (due, Segment::Data(bytes)) = self.queue.front_mut()? else { return None };
        if *due > now {
            return None;
        } else if bytes.len() > most {
            return Some(bytes.split_to(most));
        }
        let bytes = std::mem::take(bytes);
        self.queue.pop_front();
        Some(bytes)
    }

    pub(super) fn clear_queue(&mut self) {
        (self.queue, self.flow.queued, self.flow.stuck_since) = (Fifo::new(), 0, None);
    }

    /// Drops the data beyond the first `room` bytes. A FIN stays.
    pub(super) fn truncate_queue(&mut self, mut room: usize) {
        if self.flow.queued <= room {
            return;
        }
        self.flow.queued = room;
        let mut old = std::mem::replace(&mut self.queue, Fifo::new());
        while let Some((due, mut segment)) = old.pop_front() {
            if let Segment::Data(bytes) = &mut segment {
                bytes.truncate(room);
                room -= bytes.len();
                if bytes.is_empty() {
                    continue;
                }
            }
            self.queue.push_back((due, segment));
        }
    }
}
