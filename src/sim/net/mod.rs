//! The socket layer between nodes and turmoil.
//!
//! Connections and datagrams go through turmoil's TCP and UDP, where every hop takes one tick. The rest of a
//! segment's delay is spent here, in the sender's queue, because turmoil can neither stall one
//! direction nor draw each link's latency from a stream of its own.

mod paths;
mod tcp;
mod udp;

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use bytes::Bytes;

pub(super) use paths::Paths;
pub(crate) use paths::Reach;
pub(super) use tcp::{Arrival, EndId, LARGEST_WRITE, Tcp};
pub(super) use udp::{Datagram, LARGEST_DATAGRAM, Udp};

/// A frame whose last byte has not reached the receiving node.
#[derive(Clone, Debug)]
pub(super) struct InFlight {
    pub(super) id: u64,
    pub(super) message: &'static str,
    pub(super) bytes: Bytes,
}

/// Turmoil's sockets need no waker here: this layer knows in which step each has work.
fn poll_once<F: Future + ?Sized>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}
