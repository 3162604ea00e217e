//! A check for any protocol on connections: nobody waits for ever for a silent peer.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use super::{Key, Rule, Verdicts};
use crate::sim::{ConnectionId, Event, Happening, HostId};
use crate::time::Time;

/// One host's end of a connection.
#[derive(Default)]
struct End {
    /// When its silence began, once it is in use.
    since: Option<Time>,
    /// The frames that are on their way to it. It may be hearing parts of them, which no event shows.
    expected: usize,
}

pub(crate) struct Silence {
    rule: &'static Rule,
    within: Duration,
    names: Rc<[String]>,
    ends: BTreeMap<(HostId, ConnectionId), End>,
}

impl Silence {
    /// `rule` is broken by a host that keeps a connection on which nothing is said to it for `within`.
    pub(crate) fn new(rule: &'static Rule, within: Duration, names: &[String]) -> Self {
        Self { rule, within, names: names.into(), ends: BTreeMap::new() }
    }

    pub(crate) fn observe(&mut self, event: &Event<'_>, verdicts: &mut Verdicts) {
        match event.what {
            Happening::Send(it) if it.ports.is_none() => {
                self.ends.entry((it.to, it.connection)).or_default().expected += 1;
                verdicts.waive(self.rule, it.to, Key(it.connection.0, 0));
                if self.ends.entry((it.from, it.connection)).or_default().since.is_none() {
                    self.begin([it.from, it.to], it.connection, verdicts);
                }
            }
            Happening::Receive(it) if it.ports.is_none() => {
                self.ends.entry((it.to, it.connection)).and_modify(|end| end.expected -= 1);
                self.begin([it.to, it.from], it.connection, verdicts);
            }
            Happening::Close { connection, host, .. } => {
                let (key, end) = (Key(connection.0, 0), self.ends.remove(&(host, connection)));
                // A close in the middle of a talk says nothing of the rule.
                if end
                    .and_then(|end| end.since)
                    .is_some_and(|since| event.at - since > self.within / 8)
                {
                    verdicts.paid(self.rule, host, key);
                }
                verdicts.waive(self.rule, host, key);
            }
            _ => {}
        }
    }

    fn begin(&mut self, hosts: [HostId; 2], connection: ConnectionId, verdicts: &mut Verdicts) {
        let (since, names) = (verdicts.now(), self.names.clone());
        let end = self.ends.entry((hosts[0], connection)).or_default();
        end.since = Some(since);
        if end.expected == 0 {
            verdicts.owe(self.rule, &hosts, Key(connection.0, 0), self.within, move || {
                let [who, whom] = hosts.map(|host| &names[host.0]);
                format!("{who} still waits for {whom}, unheard since {since}")
            });
        }
    }
}
