//! Takes what has crossed the wire to the node.

use bytes::Bytes;

use super::end::{Owner, Sending, Socket};
use super::{Arrival, Cargo, EndId, Parting, Tcp};
use crate::node::Failure;
use crate::sim::HostId;
use crate::sim::net::{Chunk, InFlight, Paths, Sockets};
use crate::time::Time;

impl Tcp {
    /// Starts a step: what was written in the last one has arrived.
    pub(in crate::sim) fn land(&mut self) {
        for stack in self.stacks.iter_mut().filter(|stack| !stack.on_the_wire.is_empty()) {
            stack.landed.append(&mut stack.on_the_wire);
        }
    }

    /// Finishes connects and accepts, and notes which ends have bytes. Runs on the host. `opened` is
    /// told of each new connection's listening end, dialler and port.
    pub(in crate::sim) fn take_in(
        &mut self,
        now: Time,
        paths: &mut Paths,
        wire: &mut dyn Sockets,
        host: HostId,
        mut opened: impl FnMut(EndId, HostId, u16),
    ) {
        let stack = &mut self.stacks[host.0];
        for &(end, _) in if stack.connecting > 0 { &stack.busy[..] } else { &[] } {
            let this = &mut self.ends[end.0];
            if this.socket == Socket::Connecting && wire.has_connected(end) {
                (this.socket, this.is_dialling) = (Socket::Open, false);
                stack.connecting -= 1;
                stack.inbox.push_back(Arrival::Connected(end));
            }
        }
        if stack.landed.is_empty() {
            return;
        }
        let mut landed = std::mem::take(&mut stack.landed);
        for (end, cargo) in landed.drain(..) {
            let arrival = match cargo {
                Cargo::Data(bytes) => Arrival::Readable(end, bytes),
                Cargo::Rst => {
                    self.take_reset(wire, end);
                    continue;
                }
                Cargo::Syn(port) => {
                    opened(end, self.peer(end), port);
                    let from = wire.accept(end, (host, port));
                    self.ends[end.0].socket = Socket::Open;
                    if !self.stacks[host.0].listening.contains(&port) {
                        self.close(now, paths, end, Parting::Release);
                        continue;
                    }
                    Arrival::Accepted(end, from)
                }
            };
            self.stacks[host.0].inbox.push_back(arrival);
        }
        self.stacks[host.0].landed = landed;
    }

    fn take_reset(&mut self, wire: &mut dyn Sockets, end: EndId) {
        let this = &mut self.ends[end.0];
        if this.socket == Socket::Open {
            this.end(wire, end);
            self.stacks[this.host.0].forget_times();
            self.doom(end, Failure::Reset);
        }
    }

    /// Reads one write for the node, if it still has `end`. No bytes are the end of the stream.
    pub(in crate::sim) fn read(
        &mut self,
        now: Time,
        paths: &mut Paths,
        wire: &mut dyn Sockets,
        end: EndId,
        written: Chunk,
    ) -> Option<Bytes> {
        self.wake_sender(end);
        let this = &mut self.ends[end.0];
        if this.socket != Socket::Open {
            return None;
        }
        let (len, is_full) = (written.len(), self.buffers.is_some());
        this.flow.buffered -= len;
        this.flow.has_read_fin |= len == 0;
        // A half-close does not cross the wire, where it would end the stream both ways.
        let bytes = if is_full && len == 0 { Bytes::new() } else { wire.read(end, written.join()) };
        if bytes.is_empty() && (!is_full || this.flow.sending == Sending::Done) {
            this.end(wire, end);
            self.stacks[this.host.0].forget_times();
        }
        let is_a_surprise =
            this.flow.sending == Sending::Open || len > 0 && now >= this.flow.resets_from;
        match this.owner {
            Owner::Node(_) => {
                this.read += bytes.len();
                return Some(bytes);
            }
            _ if is_full && is_a_surprise => self.abort(now, paths, end),
            Owner::Forgotten if !is_full => self.close(now, paths, end, Parting::Linger),
            _ => {}
        }
        None
    }

    /// The next frame that the node has not been given in full, for when it gives `end` up.
    pub(in crate::sim) fn next_unread_frame(&mut self, end: EndId) -> Option<InFlight> {
        self.ends[end.0].unread.pop_front()
    }

    /// The next frame that the node has been given in full.
    pub(in crate::sim) fn next_read_frame(&mut self, end: EndId) -> Option<InFlight> {
        let this = &mut self.ends[end.0];
        this.read = this.read.checked_sub(this.unread.front()?.bytes.len())?;
        this.unread.pop_front()
    }
}
