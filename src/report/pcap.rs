//! A run as a packet capture, made up from its events.

mod file;
mod tcp;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::SocketAddrV4;

use self::file::CaptureFile;
use self::tcp::Connection;
use crate::sim::{ConnectionId, Event, Happening, HostId, Observer, Packet};

/// The first of the dynamic ports (RFC 6335), which go on to 65,535.
const FIRST_DYNAMIC_PORT: u16 = 49_152;

/// Streams a run's traffic to `out` as pcapng.
pub(crate) struct PcapWriter<W: Write> {
    /// Or the first write that failed. The run goes on, so that its verdict is not lost too.
    capture: io::Result<Capture<W>>,
}

impl<W: Write> PcapWriter<W> {
    pub(crate) fn new(out: W, hosts: Vec<String>) -> Self {
        let capture = CaptureFile::new(out, &hosts).map(|file| Capture {
            file,
            next_ports: vec![FIRST_DYNAMIC_PORT; hosts.len()],
            hosts,
            connections: BTreeMap::new(),
        });
        Self { capture }
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        self.capture?.file.finish()
    }
}

impl<W: Write> Observer for PcapWriter<W> {
    fn observe(&mut self, event: &Event<'_>) {
        if let Ok(capture) = &mut self.capture
            && let Err(error) = capture.record(event)
        {
            self.capture = Err(error);
        }
    }
}

struct Capture<W: Write> {
    file: CaptureFile<W>,
    hosts: Vec<String>,
    next_ports: Vec<u16>,
    connections: BTreeMap<ConnectionId, Connection>,
}

impl<W: Write> Capture<W> {
    fn record(&mut self, event: &Event<'_>) -> io::Result<()> {
        let packets = match event.what {
            Happening::Open { connection, from, to, port } => {
                let (dialler, listener) = (self.dial_from(from), SocketAddrV4::new(to.ip(), port));
                let (opened, handshake) = Connection::open(connection, dialler, listener);
                self.connections.insert(connection, opened);
                handshake
            }
            Happening::Send(Packet { from, to, ports: Some(ports), bytes, .. }) => {
                let udp = IpPacket::between(
                    SocketAddrV4::new(from.ip(), ports.0),
                    SocketAddrV4::new(to.ip(), ports.1),
                )
                .udp(ports.0, ports.1);
                let mut packet = Vec::new();
                udp.write(&mut packet, bytes).map_err(io::Error::other)?;
                vec![IpPacket(packet)]
            }
            Happening::Send(it) => self.on(it.connection, |tcp| tcp.send(it.from, it.bytes)),
            Happening::Receive(it) => {
                self.on(it.connection, |tcp| tcp.acknowledge(it.to, it.bytes.len()))
            }
            Happening::Close { connection, host, how, .. } => {
                self.on(connection, |tcp| tcp.close(host, how))
            }
            Happening::Boot(_) | Happening::Note(..) => Vec::new(),
            Happening::Halt(_)
            | Happening::FaultStart(..)
            | Happening::FaultEnd(..)
            | Happening::Violation(_)
            | Happening::Dial { .. }
            | Happening::DialFailed { .. }
            | Happening::Lost(_) => {
                self.file.comment(format!("{} {}", event.at, event.what.describe(&self.hosts)));
                Vec::new()
            }
        };
        packets.into_iter().try_for_each(|packet| self.file.packet(event.at, packet))
    }

    fn dial_from(&mut self, host: HostId) -> SocketAddrV4 {
        let next = &mut self.next_ports[host.0];
        let address = SocketAddrV4::new(host.ip(), *next);
        *next = next.checked_add(1).unwrap_or(FIRST_DYNAMIC_PORT);
        address
    }

    /// A dial that failed is closed without having opened, and makes no packets.
    fn on(
        &mut self,
        id: ConnectionId,
        act: impl FnOnce(&mut Connection) -> Vec<IpPacket>,
    ) -> Vec<IpPacket> {
        let Some(connection) = self.connections.get_mut(&id) else { return Vec::new() };
        let packets = act(connection);
        if connection.is_closed() {
            self.connections.remove(&id);
        }
        packets
    }
}

/// The bytes of an IPv4 packet, from its header on.
struct IpPacket(Vec<u8>);

impl IpPacket {
    const TIME_TO_LIVE: u8 = 64;

    /// The IP layer, for a transport to go on from.
    fn between(
        from: SocketAddrV4,
        to: SocketAddrV4,
    ) -> etherparse::PacketBuilderStep<etherparse::IpHeaders> {
        etherparse::PacketBuilder::ipv4(from.ip().octets(), to.ip().octets(), Self::TIME_TO_LIVE)
    }
}
