//! Holds segments back until they are due and nothing blocks them, then hands them to the wire.

use std::time::Duration;

use super::end::{Segment, Sending, Socket};
use super::{Arrival, Cargo, EndId, LARGEST_WRITE, Tcp};
use crate::node::Failure;
use crate::sim::HostId;
use crate::sim::net::{Chunk, Paths, Sockets};
use crate::time::{Time, earliest};

/// Linux resends a SYN after 1 s, 2 s, 4 s and so on. After this many waits, it gives up.
const DIAL_WAITS: u32 = 7;
/// The least for which RFC 1122 has a host go on resending data.
const GIVING_UP: Duration = Duration::from_secs(100);

/// With full TCP, when a dial that nothing has answered is next resent or given up.
pub(crate) fn next_resend(dialled: Time, now: Time) -> Time {
    let mut tries = (0..=DIAL_WAITS).map(|nth| dialled + Duration::from_secs((1 << nth) - 1));
    tries.find(|at| *at >= now).unwrap_or(now)
}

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
        let is_full = self.buffers.is_some();
        loop {
            let window = self.window(end);
            let this = &mut self.ends[end.0];
            if this.socket == Socket::Connecting {
                return Some(now);
            }
            let (due, segment) = this.queue.front()?;
            let (host, peer) = (this.host, this.peer);
            if *due > now {
                return Some(*due);
            }
            if let Segment::Syn(port, resends) = *segment {
                let is_blocked = paths.is_blocked(host, peer) || paths.is_blocked(peer, host);
                if is_blocked && !is_full {
                    return None;
                }
                this.queue.pop_front();
                if resends == DIAL_WAITS {
                    self.doom(end, Failure::TimedOut);
                } else if !is_blocked && !paths.drops_dials(host, peer) {
                    self.connect(wire, end, port);
                } else if is_full {
                    let due = now + Duration::from_secs(1 << resends);
                    this.queue.push_back((due, Segment::Syn(port, resends + 1)));
                }
                continue;
            }
            if paths.is_blocked(host, peer) {
                let limit = *this.flow.stuck_since.get_or_insert(now) + GIVING_UP;
                if !is_full || now < limit {
                    return is_full.then_some(limit);
                }
                self.time_out(end);
                return None;
            }
            this.flow.stuck_since = None;
            let cargo = match segment {
                Segment::Data(_) if window == 0 => return None,
                Segment::Data(bytes) => {
                    if let Err(free) = paths.claim(now, host, peer, bytes.len().min(window)) {
                        return Some(free);
                    }
                    self.write(now, wire, end, window, !paths.is_capped(host, peer));
                    continue;
                }
                Segment::Rst => Cargo::Rst,
                _ => Cargo::Data(Chunk::END_OF_STREAM),
            };
            let is_resetting = this.flow.sending == Sending::Reset;
            if !is_full || matches!(cargo, Cargo::Rst) || this.flow.has_read_fin && !is_resetting {
                this.end(wire, end);
            } else {
                this.queue.pop_front();
                if !is_resetting {
                    this.flow.sending = Sending::Done;
                }
            }
            self.stacks[peer.0].on_the_wire.push((end.other(), cargo));
        }
    }

    fn connect(&mut self, wire: &mut dyn Sockets, end: EndId, port: u16) {
        let this = &mut self.ends[end.0];
        if !self.stacks[this.peer.0].listening.contains(&port) {
            self.stacks[this.host.0].inbox.push_back(Arrival::Broken(end, Failure::Refused));
            return;
        }
        wire.connect(end, this.host, (this.peer, port));
        this.socket = Socket::Connecting;
        self.stacks[this.host.0].connecting += 1;
        self.stacks[this.peer.0].on_the_wire.push((end.other(), Cargo::Syn(port)));
    }

    /// Writes the first segment, and with `merge` all others that are due, as TCP would. It writes
    /// no more than `window` bytes.
    fn write(&mut self, now: Time, wire: &mut dyn Sockets, end: EndId, window: usize, merge: bool) {
        let largest = self.buffers.map_or(LARGEST_WRITE, |size| size.min(LARGEST_WRITE));
        let this = &mut self.ends[end.0];
        let Some(bytes) = this.take_data(now, window) else { return };
        let (mut len, mut chunk) = (bytes.len(), Chunk::One(bytes));
        while merge
            && len < largest.min(window)
            && let Some(more) = this.take_data(now, window - len)
        {
            len += more.len();
            chunk.push(more);
        }
        this.flow.queued -= len;
        if this.flow.is_watched {
            self.stacks[this.host.0].inbox.push_back(Arrival::Drained(end, len));
        }
        let (peer, is_open) = (this.peer, this.socket == Socket::Open);
        let other = &mut self.ends[end.other().0];
        // Nobody would read what is written to an end that is gone.
        if !is_open || other.socket == Socket::Absent {
            return;
        }
        other.flow.buffered += len;
        let mut put = |chunk: Chunk| {
            wire.write(end, chunk.parts());
            self.stacks[peer.0].on_the_wire.push((end.other(), Cargo::Data(chunk)));
        };
        while len > largest {
            len -= largest;
            let rest = Chunk::One(chunk.split_off_last(len));
            put(std::mem::replace(&mut chunk, rest));
        }
        put(chunk);
    }

    pub(super) fn enqueue(&mut self, now: Time, end: EndId, delay: Duration, segment: Segment) {
        let this = &mut self.ends[end.0];
        let due = now + delay.saturating_sub(self.tick);
        if let Segment::Data(bytes) = &segment {
            this.flow.queued += bytes.len();
        }
        this.queue.push_back((due, segment));
        let stack = &mut self.stacks[this.host.0];
        stack.due = earliest([stack.due, Some(due)]);
        if !std::mem::replace(&mut this.listed, true) {
            stack.busy.push((end, due));
        }
    }
}
