//! The segments that would carry a connection's frames.

use std::net::SocketAddrV4;

use etherparse::TcpOptionElement::{MaximumSegmentSize, Noop, WindowScale};

use super::IpPacket;
use crate::sim::{Closing, ConnectionId, HostId};

const MAX_SEGMENT_LEN: u16 = 1460;
/// The largest that there is: a window of 1 GiB, which no partition fills.
const WINDOW_SCALE: u8 = 14;

pub(super) struct Connection {
    /// The dialler's, then the listener's.
    ends: [End; 2],
}

struct End {
    address: SocketAddrV4,
    /// The sequence number of the next byte that it sends.
    next: u32,
    /// The sequence number of the next byte that it expects.
    expected: u32,
    has_closed: bool,
}

#[derive(Clone, Copy)]
enum Segment<'a> {
    Syn,
    SynAck,
    Ack,
    Data { bytes: &'a [u8], ends_frame: bool },
    Fin,
    Rst,
}

impl Connection {
    /// A new connection, and its handshake.
    pub(super) fn open(
        id: ConnectionId,
        dialler: SocketAddrV4,
        listener: SocketAddrV4,
    ) -> (Self, Vec<IpPacket>) {
        // A number of its own tells this connection from an earlier one with the same ports.
        let first = id.0 as u32;
        let end = |address| End {
            address,
            next: first,
            expected: first.wrapping_add(1),
            has_closed: false,
        };
        let mut this = Self { ends: [end(dialler), end(listener)] };
        let handshake = [(0, Segment::Syn), (1, Segment::SynAck), (0, Segment::Ack)]
            .map(|(side, segment)| this.emit(side, segment));
        (this, handshake.into())
    }

    pub(super) fn send(&mut self, host: HostId, frame: &[u8]) -> Vec<IpPacket> {
        let side = self.side(host);
        let chunks = frame.chunks(MAX_SEGMENT_LEN.into());
        let count = chunks.len();
        let segments =
            chunks.zip(1..).map(|(bytes, nth)| Segment::Data { bytes, ends_frame: nth == count });
        segments.map(|segment| self.emit(side, segment)).collect()
    }

    /// `host` has read `len` more bytes.
    pub(super) fn acknowledge(&mut self, host: HostId, len: usize) -> Vec<IpPacket> {
        let side = self.side(host);
        self.ends[side].expected = self.ends[side].expected.wrapping_add(len as u32);
        vec![self.emit(side, Segment::Ack)]
    }

    pub(super) fn close(&mut self, host: HostId, how: Closing) -> Vec<IpPacket> {
        let side = self.side(host);
        match how {
            Closing::Closed | Closing::Shut if !self.ends[side].has_closed => {}
            Closing::Closed | Closing::Shut | Closing::Ended => return Vec::new(),
            Closing::Resets | Closing::WasReset | Closing::TimedOut => {
                let from = if how == Closing::WasReset { 1 - side } else { side };
                self.ends.iter_mut().for_each(|end| end.has_closed = true);
                return vec![self.emit(from, Segment::Rst)];
            }
        }
        let answers_a_fin = self.take_fin(side);
        self.ends[side].has_closed = true;
        let mut packets = vec![self.emit(side, Segment::Fin)];
        if answers_a_fin && self.take_fin(1 - side) {
            packets.push(self.emit(1 - side, Segment::Ack));
        }
        packets
    }

    pub(super) fn is_closed(&self) -> bool {
        self.ends.iter().all(|end| end.has_closed)
    }

    fn side(&self, host: HostId) -> usize {
        usize::from(*self.ends[0].address.ip() != host.ip())
    }

    /// Counts the other end's FIN as received, if it is all that `side` has not read.
    fn take_fin(&mut self, side: usize) -> bool {
        let End { next, has_closed, .. } = self.ends[1 - side];
        let is_next = has_closed && self.ends[side].expected.wrapping_add(1) == next;
        if is_next {
            self.ends[side].expected = next;
        }
        is_next
    }

    fn emit(&mut self, side: usize, segment: Segment<'_>) -> IpPacket {
        let to = self.ends[1 - side].address;
        let End { address: from, next, expected, .. } = self.ends[side];
        let tcp = IpPacket::between(from, to).tcp(from.port(), to.port(), next, u16::MAX);
        let tcp = if matches!(segment, Segment::Syn) { tcp } else { tcp.ack(expected) };
        let (tcp, payload, numbers_used) = match segment {
            Segment::Syn | Segment::SynAck => {
                let options =
                    [MaximumSegmentSize(MAX_SEGMENT_LEN), Noop, WindowScale(WINDOW_SCALE)];
                (tcp.syn().options(&options).expect("three options fit"), &[][..], 1)
            }
            Segment::Ack => (tcp, &[][..], 0),
            Segment::Data { bytes, ends_frame } => {
                (if ends_frame { tcp.psh() } else { tcp }, bytes, bytes.len() as u32)
            }
            Segment::Fin => (tcp.fin(), &[][..], 1),
            Segment::Rst => (tcp.rst(), &[][..], 0),
        };
        self.ends[side].next = next.wrapping_add(numbers_used);
        let mut bytes = Vec::with_capacity(tcp.size(payload.len()));
        tcp.write(&mut bytes, payload).expect("a segment fits in a packet");
        IpPacket(bytes)
    }
}
