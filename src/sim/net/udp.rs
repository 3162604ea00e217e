//! Datagrams: their delays, and their way on and off the wire.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use super::{Backlog, InFlight, Paths, Sockets};
use crate::sim::HostId;
use crate::time::Time;

/// What fits one IPv4 packet.
pub(in crate::sim) const LARGEST_DATAGRAM: usize = 65_507;
/// Datagrams that wait for a paused program. More are dropped, as by a full socket buffer.
const RECEIVE_BUFFER: usize = 256;

#[derive(Clone, Debug)]
pub(in crate::sim) struct Datagram {
    pub(in crate::sim) from: HostId,
    pub(in crate::sim) to: HostId,
    /// The sender's port and the receiver's.
    pub(in crate::sim) ports: (u16, u16),
    pub(in crate::sim) frame: InFlight,
}

#[derive(Default)]
struct Stack {
    /// The ports that the running program has bound.
    bound: Vec<u16>,
    /// By the time at which each enters the wire, then by order of sending.
    queue: BTreeMap<(Time, u64), Datagram>,
    on_the_wire: Vec<Datagram>,
    landed: Vec<Datagram>,
    inbox: VecDeque<Datagram>,
}

pub(in crate::sim) struct Udp {
    tick: Duration,
    stacks: Vec<Stack>,
    queued: u64,
}

impl Udp {
    pub(in crate::sim) fn new(hosts: usize, tick: Duration) -> Self {
        Self { tick, stacks: (0..hosts).map(|_| Stack::default()).collect(), queued: 0 }
    }

    pub(in crate::sim) fn deadline(&self, host: HostId) -> Option<Time> {
        let stack = &self.stacks[host.0];
        if stack.on_the_wire.is_empty() && stack.landed.is_empty() {
            stack.queue.first_key_value().map(|((due, _), _)| *due)
        } else {
            Some(Time::ZERO)
        }
    }

    pub(in crate::sim) fn has_arrivals(&self, host: HostId) -> bool {
        !self.stacks[host.0].inbox.is_empty()
    }

    pub(in crate::sim) fn is_bound(&self, host: HostId, port: u16) -> bool {
        self.stacks[host.0].bound.contains(&port)
    }

    pub(in crate::sim) fn count_backlogs(&self, backlogs: &mut [Backlog]) {
        for (stack, backlog) in self.stacks.iter().zip(backlogs) {
            backlog.add(Backlog::of(stack.queue.values().map(|datagram| &datagram.frame.bytes)));
        }
    }

    /// Starts a step: what was sent in the last one has arrived.
    pub(in crate::sim) fn land(&mut self) {
        self.stacks.iter_mut().for_each(|stack| stack.landed.append(&mut stack.on_the_wire));
    }

    pub(in crate::sim) fn bind(&mut self, wire: &mut dyn Sockets, host: HostId, port: u16) {
        wire.bind(host, port);
        if !self.is_bound(host, port) {
            self.stacks[host.0].bound.push(port);
        }
    }

    /// The host's program is gone. What it has sent is on its way, and still arrives.
    pub(in crate::sim) fn halt(&mut self, host: HostId) {
        let stack = &mut self.stacks[host.0];
        stack.bound.clear();
        stack.inbox.clear();
    }

    pub(in crate::sim) fn send(&mut self, now: Time, paths: &mut Paths, datagram: &Datagram) {
        for delay in
            paths.datagram_delays(now, datagram.from, datagram.to, datagram.frame.bytes.len())
        {
            self.queued += 1;
            self.stacks[datagram.from.0]
                .queue
                .insert((now + delay.saturating_sub(self.tick), self.queued), datagram.clone());
        }
    }

    /// Reads what has landed. Runs on the host.
    pub(in crate::sim) fn take_in(&mut self, wire: &mut dyn Sockets, host: HostId) {
        let stack = &mut self.stacks[host.0];
        for datagram in stack.landed.drain(..).map(|sent| wire.receive(sent)) {
            if stack.bound.contains(&datagram.ports.1) && stack.inbox.len() < RECEIVE_BUFFER {
                stack.inbox.push_back(datagram);
            }
        }
    }

    pub(in crate::sim) fn next_arrival(&mut self, host: HostId) -> Option<Datagram> {
        self.stacks[host.0].inbox.pop_front()
    }

    /// Hands the wire the datagrams that are due, unless their way is blocked. Runs on the host.
    pub(in crate::sim) fn flush(
        &mut self,
        now: Time,
        paths: &Paths,
        wire: &mut dyn Sockets,
        host: HostId,
    ) {
        while let Some(first) =
            self.stacks[host.0].queue.first_entry().filter(|first| first.key().0 <= now)
        {
            let datagram = first.remove();
            let to = datagram.to;
            if !paths.is_blocked(host, to) && self.is_bound(to, datagram.ports.1) {
                wire.send_to(&datagram);
                self.stacks[to.0].on_the_wire.push(datagram);
            }
        }
    }
}

impl Datagram {
    pub(in crate::sim) fn sender(&self) -> SocketAddr {
        (self.from.ip(), self.ports.0).into()
    }
}
