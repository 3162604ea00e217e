//! Another peer: the link to it, and what it has declared.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};

use crate::abendstern::link::Link;
use crate::abendstern::note::{Fact, Ports};
use crate::abendstern::wire::Hello;
use crate::node::Outputs;
use crate::time::Time;

pub(super) struct Neighbour {
    pub(super) link: Link,
    /// Our port and its address, which no other link has had.
    pub(super) path: (u16, SocketAddr),
    /// Its STX, once that has passed the gate.
    pub(super) hello: Option<Hello>,
    pub(super) is_ready: bool,
    /// Whether it has sent us the game's data, and whether we have sent them to it.
    pub(super) has_briefed: bool,
    pub(super) is_briefed: bool,
    /// The peers that it declared to have, and since when it has lacked others.
    pub(super) has: BTreeSet<IpAddr>,
    pub(super) lacks: BTreeMap<IpAddr, Time>,
}

impl Neighbour {
    pub(super) fn new(link: Link, path: (u16, SocketAddr)) -> Self {
        Self {
            link,
            path,
            hello: None,
            is_ready: false,
            has_briefed: false,
            is_briefed: false,
            has: BTreeSet::new(),
            lacks: BTreeMap::new(),
        }
    }

    pub(super) fn name(&self) -> String {
        self.hello.as_ref().map(|hello| hello.name.clone()).unwrap_or_default()
    }

    pub(super) fn ports(&self) -> Ports {
        (self.path.0, self.path.1.port())
    }

    pub(super) fn say(&mut self, kind: char, payload: &str, out: &mut Outputs) {
        let text = format!("{kind}{payload}");
        out.note(Fact::Said { peer: self.name(), ports: self.ports(), text });
        self.link.say(kind, payload);
    }

    pub(super) fn flush(&mut self, out: &mut Outputs) {
        self.link.outbox.drain(..).for_each(|bytes| out.send_to(self.path.0, self.path.1, bytes));
        self.link.marks.drain(..).for_each(|branch| out.mark(branch));
    }
}
