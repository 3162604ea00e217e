//! The ways in which a connection ends.

use std::time::Duration;

use super::end::{Owner, Segment, Sending, Socket};
use super::fifo::Fifo;
use super::{Arrival, EndId, Stack, Tcp};
use crate::node::Failure;
use crate::sim::HostId;
use crate::sim::net::{Paths, Reach};
use crate::time::Time;

/// For how long a node's driver reads on after a close, as the one for real sockets does.
const LINGER: Duration = Duration::from_secs(1);

/// How an end is given up. With simple TCP, all are orderly.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::sim) enum Parting {
    /// What is unread or arrives soon is thrown away.
    Linger,
    /// What is unread or arrives later brings a reset.
    Release,
    /// The same, and what does not fit the send buffer is dropped.
    Abandon,
    Reset,
}

impl Tcp {
    pub(in crate::sim) fn is_closing(&self, end: EndId) -> bool {
        self.ends[end.0].flow.is_closing
    }

    pub(in crate::sim) fn mark_as_closing(&mut self, end: EndId) {
        self.ends[end.0].flow.is_closing = true;
    }

    /// Whether to part in this way now is to reset the connection.
    pub(in crate::sim) fn resets(&self, end: EndId, parting: Parting) -> bool {
        let this = &self.ends[end.0];
        let is_rude = match parting {
            Parting::Linger => false,
            Parting::Release | Parting::Abandon => this.flow.buffered > 0,
            Parting::Reset => true,
        };
        is_rude && self.buffers.is_some() && this.socket != Socket::Absent
    }

    pub(in crate::sim) fn close(
        &mut self,
        now: Time,
        paths: &mut Paths,
        end: EndId,
        parting: Parting,
    ) {
        let resets = self.resets(end, parting);
        self.disown(end);
        let this = &mut self.ends[end.0];
        this.flow.resets_from = if parting == Parting::Linger { now + LINGER } else { now };
        if this.socket == Socket::Absent {
            this.clear_queue();
            self.stacks[this.host.0].forget_times();
        } else if resets {
            self.abort(now, paths, end);
        } else {
            if let (Parting::Abandon, Some(buffers)) = (parting, self.buffers) {
                this.truncate_queue(buffers);
            }
            self.shut(now, paths, end);
        }
    }

    /// Sends a FIN after all that is queued.
    pub(in crate::sim) fn shut(&mut self, now: Time, paths: &mut Paths, end: EndId) {
        let this = &mut self.ends[end.0];
        if this.flow.sending == Sending::Open {
            if self.buffers.is_some() {
                this.flow.sending = Sending::Shut;
            }
            let delay = paths.delay(this.host, this.peer);
            self.enqueue(now, end, delay, Segment::Fin);
        }
    }

    /// Sends an RST behind what is under way. What could not leave yet is dropped.
    pub(super) fn abort(&mut self, now: Time, paths: &mut Paths, end: EndId) {
        let window = self.window(end);
        let this = &mut self.ends[end.0];
        if std::mem::replace(&mut this.flow.sending, Sending::Reset) == Sending::Reset {
            return;
        }
        if paths.is_blocked(this.host, this.peer) {
            this.clear_queue();
        }
        this.truncate_queue(window.min(self.buffers.unwrap_or(usize::MAX)));
        self.stacks[this.host.0].forget_times();
        let delay = paths.delay(this.host, this.peer);
        self.enqueue(now, end, delay, Segment::Rst);
    }

    /// Nothing more is read from `end`. Its node is told as soon as it runs.
    pub(super) fn doom(&mut self, end: EndId, why: Failure) {
        let this = &mut self.ends[end.0];
        match this.owner {
            Owner::Node(link) | Owner::Doomed(link) => {
                this.owner = Owner::Doomed(link);
                self.stacks[this.host.0].inbox.push_back(Arrival::Broken(end, why));
            }
            _ => this.owner = Owner::Nobody,
        }
        self.unpark(end);
    }

    /// The end gives up without a word. Whatever reaches it later is answered with a reset.
    pub(super) fn time_out(&mut self, end: EndId) {
        let this = &mut self.ends[end.0];
        this.clear_queue();
        this.flow.sending = Sending::Open;
        self.stacks[this.peer.0].due = Some(Time::ZERO);
        self.doom(end, Failure::TimedOut);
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
        self.stacks[host.0].forget_times();
        for end in (0..self.ends.len()).map(EndId) {
            let this = &mut self.ends[end.0];
            let unborn = this.owner == Owner::Backlog && matches!(this.socket, Socket::Absent);
            if this.host != host || unborn {
                continue;
            }
            if !has_power {
                this.clear_queue();
                this.flow.sending = Sending::Open;
                self.disown(end);
                self.ends[end.0].owner = Owner::Forgotten;
            } else if !matches!(this.owner, Owner::Nobody | Owner::Forgotten) {
                self.close(now, paths, end, Parting::Abandon);
            }
        }
    }

    pub(in crate::sim) fn reset(&mut self, now: Time, reach: &Reach) {
        self.stacks.iter_mut().for_each(Stack::forget_times);
        for end in (0..self.ends.len()).map(EndId) {
            let this = &mut self.ends[end.0];
            if !reach.covers(this.host, this.peer) || matches!(this.socket, Socket::Absent) {
                continue;
            }
            this.clear_queue();
            let mut goodbye = Segment::Fin;
            if self.buffers.is_some() {
                (this.flow.sending, goodbye) = (Sending::Reset, Segment::Rst);
            }
            self.doom(end, Failure::Reset);
            self.enqueue(now, end, Duration::ZERO, goodbye);
        }
    }

    /// The node no longer has `end`.
    pub(in crate::sim) fn disown(&mut self, end: EndId) {
        let this = &mut self.ends[end.0];
        (this.owner, this.unread) = (Owner::Nobody, Fifo::new());
        self.unpark(end);
    }
}
