//! Plays made-up events to a protocol's checks, for tests of what no node of ours does.

use bytes::Bytes;

use super::Verdicts;
use crate::sim::{ConnectionId, Event, Happening, HostId, Packet};
use crate::time::Time;

/// A protocol's checks, and whatever they need beside them.
pub(crate) trait Judge {
    fn observe(&mut self, event: &Event<'_>, verdicts: &mut Verdicts);
}

pub(crate) struct Stage<J> {
    pub(crate) judge: J,
    pub(crate) verdicts: Verdicts,
    sent: u64,
}

/// What carries a frame.
#[derive(Clone, Copy)]
pub(crate) enum Via {
    Connection(usize),
    Ports(u16, u16),
}

impl<J: Judge> Stage<J> {
    pub(crate) fn new(judge: J) -> Self {
        Self { judge, verdicts: Verdicts::default(), sent: 0 }
    }

    pub(crate) fn play(&mut self, what: Happening<'_>) -> &mut Self {
        self.judge.observe(&Event { at: self.verdicts.now(), what }, &mut self.verdicts);
        self
    }

    /// A frame is sent, and arrives at once.
    pub(crate) fn pass(
        &mut self,
        hosts: [usize; 2],
        via: Via,
        message: &'static str,
        bytes: &Bytes,
    ) -> &mut Self {
        let (connection, ports) = match via {
            Via::Connection(number) => (ConnectionId(number), None),
            Via::Ports(from, to) => (ConnectionId::NONE, Some((from, to))),
        };
        self.sent += 1;
        let ([from, to], id) = (hosts.map(HostId), self.sent);
        let packet = Packet { id, connection, ports, from, to, message, bytes, reading: None };
        self.play(Happening::Send(packet)).play(Happening::Receive(packet))
    }

    pub(crate) fn wait(&mut self, seconds: u64) -> &mut Self {
        self.verdicts.advance(Time::from_millis(self.verdicts.now().as_millis() + 1000 * seconds));
        self
    }

    /// Has `deed` break `rule`, which held until then.
    #[track_caller]
    pub(crate) fn breaks(&mut self, rule: &str, deed: impl FnOnce(&mut Self) -> &mut Self) {
        assert!(self.verdicts.found.is_empty(), "before {rule}: {:?}", self.verdicts.found);
        let broken = deed(self).verdicts.broken_rules();
        assert!(broken.contains(&rule), "{rule} is not among {broken:?}");
    }
}
