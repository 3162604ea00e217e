//! The socket layer between nodes and the wire.
//!
//! On the wire every hop takes one tick. The rest of a segment's delay is spent here, in the
//! sender's queue, because turmoil can neither stall one direction nor draw each link's latency
//! from a stream of its own.

mod chunk;
mod paths;

mod tcp;
mod udp;
mod wire;

pub(super) use chunk::Chunk;

use bytes::Bytes;

pub(super) use paths::Paths;
pub(crate) use paths::Reach;
pub(crate) use tcp::next_resend;
pub(super) use tcp::{Arrival, EndId, LARGEST_WRITE, Parting, Tcp};
pub(super) use udp::{Datagram, LARGEST_DATAGRAM, Udp};
pub(super) use wire::Sockets;
pub use wire::Wire;

/// A frame whose last byte has not reached the receiving node.
#[derive(Clone, Debug)]
pub(super) struct InFlight {
    pub(super) id: u64,
    pub(super) message: &'static str,
    pub(super) bytes: Bytes,
}

/// What the network holds of one host's making.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Backlog {
    pub(super) frames: u64,
    pub(super) bytes: u64,
    /// The connections that it has dialled and that are open or being made.
    pub(super) dials: u64,
}

impl Backlog {
    fn of<'a>(frames: impl Iterator<Item = &'a Bytes>) -> Self {
        frames.fold(Self::default(), |sum, frame| Self {
            frames: sum.frames + 1,
            bytes: sum.bytes + frame.len() as u64,
            dials: 0,
        })
    }

    fn add(&mut self, more: Self) {
        self.frames += more.frames;
        self.bytes += more.bytes;
    }
}
