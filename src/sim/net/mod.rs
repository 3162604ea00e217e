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
pub(super) use tcp::{Arrival, EndId, LARGEST_WRITE, Tcp};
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
