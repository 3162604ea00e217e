//! A protocol that only measures the network: three hosts stream known bytes to each other.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::Duration;

use bytes::Bytes;
use mindtris_sim::Time;
use mindtris_sim::node::{Input, LinkId, Node, Outputs, Waiting};
use mindtris_sim::sim::{
    Catalogue, Entry, Event, Fault, Findings, Happening, HostId, Label, Preset, Protocol, Setup,
    Stuck, World,
};
use serde::Serialize;

pub const A: usize = 0;
pub const B: usize = 1;
pub const C: usize = 2;
pub const HOSTS: [&str; 3] = ["a", "b", "c"];
pub const FRAME_LEN: usize = 100;
const PORT: u16 = 7;
const BEAT: Duration = Duration::from_millis(100);
const LAST_BEAT: Time = Time::from_millis(10_000);
/// Late enough for everything to have arrived.
const END: Time = Time::from_millis(600_000);

/// The first `len` bytes that `from` sends on any connection to `to`.
pub fn script(from: usize, to: usize, len: usize) -> Vec<u8> {
    (0..len).map(|offset| byte(from, to, offset)).collect()
}

fn byte(from: usize, to: usize, offset: usize) -> u8 {
    ((offset * 9 + from * 3 + to) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).to_be_bytes()[0]
}

/// Each host dials the later ones once, and sends a frame on every open link each 100 ms for 10 s.
#[derive(Clone, Debug, Default)]
pub struct Probe;

/// One end of a connection, as its node saw it. Times are milliseconds on the node's clock.
#[derive(Clone, Debug, Default, Serialize)]
pub struct End {
    pub host: usize,
    pub peer: usize,
    pub opened: Option<u64>,
    pub closed: Option<u64>,
    pub sent: usize,
    pub read: Vec<u8>,
    /// The time and length of each read.
    pub reads: Vec<(u64, usize)>,
}

/// One frame's journey, in milliseconds on the simulator's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Trip {
    pub from: usize,
    pub to: usize,
    pub sent: u64,
    pub arrived: Option<u64>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Log {
    pub ends: Vec<End>,
    pub trips: Vec<Trip>,
    /// The host and time of each `Input::Start`, and of each `Input::Act`.
    pub starts: Vec<(usize, u64)>,
    pub acts: Vec<(usize, u64)>,
}

impl Log {
    /// `host`'s end of its first connection with `peer`.
    pub fn end(&self, host: usize, peer: usize) -> &End {
        self.ends.iter().find(|end| (end.host, end.peer) == (host, peer)).expect("they met")
    }

    pub fn trips(&self, from: usize, to: usize) -> Vec<Trip> {
        self.trips.iter().copied().filter(|trip| (trip.from, trip.to) == (from, to)).collect()
    }

    pub fn starts_of(&self, host: usize) -> Vec<u64> {
        self.starts.iter().filter(|start| start.0 == host).map(|start| start.1).collect()
    }
}

impl fmt::Display for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} frames", self.trips.len())
    }
}

impl Protocol for Probe {
    type World = ProbeWorld;

    fn catalogue() -> &'static Catalogue {
        static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
            let mut catalogue = Catalogue::default();
            catalogue.name = "probe";
            catalogue.messages.push("DATA");
            catalogue.acts.push(Entry::new("wave", "The user waves"));
            catalogue
        });
        &CATALOGUE
    }

    fn hosts(&self) -> Vec<String> {
        HOSTS.map(str::to_owned).into()
    }

    fn expand(&mut self, _: Preset, _: &mut Setup) -> Vec<Fault> {
        Vec::new()
    }

    fn check(&self) -> Result<(), String> {
        Ok(())
    }

    fn world(&self, _: &Setup, _: &[Fault]) -> ProbeWorld {
        ProbeWorld(Rc::default())
    }
}

pub struct ProbeWorld(Rc<RefCell<Log>>);

impl World for ProbeWorld {
    type Summary = Log;

    fn boot(&mut self, host: HostId) -> Box<dyn Node> {
        Box::new(Streamer { host: host.0, log: self.0.clone(), links: BTreeMap::new(), due: None })
    }

    fn label(&mut self, _: HostId, _: HostId, frame: &Bytes) -> Label {
        Label::new("DATA", frame[0].into())
    }

    fn observe(&mut self, event: &Event<'_>, _: &mut Findings) {
        let (trips, now) = (&mut self.0.borrow_mut().trips, event.at.as_millis());
        match event.what {
            Happening::Send(packet) => {
                trips.push(Trip { from: packet.from.0, to: packet.to.0, sent: now, arrived: None })
            }
            Happening::Receive(packet) => trips[packet.id as usize].arrived = Some(now),
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Time> {
        None
    }

    fn finish(&mut self, _: &[Stuck], _: &mut Findings) -> Log {
        self.0.take()
    }

    fn outcome(_: &Log) -> &'static str {
        "measured"
    }
}

struct Streamer {
    host: usize,
    log: Rc<RefCell<Log>>,
    /// Each link's place among the log's ends.
    links: BTreeMap<LinkId, usize>,
    due: Option<Time>,
}

impl Streamer {
    fn meet(&mut self, log: &mut Log, link: LinkId, peer: usize, opened: Option<u64>) {
        self.links.insert(link, log.ends.len());
        log.ends.push(End { host: self.host, peer, opened, ..End::default() });
    }

    fn beat(&self, log: &mut Log, out: &mut Outputs) {
        for (&link, &index) in &self.links {
            let end = &mut log.ends[index];
            if end.opened.is_some() && end.closed.is_none() {
                let offsets = end.sent..end.sent + FRAME_LEN;
                out.send(link, offsets.map(|offset| byte(end.host, end.peer, offset)).collect());
                end.sent += FRAME_LEN;
            }
        }
    }
}

impl Node for Streamer {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        let log = self.log.clone();
        let (log, millis) = (&mut *log.borrow_mut(), now.as_millis());
        match input {
            Input::Start => {
                log.starts.push((self.host, millis));
                out.listen(PORT);
                for peer in self.host + 1..HOSTS.len() {
                    let link = out.dial(SocketAddr::from((HostId(peer).ip(), PORT)));
                    self.meet(log, link, peer, None);
                }
                self.due = Some(now + BEAT);
            }
            Input::Timer if now <= LAST_BEAT => {
                self.beat(log, out);
                self.due = Some(now + BEAT);
            }
            Input::Timer => self.due = (now < END).then_some(END),
            Input::Connected(link) => log.ends[self.links[&link]].opened = Some(millis),
            Input::Accepted(link, address) => {
                let peer = HostId::at(address.ip(), HOSTS.len()).unwrap();
                self.meet(log, link, peer.0, Some(millis));
            }
            Input::Received(link, bytes) => {
                let end = &mut log.ends[self.links[&link]];
                end.read.extend(bytes);
                end.reads.push((millis, bytes.len()));
            }
            Input::Closed(link) => log.ends[self.links[&link]].closed = Some(millis),
            Input::Act(_) => log.acts.push((self.host, millis)),
            _ => unreachable!("an input that the probe does not know"),
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.due
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.due.map(|_| &"the end" as Waiting<'_>)
    }
}
