//! A check for any server on connections: it has something to say to each newcomer.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use super::{Key, Rule, Verdicts};
use crate::sim::{ConnectionId, Event, Happening, HostId};
use crate::time::Time;

const PATIENCE: Duration = Duration::from_secs(5);

pub(crate) struct Reception {
    rule: &'static Rule,
    server: HostId,
    names: Rc<[String]>,
    /// The connections on which the server has said nothing, and when they opened.
    newcomers: BTreeMap<ConnectionId, Time>,
    has_had_faults: bool,
}

impl Reception {
    /// `rule` is broken if a first frame gets no answer, or a new connection is closed with no word and no fault.
    pub(crate) fn new(rule: &'static Rule, server: HostId, names: &[String]) -> Self {
        let (names, newcomers) = (names.into(), BTreeMap::new());
        Self { rule, server, names, newcomers, has_had_faults: false }
    }

    pub(crate) fn observe(&mut self, event: &Event<'_>, verdicts: &mut Verdicts) {
        let (rule, server) = (self.rule, self.server);
        match event.what {
            Happening::FaultStart(..) => self.has_had_faults = true,
            Happening::Open { connection, to, .. } if to == server => {
                self.newcomers.insert(connection, event.at);
            }
            Happening::Receive(it) if self.newcomers.contains_key(&it.connection) => {
                let (names, from) = (self.names.clone(), it.from);
                verdicts.owe(rule, &[server, from], Key(it.connection.0, 0), PATIENCE, move || {
                    format!("{} ignores the first frame of {}", names[server.0], names[from.0])
                });
            }
            Happening::Send(it) if it.from == server => {
                self.newcomers.remove(&it.connection);
                verdicts.paid(rule, server, Key(it.connection.0, 0));
            }
            Happening::Close { connection, host, peer, .. }
                if let Some(opened) = self.newcomers.remove(&connection) =>
            {
                verdicts.waive(rule, server, Key(connection.0, 0));
                if host == server && !self.has_had_faults && event.at - opened < PATIENCE {
                    let [who, whom] = [host, peer].map(|host| &self.names[host.0]);
                    let flaw = format!("{who} closes the new connection of {whom} without a word");
                    verdicts.judge(rule, &[host, peer], Some(flaw));
                }
            }
            _ => {}
        }
    }
}
