//! The simulated nodes on real sockets, with accounts on disk and randomness from the system.

mod database;
mod decrypter;
mod host;
mod link;
mod password;
pub(crate) mod player;
pub(crate) mod service;
mod store;

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

use rand::SeedableRng;

use crate::Stream;
use crate::dgmt::crypto::{Crypto, PrivateKey};

const KEY_BITS: usize = 2048;

#[derive(Debug, thiserror::Error)]
pub(crate) enum LiveError {
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    #[error("cannot serve on {0}: only IPv6 reaches it, and DGMT needs IPv4")]
    NotIpv4(SocketAddr),
    #[error("cannot use the database {}: {}", .0.display(), .1)]
    Database(PathBuf, database::Unusable),
    #[error("{user} cannot play on {server}: {reason}")]
    TurnedAway { user: String, server: SocketAddr, reason: String },
    #[error("the operating system refused a resource: {0}")]
    System(#[from] io::Error),
}

#[expect(clippy::disallowed_methods, reason = "real secrets must not follow from a seed")]
pub(crate) fn os_random<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(bytes)
}

fn os_stream() -> io::Result<Stream> {
    os_random().map(Stream::from_seed)
}

fn new_key() -> io::Result<PrivateKey> {
    Ok(Crypto::blinded().generate(KEY_BITS, &mut os_stream()?))
}
