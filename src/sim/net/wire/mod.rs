//! What carries bytes from one host to the next, which always takes one tick.

mod direct;
mod turmoil;

use std::net::SocketAddr;

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

use super::{Datagram, EndId};
use crate::sim::HostId;

/// What carries the hosts' bytes. Both give the same events and digest.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Wire {
    /// Turmoil's TCP and UDP.
    #[default]
    Turmoil,
    /// A fast stand-in, which hands the bytes over itself.
    Direct,
}

impl Wire {
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }

    pub(in crate::sim) fn sockets(self, hosts: usize) -> Box<dyn Sockets> {
        match self {
            Self::Turmoil => Box::new(turmoil::TurmoilSockets::default()),
            Self::Direct => Box::new(direct::DirectSockets::new(hosts)),
        }
    }
}

/// Every host's sockets. Each call is made in the turn of the socket's host, and whatever is sent is
/// asked for in a later step, in order of sender and then of sending.
pub(in crate::sim) trait Sockets {
    fn listen(&mut self, host: HostId, port: u16);
    fn connect(&mut self, end: EndId, from: HostId, to: (HostId, u16));
    /// Takes the connection whose listening end is `end`, and gives the dialler's address.
    fn accept(&mut self, end: EndId, at: (HostId, u16)) -> SocketAddr;
    fn has_connected(&mut self, end: EndId) -> bool;
    fn write(&mut self, end: EndId, parts: &[Bytes]);
    /// What arrives of the other end's next write, which was `written`. Its close arrives as no bytes.
    fn read(&mut self, end: EndId, written: Bytes) -> Bytes;
    fn close(&mut self, end: EndId);
    fn bind(&mut self, host: HostId, port: u16);
    fn send_to(&mut self, datagram: &Datagram);
    /// What arrives of a datagram.
    fn receive(&mut self, sent: Datagram) -> Datagram;
}
