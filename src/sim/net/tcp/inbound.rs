//! Takes what has crossed turmoil to the node.

use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use tokio::io::{AsyncRead, ReadBuf};

use super::end::{Owner, Socket};
use super::fifo::Fifo;
use super::{Arrival, EndId, Tcp};
use crate::sim::HostId;
use crate::sim::net::{InFlight, Paths, poll_once};
use crate::time::Time;

impl Tcp {
    /// Starts a step: what was written in the last one has arrived.
    pub(in crate::sim) fn land(&mut self) {
        for stack in &mut self.stacks {
            stack.landed.append(&mut stack.on_the_wire);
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
}
