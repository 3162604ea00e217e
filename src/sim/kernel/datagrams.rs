//! Carries datagrams between nodes and the network.

use std::net::{Ipv4Addr, SocketAddr};

use bytes::Bytes;

use super::Kernel;
use crate::node::Input;
use crate::sim::net::{Datagram, InFlight, LARGEST_DATAGRAM};
use crate::sim::{ConnectionId, Happening, HostId, Packet};

impl Kernel {
    pub(super) fn send_datagram(
        &mut self,
        from: HostId,
        port: u16,
        address: SocketAddr,
        bytes: &Bytes,
    ) {
        if !self.udp.is_bound(from, port) || bytes.len() > LARGEST_DATAGRAM {
            return;
        }
        let is_addressed = |to: &HostId| {
            *to != from && [to.ip(), Ipv4Addr::BROADCAST].map(Into::into).contains(&address.ip())
        };
        for to in self.hosts().filter(is_addressed) {
            let (id, label) = self.number_and_label(from, to, bytes);
            let frame = InFlight { id, message: label.message, bytes: bytes.clone() };
            let datagram = Datagram { from, to, ports: (port, address.port()), frame };
            self.recorder.count_send(self.now, packet(&datagram), label.content);
            self.recorder.record(self.now, Happening::Send(packet(&datagram)));
            self.udp.send(self.now, &mut self.paths, &datagram);
        }
    }

    pub(super) fn hand_over_datagram(&mut self, datagram: &Datagram) {
        self.recorder.record(self.now, Happening::Receive(packet(datagram)));
        self.feed(
            datagram.to,
            Input::Datagram(datagram.ports.1, datagram.sender(), &datagram.frame.bytes),
        );
    }
}

fn packet(datagram: &Datagram) -> Packet<'_> {
    let Datagram { from, to, ports, frame: InFlight { id, message, ref bytes } } = *datagram;
    Packet {
        id,
        connection: ConnectionId::NONE,
        ports: Some(ports),
        from,
        to,
        message,
        bytes,
        reading: None,
    }
}
