//! The socket layer between nodes and turmoil.
//!
//! Connections and bytes go through turmoil's TCP, where every hop takes one tick. The rest of a
//! segment's delay is spent here, in the sender's queue, because turmoil can neither stall one
//! direction nor draw each link's latency from a stream of its own.

mod paths;
mod tcp;

pub(super) use paths::Paths;
pub(crate) use paths::Reach;
pub(super) use tcp::{Arrival, EndId, InFlight, LARGEST_WRITE, Tcp};
