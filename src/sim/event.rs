//! What happens in a run, as invariants and traces see it.

use std::fmt;

use bytes::Bytes;

use super::{Fault, HostId, Violation};
use crate::node::{Glimpse, Note};
use crate::text::{headline, plain};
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
    /// A node dialled another host. This is not part of the digest.
    #[non_exhaustive]
    Dial {
        /// The connection, should it be made.
        connection: ConnectionId,
        /// Who dials.
        from: HostId,
        /// Whom.
        to: HostId,
        /// The port.
        port: u16,
    },
    /// A dial came to nothing. This is not part of the digest.
    #[non_exhaustive]
    DialFailed {
        /// The connection that was not made.
        connection: ConnectionId,
        /// Who dialled.
        from: HostId,
        /// Whom.
        to: HostId,
        /// Whether it was refused, rather than given up for want of an answer.
        refused: bool,
    },
    /// A connection was made.
    #[non_exhaustive]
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
    /// `host` closed a connection, or learnt that it is closed. With full TCP an end may close in
    /// steps. A world is shown the first, and nothing of what that end sends or reads afterwards.
    #[non_exhaustive]
    Close {
        /// The connection.
        connection: ConnectionId,
        /// Whose end closed.
        host: HostId,
        /// Who has the other end.
        peer: HostId,
        /// In what way.
        how: Closing,
    },
    /// A node sent a frame.
    Send(Packet<'a>),
    /// The last byte of a frame was handed to a node.
    Receive(Packet<'a>),
    /// A frame will never reach its node, because its connection is gone. This is not part of the digest.
    Lost(Packet<'a>),
    /// A node told the trace a fact.
    Note(HostId, &'a dyn Note),
    /// A fault began. The number is its place in the scenario.
    FaultStart(usize, &'a Fault),
    /// A fault ended.
    FaultEnd(usize, &'a Fault),
    /// An invariant was found broken.
    Violation(&'a Violation),
}

impl Happening<'_> {
    /// The event in words, given the hosts' names.
    pub(crate) fn describe(self, hosts: &[String]) -> impl fmt::Display {
        let name = |host: HostId| &hosts[host.0];
        fmt::from_fn(move |f| match self {
            Self::Boot(host) => write!(f, "{} starts", name(host)),
            Self::Halt(host) => write!(f, "{} dies", name(host)),
            Self::Dial { from, to, port, .. } => {
                write!(f, "{} dials {}:{port}", name(from), name(to))
            }
            Self::DialFailed { from, to, refused, .. } => {
                write!(f, "{}'s dial to {} {}", name(from), name(to), dial_fate(refused))
            }
            Self::Lost(it) => write!(
                f,
                "{} from {} to {} is lost with its link",
                it.message,
                name(it.from),
                name(it.to)
            ),
            Self::Open { from, to, port, .. } => {
                write!(f, "{} connects to {}:{port}", name(from), name(to))
            }
            Self::Close { host, peer, how, .. } => {
                write!(f, "{} {} {}", name(host), how.in_words(), name(peer))
            }
            Self::Send(it) => {
                write!(f, "{} sends {} to {}", name(it.from), it.message, name(it.to))
            }
            Self::Receive(it) => {
                write!(f, "{} receives {} from {}", name(it.to), it.message, name(it.from))
            }
            Self::Note(host, note) => write!(f, "{}: {}", name(host), plain(&note.to_string())),
            Self::FaultStart(_, fault) => f.write_str(&fault.headline()),
            Self::FaultEnd(_, fault) => write!(f, "end of {}", fault.headline()),
            Self::Violation(it) => {
                write!(f, "{} is violated: {}", it.invariant, plain(headline(&it.detail)))
            }
        })
    }
}

/// How an end of a connection closes. With simple TCP, it is always [`Closing::Closed`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::EnumString)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Closing {
    /// It closes in order.
    Closed,
    /// It sends no more, and still reads.
    Shut,
    /// It has read the end of the stream, and may still send.
    Ended,
    /// It resets the connection.
    Resets,
    /// It learns of a reset.
    WasReset,
    /// It gives up, since nothing gets through.
    TimedOut,
}

impl Closing {
    /// What goes between the names of the host and its peer.
    pub(crate) fn in_words(self) -> &'static str {
        match self {
            Self::Closed => "closes its link to",
            Self::Shut => "shuts its side of the link to",
            Self::Ended => "reads the end of the stream from",
            Self::Resets => "resets its link to",
            Self::WasReset => "learns of a reset of its link to",
            Self::TimedOut => "times out on its link to",
        }
    }
}

pub(crate) fn dial_fate(refused: bool) -> &'static str {
    if refused { "is refused" } else { "is given up, with no answer" }
}

/// A connection, numbered in order of dialling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ConnectionId(pub usize);

impl ConnectionId {
    /// What a datagram has in place of a connection.
    pub const NONE: Self = Self(usize::MAX);
}

/// A frame on its way from one host to another.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// Its number among all frames sent, which pairs a receipt with its sending.
    pub id: u64,
    /// The connection that carries it, or [`ConnectionId::NONE`] for a datagram.
    pub connection: ConnectionId,
    /// For a datagram, the sender's port and the receiver's.
    pub ports: Option<(u16, u16)>,
    /// The sender.
    pub from: HostId,
    /// The receiver.
    pub to: HostId,
    /// The protocol's name for it.
    pub message: &'static str,
    /// The whole frame.
    pub bytes: &'a Bytes,
    /// What the world makes of it, if its bytes alone do not tell.
    pub(crate) reading: Option<&'a dyn Note>,
}

/// Watches a run without changing it.
pub trait Observer {
    /// Called for every event, in order.
    fn observe(&mut self, event: &Event<'_>);

    /// Whether to call [`Observer::glimpse`], which slows a run.
    fn wants_glimpses(&self) -> bool {
        false
    }

    /// Called with what a node shows of itself, after each of its inputs.
    fn glimpse(&mut self, _at: Time, _host: HostId, _glimpse: &Glimpse) {}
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

    fn wants_glimpses(&self) -> bool {
        self.as_ref().is_some_and(O::wants_glimpses)
    }

    fn glimpse(&mut self, at: Time, host: HostId, glimpse: &Glimpse) {
        self.iter_mut().for_each(|observer| observer.glimpse(at, host, glimpse));
    }
}

impl<A: Observer, B: Observer> Observer for (A, B) {
    fn observe(&mut self, event: &Event<'_>) {
        self.0.observe(event);
        self.1.observe(event);
    }

    fn wants_glimpses(&self) -> bool {
        self.0.wants_glimpses() || self.1.wants_glimpses()
    }

    fn glimpse(&mut self, at: Time, host: HostId, glimpse: &Glimpse) {
        self.0.glimpse(at, host, glimpse);
        self.1.glimpse(at, host, glimpse);
    }
}
