//! TCP connections: their queues here, and their sockets on turmoil.

use std::collections::VecDeque;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use bytes::Bytes;
use tokio::io::{AsyncRead, ReadBuf};
use turmoil::net::{TcpListener, TcpStream};

use super::fifo::Fifo;
use super::{InFlight, Paths, Reach, poll_once};
use crate::node::LinkId;
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

/// One end of a connection: the dialler's if even, the listener's if odd.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::sim) struct EndId(usize);

impl EndId {
    pub(in crate::sim) fn connection(self) -> ConnectionId {
        ConnectionId(self.0 / 2)
    }

    fn other(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// What a host's sockets have for its program.
#[derive(Clone, Copy, Debug)]
pub(in crate::sim) enum Arrival {
    Connected(EndId),
    Accepted(EndId, SocketAddr),
    Readable(EndId),
    /// The dial was refused or the connection reset.
    Broken(EndId),
}

enum Segment {
    Syn(u16),
    Data(Bytes),
    Fin,
}

enum Socket {
    Absent,
    Connecting(Pin<Box<dyn Future<Output = io::Result<TcpStream>>>>),
    Open(TcpStream),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Owner {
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

struct End {
    host: HostId,
    peer: HostId,
    owner: Owner,
    socket: Socket,
    /// Segments with the time at which each enters turmoil, in order.
    queue: Fifo<(Time, Segment)>,
    listed: bool,
    unread: Fifo<InFlight>,
    /// How many bytes of `unread` the node has been given.
    read: usize,
}

#[derive(Default)]
struct Stack {
    listeners: Vec<(u16, TcpListener)>,
    listening: Vec<u16>,
    /// Ends with a queue or a connect under way.
    busy: Vec<EndId>,
    /// What entered turmoil in this step, and so arrives in the next.
    on_the_wire: Vec<(EndId, Option<u16>)>,
    landed: Vec<(EndId, Option<u16>)>,
    inbox: VecDeque<Arrival>,
    /// When this stack next has work.
    due: Option<Time>,
}

pub(in crate::sim) struct Tcp {
    tick: Duration,
    ends: Vec<End>,
    stacks: Vec<Stack>,
    merged: Vec<u8>,
}

impl Tcp {
    pub(in crate::sim) fn new(hosts: usize, tick: Duration) -> Self {
        let stacks = (0..hosts).map(|_| Stack::default()).collect();
        Self { tick, ends: Vec::new(), stacks, merged: Vec::new() }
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

    pub(in crate::sim) fn is_open(&self, end: EndId) -> bool {
        matches!(self.ends[end.0].socket, Socket::Open(_))
    }

    /// Starts a step: what was written in the last one has arrived.
    pub(in crate::sim) fn land(&mut self) {
        for stack in &mut self.stacks {
            stack.landed.append(&mut stack.on_the_wire);
        }
    }

    /// Looks at every queue again, because the weather changed.
    pub(in crate::sim) fn rouse(&mut self) {
        for stack in self.stacks.iter_mut().filter(|stack| !stack.busy.is_empty()) {
            stack.due = Some(Time::ZERO);
        }
    }

    pub(in crate::sim) fn listen(&mut self, host: HostId, port: u16) {
        let stack = &mut self.stacks[host.0];
        stack.listening.push(port);
        if stack.listeners.iter().all(|(bound, _)| *bound != port)
            && let Poll::Ready(Ok(listener)) =
                poll_once(pin!(TcpListener::bind((Ipv4Addr::UNSPECIFIED, port))))
        {
            stack.listeners.push((port, listener));
        }
    }

    pub(in crate::sim) fn dial(
        &mut self,
        now: Time,
        paths: &mut Paths,
        (host, link): (HostId, LinkId),
        (peer, port): (HostId, u16),
    ) -> EndId {
        let end = EndId(self.ends.len());
        for (host, peer, owner) in [(host, peer, Owner::Node(link)), (peer, host, Owner::Backlog)] {
            let (socket, queue, unread) = (Socket::Absent, Fifo::new(), Fifo::new());
            self.ends.push(End {
                host,
                peer,
                owner,
                socket,
                queue,
                listed: false,
                unread,
                read: 0,
            });
        }
        let round_trip = paths.delay(host, peer) + paths.delay(peer, host);
        self.enqueue(now, end, round_trip, Segment::Syn(port));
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

    pub(in crate::sim) fn send(
        &mut self,
        now: Time,
        paths: &mut Paths,
        end: EndId,
        frame: InFlight,
    ) {
        let End { host, peer, owner: Owner::Node(_), .. } = self.ends[end.0] else { return };
        let mut delay = paths.delay(host, peer);
        let mut rest = frame.bytes.clone();
        while let Some((len, ticks)) = paths.cut(host, peer, rest.len()) {
            self.enqueue(now, end, delay, Segment::Data(rest.split_to(len)));
            delay += self.tick * ticks;
        }
        self.enqueue(now, end, delay, Segment::Data(rest));
        let other = &mut self.ends[end.other().0];
        if matches!(other.owner, Owner::Node(_) | Owner::Backlog) {
            other.unread.push_back(frame);
        }
    }

    pub(in crate::sim) fn close(&mut self, now: Time, paths: &mut Paths, end: EndId) {
        let this = &mut self.ends[end.0];
        (this.owner, this.unread) = (Owner::Nobody, Fifo::new());
        if matches!(this.socket, Socket::Absent) {
            this.queue = Fifo::new();
        } else {
            let delay = paths.delay(this.host, this.peer);
            self.enqueue(now, end, delay, Segment::Fin);
        }
    }

    /// The host's program is gone. With power, its connections close; without, they just vanish.
    pub(in crate::sim) fn halt(
        &mut self,
        now: Time,
        paths: &mut Paths,
        host: HostId,
        has_power: bool,
    ) {
        self.stacks[host.0].listening.clear();
        for end in (0..self.ends.len()).map(EndId) {
            let this = &mut self.ends[end.0];
            let unborn = this.owner == Owner::Backlog && matches!(this.socket, Socket::Absent);
            if this.host != host || unborn {
                continue;
            }
            if !has_power {
                (this.owner, this.queue, this.unread) =
                    (Owner::Forgotten, Fifo::new(), Fifo::new());
            } else if !matches!(this.owner, Owner::Nobody | Owner::Forgotten) {
                self.close(now, paths, end);
            }
        }
    }

    pub(in crate::sim) fn reset(&mut self, now: Time, reach: &Reach) {
        for end in (0..self.ends.len()).map(EndId) {
            let this = &mut self.ends[end.0];
            if !reach.covers(this.host, this.peer) || matches!(this.socket, Socket::Absent) {
                continue;
            }
            this.queue = Fifo::new();
            this.owner = match this.owner {
                Owner::Node(link) | Owner::Doomed(link) => {
                    self.stacks[this.host.0].inbox.push_back(Arrival::Broken(end));
                    Owner::Doomed(link)
                }
                _ => Owner::Nobody,
            };
            self.enqueue(now, end, Duration::ZERO, Segment::Fin);
        }
    }

    /// Finishes connects and accepts, and notes which ends have bytes. Runs on the host. `opened` is
    /// told of each new connection's listening end, dialler and port.
    pub(in crate::sim) fn take_in(
        &mut self,
        now: Time,
        paths: &mut Paths,
        host: HostId,
        mut opened: impl FnMut(EndId, HostId, u16),
    ) {
        let stack = &mut self.stacks[host.0];
        for &end in &stack.busy {
            let this = &mut self.ends[end.0];
            if let Socket::Connecting(connect) = &mut this.socket
                && let Poll::Ready(stream) = poll_once(connect.as_mut())
            {
                this.socket = Socket::Open(stream.expect("the listener stays bound"));
                stack.inbox.push_back(Arrival::Connected(end));
            }
        }
        let mut landed = std::mem::take(&mut stack.landed);
        for &(end, port) in &landed {
            match port {
                Some(port) => {
                    opened(end, self.peer(end), port);
                    self.accept(now, paths, host, port, &landed);
                }
                None => self.stacks[host.0].inbox.push_back(Arrival::Readable(end)),
            }
        }
        landed.clear();
        self.stacks[host.0].landed = landed;
    }

    fn accept(
        &mut self,
        now: Time,
        paths: &mut Paths,
        host: HostId,
        port: u16,
        landed: &[(EndId, Option<u16>)],
    ) {
        let stack = &mut self.stacks[host.0];
        let (_, listener) =
            stack.listeners.iter().find(|(bound, _)| *bound == port).expect("it was bound");
        let Poll::Ready(Ok((stream, from))) = poll_once(pin!(listener.accept())) else {
            unreachable!("a SYN arrives one tick after it is sent");
        };
        // One host's dials arrive in order, so the address tells which this is.
        let is_it = |&&(end, dialled): &&(EndId, Option<u16>)| {
            let this = &self.ends[end.0];
            dialled == Some(port)
                && this.peer.ip() == from.ip()
                && matches!(this.socket, Socket::Absent)
        };
        let &(end, _) = landed.iter().find(is_it).expect("every SYN was announced");
        self.ends[end.0].socket = Socket::Open(stream);
        if stack.listening.contains(&port) {
            stack.inbox.push_back(Arrival::Accepted(end, from));
        } else {
            self.close(now, paths, end);
        }
    }

    pub(in crate::sim) fn next_arrival(&mut self, host: HostId) -> Option<Arrival> {
        self.stacks[host.0].inbox.pop_front()
    }

    /// Reads one write's worth of bytes for the node. `Some(0)` is the end of the stream.
    pub(in crate::sim) fn read(
        &mut self,
        now: Time,
        paths: &mut Paths,
        end: EndId,
        buffer: &mut [u8],
    ) -> Option<usize> {
        let this = &mut self.ends[end.0];
        let Socket::Open(stream) = &mut this.socket else { return None };
        let mut buffer = ReadBuf::new(buffer);
        let Poll::Ready(_) =
            Pin::new(stream).poll_read(&mut Context::from_waker(Waker::noop()), &mut buffer)
        else {
            return None;
        };
        let len = buffer.filled().len();
        if len == 0 {
            (this.socket, this.queue) = (Socket::Absent, Fifo::new());
        }
        match this.owner {
            Owner::Node(_) => {
                this.read += len;
                return Some(len);
            }
            Owner::Forgotten => self.close(now, paths, end),
            _ => {}
        }
        None
    }

    /// The next frame that the node has been given in full.
    pub(in crate::sim) fn next_read_frame(&mut self, end: EndId) -> Option<InFlight> {
        let this = &mut self.ends[end.0];
        this.read = this.read.checked_sub(this.unread.front()?.bytes.len())?;
        this.unread.pop_front()
    }

    /// The node has been told that `end` is closed.
    pub(in crate::sim) fn disown(&mut self, end: EndId) {
        let this = &mut self.ends[end.0];
        (this.owner, this.unread) = (Owner::Nobody, Fifo::new());
    }

    /// Hands turmoil the segments that are due. Runs on the host.
    pub(in crate::sim) fn flush(&mut self, now: Time, paths: &mut Paths, host: HostId) {
        let stack = &mut self.stacks[host.0];
        if stack.due.is_none_or(|due| due > now) {
            return;
        }
        let mut busy = std::mem::take(&mut stack.busy);
        let mut due = None;
        busy.retain(|&end| {
            due = crate::time::earliest([due, self.flush_end(now, paths, end)]);
            let this = &mut self.ends[end.0];
            this.listed =
                this.queue.front().is_some() || matches!(this.socket, Socket::Connecting(_));
            this.listed
        });
        let stack = &mut self.stacks[host.0];
        (stack.busy, stack.due) = (busy, due);
    }

    /// Gives the time at which the end next has work, unless it waits for a fault to end.
    fn flush_end(&mut self, now: Time, paths: &mut Paths, end: EndId) -> Option<Time> {
        loop {
            let this = &mut self.ends[end.0];
            if matches!(this.socket, Socket::Connecting(_)) {
                return Some(now);
            }
            let (due, segment) = this.queue.front()?;
            let (host, peer) = (this.host, this.peer);
            if *due > now {
                return Some(*due);
            }
            if paths.is_blocked(host, peer) {
                return None;
            }
            match *segment {
                Segment::Syn(_) if paths.is_blocked(peer, host) => return None,
                Segment::Syn(port) => self.connect(paths, end, port),
                Segment::Data(ref bytes) => match paths.claim(now, host, peer, bytes.len()) {
                    Ok(()) => self.write(now, end, !paths.is_capped(host, peer)),
                    Err(free) => return Some(free),
                },
                Segment::Fin => {
                    (this.socket, this.queue) = (Socket::Absent, Fifo::new());
                    self.stacks[peer.0].on_the_wire.push((end.other(), None));
                }
            }
        }
    }

    fn connect(&mut self, paths: &Paths, end: EndId, port: u16) {
        let this = &mut self.ends[end.0];
        this.queue.pop_front();
        if paths.drops_dials(this.host, this.peer) {
            return;
        }
        if !self.stacks[this.peer.0].listening.contains(&port) {
            self.stacks[this.host.0].inbox.push_back(Arrival::Broken(end));
            return;
        }
        let mut connect = Box::pin(TcpStream::connect((this.peer.ip(), port)));
        assert!(poll_once(connect.as_mut()).is_pending(), "a connect takes a tick");
        this.socket = Socket::Connecting(connect);
        self.stacks[this.peer.0].on_the_wire.push((end.other(), Some(port)));
    }

    /// Writes the first segment, and with `merge` all others that are due, as TCP would.
    fn write(&mut self, now: Time, end: EndId, merge: bool) {
        let this = &mut self.ends[end.0];
        self.merged.clear();
        while let Some((due, Segment::Data(bytes))) = this.queue.front()
            && (self.merged.is_empty()
                || (merge && *due <= now && self.merged.len() < LARGEST_WRITE))
        {
            self.merged.extend_from_slice(bytes);
            this.queue.pop_front();
        }
        let Socket::Open(stream) = &this.socket else { return };
        for chunk in self.merged.chunks(LARGEST_WRITE) {
            // A failed write means that the other end is gone, which a read will show.
            if stream.try_write(chunk).is_ok() {
                self.stacks[this.peer.0].on_the_wire.push((end.other(), None));
            }
        }
    }

    fn enqueue(&mut self, now: Time, end: EndId, delay: Duration, segment: Segment) {
        let this = &mut self.ends[end.0];
        let due = now + delay.saturating_sub(self.tick);
        this.queue.push_back((due, segment));
        let stack = &mut self.stacks[this.host.0];
        stack.due = crate::time::earliest([stack.due, Some(due)]);
        if !std::mem::replace(&mut this.listed, true) {
            stack.busy.push(end);
        }
    }
}

/// The most that one write carries, and so what a read buffer must hold.
pub(in crate::sim) const LARGEST_WRITE: usize = 1 << 16;
