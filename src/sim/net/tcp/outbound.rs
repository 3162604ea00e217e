//! Holds segments back until they are due and nothing blocks them, then hands them to turmoil.

use std::time::Duration;

use turmoil::net::TcpStream;

use super::end::{Segment, Socket};
use super::fifo::Fifo;
use super::{Arrival, EndId, LARGEST_WRITE, Tcp};
use crate::sim::HostId;
use crate::sim::net::{Paths, poll_once};
use crate::time::{Time, earliest};

impl Tcp {
    /// Looks at every queue again, because the weather changed.
    pub(in crate::sim) fn rouse(&mut self) {
        for stack in self.stacks.iter_mut().filter(|stack| !stack.busy.is_empty()) {
            stack.due = Some(Time::ZERO);
        }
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
            due = earliest([due, self.flush_end(now, paths, end)]);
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

    pub(super) fn enqueue(&mut self, now: Time, end: EndId, delay: Duration, segment: Segment) {
        let this = &mut self.ends[end.0];
        let due = now + delay.saturating_sub(self.tick);
        this.queue.push_back((due, segment));
        let stack = &mut self.stacks[this.host.0];
        stack.due = earliest([stack.due, Some(due)]);
        if !std::mem::replace(&mut this.listed, true) {
            stack.busy.push(end);
        }
    }
}
