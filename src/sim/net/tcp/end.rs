//! One end of a connection.

use bytes::Bytes;

use super::fifo::Fifo;
use crate::dense_map::Dense;
use crate::node::LinkId;
use crate::sim::net::{InFlight, Sockets};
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
    Syn(u16),
    Data(Bytes),
    Fin,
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
    /// Reset, but the node has not been told yet.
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
        }
    }

    pub(super) fn shut(&mut self, wire: &mut dyn Sockets, id: EndId) {
        wire.close(id);
        (self.socket, self.queue) = (Socket::Absent, Fifo::new());
    }
}
