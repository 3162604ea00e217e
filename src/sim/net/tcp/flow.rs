//! Ends that are not read, and how they push back on the sender.
//!
//! A window binds only while its host does not read, or once its node has held it. Otherwise a small buffer would also be a cap on
//! bandwidth, for which there is a fault.

use super::end::{End, Sending};
use super::{Arrival, EndId, Tcp};
use crate::node::Failure;
use crate::sim::HostId;
use crate::sim::net::Paths;
use crate::time::Time;

/// Beyond its send buffer, the bytes that a node's driver holds for a link before it cuts it. It is
/// the most that one for real sockets holds.
const SEND_QUEUE: usize = 4 << 20;

impl Tcp {
    pub(in crate::sim) fn watch(&mut self, end: EndId) {
        self.ends[end.0].flow.is_watched = true;
    }

    pub(in crate::sim) fn is_watched(&self, end: EndId) -> bool {
        self.ends[end.0].flow.is_watched
    }

    pub(in crate::sim) fn hold(&mut self, end: EndId, is_held: bool) {
        let flow = &mut self.ends[end.0].flow;
        (flow.is_held, flow.was_held) = (is_held, flow.was_held | is_held);
        self.unpark(end);
    }

    pub(in crate::sim) fn set_deaf(&mut self, host: HostId, is_deaf: bool) {
        self.stacks[host.0].is_deaf = is_deaf;
        for end in (0..self.ends.len()).rev().map(EndId) {
            if self.ends[end.0].host == host {
                self.unpark(end);
            }
        }
    }

    #[inline]
    fn is_unread(&self, end: &End) -> bool {
        (end.flow.is_held || self.stacks[end.host.0].is_deaf) && end.has_reader()
    }

    /// The next thing for the host's program. What it is not reading is put by.
    pub(in crate::sim) fn next_arrival(&mut self, host: HostId) -> Option<Arrival> {
        loop {
            match self.stacks[host.0].inbox.pop_front()? {
                Arrival::Readable(end, chunk) if self.is_unread(&self.ends[end.0]) => {
                    self.ends[end.0].flow.parked.push(chunk);
                }
                arrival => return Some(arrival),
            }
        }
    }

    /// If `end` is read again or given up, hands on what was put by, and wakes the sender.
    pub(super) fn unpark(&mut self, end: EndId) {
        if self.is_unread(&self.ends[end.0]) {
            return;
        }
        let this = &mut self.ends[end.0];
        for chunk in std::mem::take(&mut this.flow.parked).into_iter().rev() {
            self.stacks[this.host.0].inbox.push_front(Arrival::Readable(end, chunk));
        }
        self.wake_sender(end);
    }

    /// For when the window of `end` is about to open.
    #[inline]
    pub(super) fn wake_sender(&mut self, end: EndId) {
        let this = &self.ends[end.0];
        if self.buffers.is_some_and(|buffers| this.flow.buffered >= buffers) {
            self.stacks[this.peer.0].due = Some(Time::ZERO);
        }
    }

    /// How many bytes `end` may write now.
    #[inline]
    pub(super) fn window(&self, end: EndId) -> usize {
        let other = &self.ends[end.other().0];
        match self.buffers {
            Some(_) if other.flow.sending == Sending::Reset => 0,
            Some(buffers) if self.is_unread(other) || other.flow.was_held && other.has_reader() => {
                buffers.saturating_sub(other.flow.buffered)
            }
            _ => usize::MAX,
        }
    }

    /// Cuts a link whose node leaves it to its driver to bound the queue.
    #[inline]
    pub(super) fn bound_queue(&mut self, now: Time, paths: &mut Paths, end: EndId) {
        let flow = &self.ends[end.0].flow;
        if self.buffers.is_some_and(|size| flow.queued > size + SEND_QUEUE) && !flow.is_watched {
            self.abort(now, paths, end);
            self.doom(end, Failure::Reset);
        }
    }
}
