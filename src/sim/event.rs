//! What happens in a run, as invariants and traces see it.

use bytes::Bytes;

use super::{Fault, HostId, Violation};
use crate::node::Note;
use crate::time::Time;

/// One thing that happened, at a simulated time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// When, by the simulator's clock.
    pub at: Time,
    /// What.
    pub what: Happening<'a>,
}

/// The kinds of event.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Happening<'a> {
    /// A host's program started, or started again.
    Boot(HostId),
    /// A host's program was killed.
    Halt(HostId),
    /// A connection was made.
    Open {
        /// The connection.
        connection: ConnectionId,
        /// Who dialled.
        from: HostId,
        /// Who accepted.
        to: HostId,
        /// The port that was dialled.
        port: u16,
    },
    /// `host` closed a connection, or learnt that it is closed.
    Close {
        /// The connection.
        connection: ConnectionId,
        /// Whose end closed.
        host: HostId,
        /// Who has the other end.
        peer: HostId,
    },
    /// A node sent a frame.
    Send(Packet<'a>),
    /// The last byte of a frame was handed to a node.
    Receive(Packet<'a>),
    /// A node told the trace a fact.
    Note(HostId, &'a dyn Note),
    /// A fault began. The number is its place in the scenario.
    FaultStart(usize, &'a Fault),
    /// A fault ended.
    FaultEnd(usize, &'a Fault),
    /// An invariant was found broken.
    Violation(&'a Violation),
}

/// A connection, numbered in order of dialling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ConnectionId(pub usize);

/// A frame on its way from one host to another.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// Its number among all frames sent, which pairs a receipt with its sending.
    pub id: u64,
    /// The connection that carries it.
    pub connection: ConnectionId,
    /// The sender.
    pub from: HostId,
    /// The receiver.
    pub to: HostId,
    /// The protocol's name for it.
    pub message: &'static str,
    /// The whole frame.
    pub bytes: &'a Bytes,
}

/// Watches a run without changing it.
pub trait Observer {
    /// Called for every event, in order.
    fn observe(&mut self, event: &Event<'_>);
}

impl Observer for () {
    fn observe(&mut self, _: &Event<'_>) {}
}

impl<O: Observer> Observer for Option<O> {
    fn observe(&mut self, event: &Event<'_>) {
        if let Some(observer) = self {
            observer.observe(event);
        }
    }
}

impl<A: Observer, B: Observer> Observer for (A, B) {
    fn observe(&mut self, event: &Event<'_>) {
        self.0.observe(event);
        self.1.observe(event);
    }
}
