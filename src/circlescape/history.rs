//! What the trace has shown so far, for the invariants and the summary.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::time::Duration;

use super::names::MASTER;
use super::note::Fact;
use super::settings::{CircleScape, Role};
use super::wire::GameServer;
use crate::sim::calm::Calm;
use crate::sim::{Event, Happening, HostId, Protocol};
use crate::time::Time;

pub(super) struct History {
    pub settings: CircleScape,
    pub names: Vec<String>,
    pub beat: Duration,
    pub secret: String,
    pub calm: Calm,
    pub running: BTreeSet<HostId>,
    /// The master's directory, by its notes.
    pub directory: BTreeMap<HostId, Vec<GameServer>>,
    told: BTreeMap<(HostId, &'static str), u32>,
}

/// The fact that an event tells, and who tells it.
pub(super) fn fact<'a>(event: &Event<'a>) -> Option<(HostId, &'a Fact)> {
    let Happening::Note(host, note) = event.what else { return None };
    Some((host, (note as &dyn Any).downcast_ref()?))
}

impl History {
    pub fn new(settings: &CircleScape, beat: Duration, secret: String) -> Self {
        let (calm, running, directory, told) = Default::default();
        let (settings, names) = (settings.clone(), settings.hosts());
        Self { settings, names, beat, secret, calm, running, directory, told }
    }

    pub fn record(&mut self, event: &Event<'_>) {
        self.calm.observe(event);
        match event.what {
            Happening::Boot(host) => _ = self.running.insert(host),
            Happening::Halt(host) => {
                self.running.remove(&host);
                if host == MASTER {
                    self.directory.clear();
                }
            }
            _ => {}
        }
        let Some((host, fact)) = fact(event) else { return };
        *self.told.entry((host, fact.into())).or_default() += 1;
        match fact {
            Fact::Listed { slave, servers } | Fact::Updated { slave, servers } => {
                self.directory.insert(self.host_at(*slave), servers.clone());
            }
            Fact::Delisted { slave } => _ = self.directory.remove(&self.host_at(*slave)),
            _ => {}
        }
    }

    pub fn host_at(&self, address: SocketAddr) -> HostId {
        HostId::at(address.ip(), self.names.len()).expect("only hosts send datagrams")
    }

    /// How often `host` has told a fact of this kind.
    pub fn times(&self, host: HostId, fact: &Fact) -> u32 {
        self.told.get(&(host, fact.into())).copied().unwrap_or(0)
    }

    /// Whether the master is up, and no fault has been felt for this many beats.
    pub fn is_settled(&self, now: Time, beats: u32) -> bool {
        self.running.contains(&MASTER)
            && self.calm.since().is_some_and(|since| now >= since + beats * self.beat)
    }

    /// A slave that is running and not listed, or listed and not running.
    pub fn misfiled_slave(&self) -> Option<HostId> {
        self.settings
            .all(Role::Slave)
            .find(|slave| self.running.contains(slave) != self.directory.contains_key(slave))
    }
}
