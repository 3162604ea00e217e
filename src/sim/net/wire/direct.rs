//! A stand-in for turmoil. What is written is what arrives, so all it has to model is the ports.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::ops::RangeInclusive;

use bytes::Bytes;

use super::Sockets;
use crate::dense_map::DenseMap;
use crate::sim::HostId;
use crate::sim::net::{Datagram, EndId};

/// Turmoil's, which it hands out in turn. They show in notes, and so in the digest.
const EPHEMERAL_PORTS: RangeInclusive<u16> = 49_152..=u16::MAX;

struct Dial {
    host: HostId,
    port: u16,
    is_accepted: bool,
}

pub(super) struct DirectSockets {
    /// By the dialler's end.
    dials: DenseMap<EndId, Dial>,
    taken: BTreeSet<(HostId, u16)>,
    /// By host, the port that it last dialled from.
    last_port: Vec<u16>,
}

impl DirectSockets {
    pub(super) fn new(hosts: usize) -> Self {
        let last_port = vec![*EPHEMERAL_PORTS.end(); hosts];
        Self { dials: DenseMap::default(), taken: BTreeSet::new(), last_port }
    }
}

impl Sockets for DirectSockets {
    fn listen(&mut self, host: HostId, port: u16) {
        self.taken.insert((host, port));
    }

    fn connect(&mut self, end: EndId, host: HostId, _: (HostId, u16)) {
        let last = self.last_port[host.0];
        let mut ports = (last..=u16::MAX).skip(1).chain(*EPHEMERAL_PORTS.start()..=last);
        let port = ports.find(|&port| self.taken.insert((host, port))).expect("ports exhausted");
        self.last_port[host.0] = port;
        self.dials.insert(end, Dial { host, port, is_accepted: false });
    }

    fn accept(&mut self, end: EndId, _: (HostId, u16)) -> SocketAddr {
        let dial = self.dials.get_mut(end.other()).expect("a dial outlives its accept");
        dial.is_accepted = true;
        (dial.host.ip(), dial.port).into()
    }

    fn has_connected(&mut self, end: EndId) -> bool {
        self.dials.get(end).is_some_and(|dial| dial.is_accepted)
    }

    fn write(&mut self, _: EndId, _: &[Bytes]) {}

    fn read(&mut self, _: EndId, written: Bytes) -> Bytes {
        written
    }

    fn close(&mut self, end: EndId) {
        if let Some(dial) = self.dials.remove(end) {
            self.taken.remove(&(dial.host, dial.port));
        }
    }

    fn bind(&mut self, host: HostId, port: u16) {
        self.taken.insert((host, port));
    }

    fn send_to(&mut self, _: &Datagram) {}

    fn receive(&mut self, sent: Datagram) -> Datagram {
        sent
    }
}
