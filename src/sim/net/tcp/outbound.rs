//! Holds segments back until they are due and nothing blocks them, then hands them to the wire.

use std::time::Duration;

use super::end::{Segment, Socket};

use super::{Arrival, Cargo, EndId, LARGEST_WRITE, Tcp};
use crate::sim::HostId;
use crate::sim::net::{Chunk, Paths, Sockets};
use crate::time::{Time, earliest};

impl Tcp {
    /// Looks at every queue again, because the weather changed.
    pub(in crate::sim) fn rouse(&mut self) {
        for stack in self.stacks.iter_mut().filter(|stack| !stack.busy.is_empty()) {
            stack.due = Some(Time::ZERO);
        }
    }

    /// Hands the wire the segments that are due. Runs on the host.
    pub(in crate::sim) fn flush(
        &mut self,
        now: Time,
        paths: &mut Paths,
        wire: &mut dyn Sockets,
        host: HostId,
    ) {
        let stack = &mut self.stacks[host.0];
        if stack.due.is_none_or(|due| due > now) {
            return;
        }
        let mut busy = std::mem::take(&mut stack.busy);
        let mut due = None;
        busy.retain_mut(|(end, idle_until)| {
            if *idle_until > now {
                due = earliest([due, Some(*idle_until)]);
                return true;
            }
            due = earliest([due, self.flush_end(now, paths, wire, *end)]);
            let this = &mut self.ends[end.0];
            *idle_until = this
                .queue
                .front()
                .filter(|_| this.socket != Socket::Connecting)
                .map_or(Time::ZERO, |(due, _)| *due);
            this.listed = this.queue.front().is_some() || this.socket == Socket::Connecting;
            this.listed
        });
        let stack = &mut self.stacks[host.0];
        (stack.busy, stack.due) = (busy, due);
    }

    /// Gives the time at which the end next has work, unless it waits for a fault to end.
    fn flush_end(
        &mut self,
        now: Time,
        paths: &mut Paths,
        wire: &mut dyn Sockets,
        end: EndId,
    ) -> Option<Time> {
        loop {
            let this = &mut self.ends[end.0];
            if this.socket == Socket::Connecting {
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
                Segment::Syn(port) => self.connect(paths, wire, end, port),
                Segment::Data(ref bytes) => match paths.claim(now, host, peer, bytes.len()) {
                    Ok(()) => self.write(now, wire, end, !paths.is_capped(host, peer)),
                    Err(free) => return Some(free),
                },
                Segment::Fin => {
                    this.shut(wire, end);
                    self.stacks[peer.0]
                        .on_the_wire
                        .push((end.other(), Cargo::Data(Chunk::END_OF_STREAM)));
                }
            }
        }
    }

    fn connect(&mut self, paths: &Paths, wire: &mut dyn Sockets, end: EndId, port: u16) {
        let this = &mut self.ends[end.0];
        this.queue.pop_front();
        if paths.drops_dials(this.host, this.peer) {
            return;
        }
        if !self.stacks[this.peer.0].listening.contains(&port) {
            self.stacks[this.host.0].inbox.push_back(Arrival::Broken(end));
            return;
        }
        wire.connect(end, this.host, (this.peer, port));
        this.socket = Socket::Connecting;
        self.stacks[this.host.0].connecting += 1;
        self.stacks[this.peer.0].on_the_wire.push((end.other(), Cargo::Syn(port)));
    }

    /// Writes the first segment, and with `merge` all others that are due, as TCP would.
    fn write(&mut self, now: Time, wire: &mut dyn Sockets, end: EndId, merge: bool) {
        let this = &mut self.ends[end.0];
        let Some((_, Segment::Data(bytes))) = this.queue.pop_front() else { return };
        let (mut len, mut chunk) = (bytes.len(), Chunk::One(bytes));
        while let Some((due, Segment::Data(more))) = this.queue.front()
            && merge
            && *due <= now
            && len < LARGEST_WRITE
        {
            len += more.len();
            chunk.push(more.clone());
            this.queue.pop_front();
        }
        let (peer, is_open) = (this.peer, this.socket == Socket::Open);
        // Nobody would read what is written to an end that is gone.
        if !is_open || self.ends[end.other().0].socket == Socket::Absent {
            return;
        }
        let mut put = |chunk: Chunk| {
            wire.write(end, chunk.parts());
            self.stacks[peer.0].on_the_wire.push((end.other(), Cargo::Data(chunk)));
        };
        while len > LARGEST_WRITE {
            len -= LARGEST_WRITE;
            let rest = Chunk::One(chunk.split_off_last(len));
            put(std::mem::replace(&mut chunk, rest));
        }
        put(chunk);
    }

    pub(super) fn enqueue(&mut self, now: Time, end: EndId, delay: Duration, segment: Segment) {
        let this = &mut self.ends[end.0];
        let due = now + delay.saturating_sub(self.tick);
        this.queue.push_back((due, segment));
        let stack = &mut self.stacks[this.host.0];
        stack.due = earliest([stack.due, Some(due)]);
        if !std::mem::replace(&mut this.listed, true) {
            stack.busy.push((end, due));
        }
    }
}
