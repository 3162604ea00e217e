//! TCP connections, and what nodes and faults do to them.

mod closing;
mod end;
mod fifo;
mod flow;
mod inbound;
mod outbound;

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Duration;

pub(in crate::sim) use self::closing::Parting;
pub(in crate::sim) use self::end::EndId;
use self::end::{End, Owner, Segment, Sending, Socket};
pub(crate) use self::outbound::next_resend;
use super::{Backlog, Chunk, InFlight, Paths, Sockets};
use crate::node::{Failure, LinkId};
use crate::sim::HostId;
use crate::time::Time;

/// What a host's sockets have for its program.
#[derive(Debug)]
pub(in crate::sim) enum Arrival {
    Connected(EndId),
    Accepted(EndId, SocketAddr),
    /// The other end wrote these bytes, or closed if there are none.
    Readable(EndId, Chunk),
    /// This many bytes of a watched end have left its queue.
    Drained(EndId, usize),
    Broken(EndId, Failure),
}

/// What is on the wire to an end.
enum Cargo {
    Syn(u16),
    Data(Chunk),
    Rst,
}

#[derive(Default)]
struct Stack {
    listening: Vec<u16>,
    /// Ends with a queue or a connect under way, each with a time before which it has no work.
    busy: Vec<(EndId, Time)>,
    /// How many of them are connecting.
    connecting: usize,
    /// What entered the wire in this step, and so arrives in the next.
    on_the_wire: Vec<(EndId, Cargo)>,
    landed: Vec<(EndId, Cargo)>,
    inbox: VecDeque<Arrival>,
    /// When this stack next has work.
    due: Option<Time>,
    /// A fault keeps the host from reading.
    is_deaf: bool,
}

impl Stack {
    /// For when a queue is emptied.
    fn forget_times(&mut self) {
        self.busy.iter_mut().for_each(|(_, due)| *due = Time::ZERO);
    }
}

pub(in crate::sim) struct Tcp {
    tick: Duration,
    /// The size of each buffer, if TCP is full.
    buffers: Option<usize>,
    ends: Vec<End>,
    stacks: Vec<Stack>,
}

impl Tcp {
    pub(in crate::sim) fn new(hosts: usize, tick: Duration, buffers: Option<usize>) -> Self {
        let stacks = (0..hosts).map(|_| Stack::default()).collect();
        Self { tick, buffers, ends: Vec::new(), stacks }
    }

    pub(in crate::sim) fn buffers(&self) -> Option<usize> {
        self.buffers
    }

    pub(in crate::sim) fn deadline(&self, host: HostId) -> Option<Time> {
        let stack = &self.stacks[host.0];
        if stack.on_the_wire.is_empty() && stack.landed.is_empty() {
            stack.due
        } else {
            Some(Time::ZERO)
        }
    }

    pub(in crate::sim) fn has_arrivals(&self, host: HostId) -> bool {
        !self.stacks[host.0].inbox.is_empty()
    }

    /// Adds to each host's backlog what it has sent and nobody has read or thrown away.
    pub(in crate::sim) fn count_backlogs(&self, backlogs: &mut [Backlog]) {
        for (id, end) in self.ends.iter().enumerate() {
            let (backlog, other) = (&mut backlogs[end.host.0], &self.ends[EndId(id).other().0]);
            let queued = end.queue.iter().filter_map(|(_, segment)| match segment {
                Segment::Data(bytes) => Some(bytes),
                Segment::Syn(..) | Segment::Fin | Segment::Rst => None,
            });
            backlog.add(if other.has_reader() {
                Backlog::of(other.unread.iter().map(|frame| &frame.bytes))
            } else {
                Backlog::of(queued)
            });
            let is_live = end.socket != Socket::Absent || end.queue.front().is_some();
            backlog.dials += u64::from(id.is_multiple_of(2) && is_live);
        }
        for arrival in self.stacks.iter().flat_map(|stack| &stack.inbox) {
            if let Arrival::Readable(end, chunk) = arrival
                && !self.ends[end.0].has_reader()
            {
                backlogs[self.peer(*end).0].add(Backlog::of(chunk.parts().iter()));
            }
        }
    }

