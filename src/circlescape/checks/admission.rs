//! Only slaves with the secret are listed, and only as they reported.

use std::collections::{BTreeMap, BTreeSet};

use super::Said;
use super::rules::{LISTED_AS_REPORTED, LISTING_USABLE, SECRET_CHECKED, TRUE_ACK};
use crate::circlescape::history::{History, fact};
use crate::circlescape::names::MASTER;
use crate::circlescape::note::Fact;
use crate::circlescape::wire::{GameServer, Message};
use crate::sim::{Event, Happening, HostId, Verdicts};

/// A host and its port.
type Address = (HostId, u16);

#[derive(Default)]
pub(super) struct Admission {
    /// The datagrams to the master, by id. One may arrive at any time, and twice.
    sent: BTreeMap<u64, (Address, Said)>,
    /// The one that the master is reacting to.
    in_hand: Option<u64>,
    sent_the_secret: BTreeSet<Address>,
}

impl Admission {
    pub fn observe(
        &mut self,
        event: &Event<'_>,
        said: Option<&Said>,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        match (event.what, said, fact(event)) {
            (Happening::Send(it), Some(said), _) if let Some(ports) = it.ports => {
                if it.from == MASTER {
                    return self.judge_answer((it.to, ports.1), &said.message, history, verdicts);
                }
                if matches!(&said.message, Message::Initiation { secret } if *secret == history.secret)
                {
                    self.sent_the_secret.insert((it.from, ports.0));
                }
                self.sent.insert(it.id, ((it.from, ports.0), said.clone()));
            }
            (Happening::Receive(it), ..) if it.to == MASTER => self.in_hand = Some(it.id),
            (.., Some((_, Fact::Listed { slave, servers } | Fact::Updated { slave, servers }))) => {
                let address @ (slave, _) = (history.host_at(*slave), slave.port());
                let mut require = |rule, holds, flaw| {
                    verdicts.require(rule, &[MASTER, slave], holds, || {
                        format!("{} is listed{flaw}", history.names[slave.0])
                    });
                };
                require(
                    &SECRET_CHECKED,
                    self.sent_the_secret.contains(&address),
                    ", and never sent the secret",
                );
                require(
                    &LISTED_AS_REPORTED,
                    self.report(address) == Some(servers),
                    " with what it has not reported under its key",
                );
                require(
                    &LISTING_USABLE,
                    servers.iter().all(|server| server.port != 0),
                    " with a server on port 0",
                );
            }
            _ => {}
        }
    }

    /// The enciphered status update from `address` that the master has in hand, if it has one.
    fn report(&self, address: Address) -> Option<&Vec<GameServer>> {
        match self.sent.get(&self.in_hand?)? {
            (from, Said { message: Message::StatusUpdate { servers }, ciphertext: Some(_) })
                if *from == address =>
            {
                Some(servers)
            }
            _ => None,
        }
    }

    fn judge_answer(
        &self,
        to: Address,
        answer: &Message,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        let (hosts, name) = ([MASTER, to.0], &history.names[to.0.0]);
        match answer {
            Message::KeyOffer { .. } => {
                verdicts.require(
                    &SECRET_CHECKED,
                    &hosts,
                    self.sent_the_secret.contains(&to),
                    || {
                        format!(
                            "{name} is offered a key, and never sent the secret from port {}",
                            to.1
                        )
                    },
                );
            }
            Message::Ack { request: 2 } => {
                let is_listed =
                    self.report(to).is_some_and(|it| history.directory.get(&to.0) == Some(it));
                verdicts.require(&TRUE_ACK, &hosts, is_listed, || {
                    format!("the master acknowledges a status of {name} that it does not list")
                });
            }
            _ => {}
        }
    }
}
