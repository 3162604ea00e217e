//! Turmoil's sockets. They need no waker, since the caller knows in which step each has work.

use std::collections::BTreeMap;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use bytes::Bytes;
use tokio::io::{AsyncRead, ReadBuf};
use turmoil::net::{TcpListener, TcpStream, UdpSocket};

use super::Sockets;
use crate::dense_map::DenseMap;
use crate::sim::HostId;
use crate::sim::net::{Datagram, EndId, LARGEST_WRITE};

type Connecting = Pin<Box<dyn Future<Output = io::Result<TcpStream>>>>;

pub(super) struct TurmoilSockets {
    listeners: BTreeMap<(HostId, u16), TcpListener>,
    connecting: DenseMap<EndId, Connecting>,
    streams: DenseMap<EndId, TcpStream>,
    udp: BTreeMap<(HostId, u16), UdpSocket>,
    buffer: Vec<u8>,
}

impl Default for TurmoilSockets {
    fn default() -> Self {
        let (listeners, connecting, streams, udp) = Default::default();
        Self { listeners, connecting, streams, udp, buffer: vec![0; LARGEST_WRITE] }
    }
}

impl Sockets for TurmoilSockets {
    fn listen(&mut self, host: HostId, port: u16) {
        let bind = || at_once(TcpListener::bind((Ipv4Addr::UNSPECIFIED, port)));
        self.listeners.entry((host, port)).or_insert_with(bind);
    }

    fn connect(&mut self, end: EndId, _: HostId, (to, port): (HostId, u16)) {
        let mut connect = Box::pin(TcpStream::connect((to.ip(), port)));
        assert!(poll_once(connect.as_mut()).is_pending(), "a connect takes a tick");
        self.connecting.insert(end, connect);
    }

    fn accept(&mut self, end: EndId, at: (HostId, u16)) -> SocketAddr {
        let (stream, from) = at_once(self.listeners[&at].accept());
        self.streams.insert(end, stream);
        from
    }

    fn has_connected(&mut self, end: EndId) -> bool {
        let connect = self.connecting.get_mut(end).expect("it is connecting");
        let Poll::Ready(stream) = poll_once(connect.as_mut()) else { return false };
        self.connecting.remove(end);
        self.streams.insert(end, stream.expect("the listener stays bound"));
        true
    }

    fn write(&mut self, end: EndId, parts: &[Bytes]) {
        let stream = self.streams.get(end).expect("it is open");
        stream.try_write(&parts.concat()).expect("both ends are open");
    }

    fn read(&mut self, end: EndId, _: Bytes) -> Bytes {
        let stream = Pin::new(self.streams.get_mut(end).expect("it is open"));
        let mut buffer = ReadBuf::new(&mut self.buffer);
        // An error is a reset, which ends the stream as a close does.
        let read = stream.poll_read(&mut Context::from_waker(Waker::noop()), &mut buffer);
        assert!(read.is_ready(), "a segment arrives one tick after it is sent");
        Bytes::copy_from_slice(buffer.filled())
    }

    fn close(&mut self, end: EndId) {
        self.streams.remove(end);
    }

    fn bind(&mut self, host: HostId, port: u16) {
        let bind = || at_once(UdpSocket::bind((Ipv4Addr::UNSPECIFIED, port)));
        self.udp.entry((host, port)).or_insert_with(bind);
    }

    fn send_to(&mut self, Datagram { from, to, ports, frame }: &Datagram) {
        let socket = &self.udp[&(*from, ports.0)];
        socket.try_send_to(&frame.bytes, (to.ip(), ports.1)).expect("the host exists");
    }

    fn receive(&mut self, mut datagram: Datagram) -> Datagram {
        let received = self.udp[&(datagram.to, datagram.ports.1)].try_recv_from(&mut self.buffer);
        let (len, from) = received.expect("a datagram arrives one tick after it is sent");
        assert_eq!(from, datagram.sender(), "datagrams arrive in order of sender");
        datagram.frame.bytes = Bytes::copy_from_slice(&self.buffer[..len]);
        datagram
    }
}

fn poll_once<F: Future + ?Sized>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

fn at_once<T>(future: impl Future<Output = io::Result<T>>) -> T {
    match poll_once(pin!(future)) {
        Poll::Ready(result) => result.unwrap_or_else(|error| panic!("turmoil refused: {error}")),
        Poll::Pending => unreachable!("it was due in this step"),
    }
}