    pub(in crate::sim) fn peer(&self, end: EndId) -> HostId {
        self.ends[end.0].peer
    }

    /// The node's name for `end`, while the node has not closed it or been told of its closing.
    pub(in crate::sim) fn link(&self, end: EndId) -> Option<LinkId> {
        match self.ends[end.0].owner {
            Owner::Node(link) | Owner::Doomed(link) => Some(link),
            _ => None,
        }
    }

    /// Whether the node can send on `end`.
    pub(in crate::sim) fn is_open(&self, end: EndId) -> bool {
        let this = &self.ends[end.0];
        this.socket == Socket::Open && this.flow.sending == Sending::Open
    }

    pub(in crate::sim) fn is_dialling(&self, end: EndId) -> bool {
        self.ends[end.0].is_dialling
    }

    /// Whether what is sent on `end` now may yet be read.
    pub(in crate::sim) fn is_heard(&self, end: EndId) -> bool {
        matches!(
            (self.ends[end.0].owner, self.ends[end.other().0].owner),
            (Owner::Node(_), Owner::Node(_) | Owner::Backlog)
        )
    }

    pub(in crate::sim) fn listen(&mut self, wire: &mut dyn Sockets, host: HostId, port: u16) {
        if !self.stacks[host.0].listening.contains(&port) {
            self.stacks[host.0].listening.push(port);
        }
        wire.listen(host, port);
    }

    pub(in crate::sim) fn dial(
        &mut self,
        now: Time,
        paths: &mut Paths,
        (host, link): (HostId, LinkId),
        (peer, port): (HostId, u16),
    ) -> EndId {
        let end = EndId(self.ends.len());
        self.ends.push(End::new(host, peer, Owner::Node(link)));
        self.ends.push(End::new(peer, host, Owner::Backlog));
        let round_trip = paths.delay(host, peer) + paths.delay(peer, host);
        self.enqueue(now, end, round_trip, Segment::Syn(port, 0));
        end
    }

    /// Gives an accepted end to the node, unless it was lost while it waited.
    pub(in crate::sim) fn adopt(&mut self, end: EndId, link: LinkId) -> bool {
        let owner = &mut self.ends[end.0].owner;
        let waiting = *owner == Owner::Backlog;
        if waiting {
            *owner = Owner::Node(link);
        }
        waiting
    }

    /// With `tear`, it pauses after that many bytes, and gives a time between their arrival and the rest's setting out.
    pub(in crate::sim) fn send(
        &mut self,
        now: Time,
        paths: &mut Paths,
        end: EndId,
        frame: InFlight,
        tear: Option<usize>,
    ) -> Time {
        let End { host, peer, owner: Owner::Node(_), .. } = self.ends[end.0] else { return now };
        let mut delay = paths.delay(host, peer);
        let (mut rest, gap) = (frame.bytes.clone(), now + delay + self.tick * 2);
        if let Some(len) = tear.map(|len| len.min(rest.len() - 1)).filter(|len| *len > 0) {
            self.enqueue(now, end, delay, Segment::Data(rest.split_to(len)));
            delay += self.tick * 3;
        }
        while let Some((len, ticks)) = paths.cut(host, peer, rest.len()) {
            self.enqueue(now, end, delay, Segment::Data(rest.split_to(len)));
            delay += self.tick * ticks;
        }
        self.enqueue(now, end, delay, Segment::Data(rest));
        let other = &mut self.ends[end.other().0];
        if other.has_reader() {
            other.unread.push_back(frame);
        }
        self.bound_queue(now, paths, end);
        gap
    }
}

/// The most that one write carries, and so what a read buffer must hold.
pub(in crate::sim) const LARGEST_WRITE: usize = 1 << 16;
