//! A silent peer is noticed.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::graveyard::settings::host_name;
use crate::graveyard::wire::TIMEOUT;
use crate::sim::{
    ConnectionId, Entry, Event, Fault, FaultKind, Findings, Happening, HostId, Setup, Target,
};
use crate::time::Time;

pub(super) const INVARIANT: Entry = Entry {
    name: "silence",
    summary: "A host hangs up once it has heard nothing on a connection for 10 s",
};

pub(crate) struct Silence {
    allowed: Duration,
    /// For each end of a connection in use: the peer, and when the silence began.
    ends: BTreeMap<(HostId, ConnectionId), (HostId, Time)>,
    /// The faults in force that keep a host from telling the time, with that host's name.
    excuses: BTreeMap<usize, String>,
    checked: Time,
}

impl Silence {
    pub(crate) fn new(setup: &Setup) -> Self {
        let (ends, excuses, checked) = Default::default();
        Self { allowed: TIMEOUT + 2 * setup.tick(), ends, excuses, checked }
    }

    pub(crate) fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        if std::mem::replace(&mut self.checked, event.at) < event.at {
            self.check(event.at, findings);
        }
        match event.what {
            Happening::Send(it) => {
                self.ends.entry((it.from, it.connection)).or_insert((it.to, event.at));
            }
            Happening::Receive(it) => {
                self.ends.insert((it.to, it.connection), (it.from, event.at));
            }
            Happening::Close { connection, host, .. } => {
                self.ends.remove(&(host, connection));
            }
            Happening::Halt(halted) => self.ends.retain(|(host, _), _| *host != halted),
            Happening::FaultStart(
                index,
                Fault {
                    kind: FaultKind::Pause | FaultKind::Drift(_),
                    target: Target::Host(name),
                    ..
                },
            ) => {
                self.excuses.insert(index, name.clone());
            }
            Happening::FaultEnd(index, _) => {
                self.excuses.remove(&index);
            }
            _ => {}
        }
    }

    fn check(&mut self, now: Time, findings: &mut Findings) {
        for (&(host, _), (peer, since)) in &mut self.ends {
            if self.excuses.values().any(|name| *name == host_name(host)) {
                *since = now;
            } else if now - *since > self.allowed {
                let (who, whom) = (host_name(host), host_name(*peer));
                let detail = format!("{who} still waits for {whom}, unheard since {since}");
                findings.violate(INVARIANT.name, &[host, *peer], detail);
            }
        }
    }
}
