//! Follows the accounts on the wire: each opens to its own password, always and only.

use std::collections::{BTreeMap, BTreeSet};

use super::rules::{ACCOUNT_KEPT, CLIENT_SERVED, NAME_KEPT, PASSWORD_CHECKED, REFUSAL_HEEDED};
use crate::circlescape::history::{History, fact};
use crate::circlescape::names::MASTER;
use crate::circlescape::note::Fact;
use crate::circlescape::settings::Role;
use crate::circlescape::wire::Message;
use crate::sim::{ConnectionId, Event, Happening, HostId, Packet, Verdicts};

#[derive(Default)]
pub(super) struct Accounts {
    /// Each connection's request that has no reply. A registration among them may have been carried out.
    asked: BTreeMap<ConnectionId, Message>,
    /// By name, for each account that the master has owned to.
    passwords: BTreeMap<String, String>,
    served: BTreeSet<HostId>,
    /// The ids of the replies that said yes, and whether the last that each client got was one.
    granted: BTreeSet<u64>,
    was_granted: BTreeMap<HostId, bool>,
}

impl Accounts {
    pub fn hear(&mut self, packet: &Packet<'_>, said: &Message, verdicts: &mut Verdicts) {
        let (succeeded, reason) = match said {
            Message::Login { .. } | Message::Registration { .. } => {
                self.asked.insert(packet.connection, said.clone());
                return;
            }
            Message::LoginReply { succeeded, message }
            | Message::RegistrationReply { succeeded, message } => (*succeeded, message),
            _ => return,
        };
        self.granted.extend(succeeded.then_some(packet.id));
        let Some(request) = self.asked.remove(&packet.connection) else { return };
        let (Message::Login { username, password }
        | Message::Registration { username, password, .. }) = &request
        else {
            return;
        };
        let (hosts, known) = ([MASTER, packet.to], self.passwords.get(username));
        match (&request, known) {
            (Message::Login { .. }, Some(known)) if known == password => {
                verdicts.require(&ACCOUNT_KEPT, &hosts, succeeded, || {
                    format!("{username} was registered, and cannot log in: {reason}")
                });
            }
            (Message::Login { .. }, _)
                if known.is_some() || !self.may_have_registered(username, password) =>
            {
                verdicts.require(&PASSWORD_CHECKED, &hosts, !succeeded, || {
                    format!(
                        "{username} logs in with `{password}`, which it was not registered with"
                    )
                });
            }
            (Message::Registration { .. }, Some(known)) if known != password => {
                verdicts.require(&NAME_KEPT, &hosts, !succeeded, || {
                    format!("{username} is taken, and is registered again with another password")
                });
            }
            _ => {}
        }
        if succeeded {
            self.served.insert(packet.to);
            self.passwords.entry(username.clone()).or_insert_with(|| password.clone());
        }
    }

    pub fn observe(&mut self, event: &Event<'_>, history: &History, verdicts: &mut Verdicts) {
        if let Happening::Receive(it) = event.what
            && it.message.ends_with("_REPLY")
        {
            self.was_granted.insert(it.to, self.granted.remove(&it.id));
        } else if let Some((client, fact @ (Fact::LoggedIn {} | Fact::Registered {}))) = fact(event)
        {
            let was_granted = self.was_granted.remove(&client) == Some(true);
            verdicts.require(&REFUSAL_HEEDED, &[client], was_granted, || {
                format!("{} says that it {fact}, and the master did not", history.names[client.0])
            });
        }
    }

    fn may_have_registered(&self, name: &str, with: &str) -> bool {
        self.asked.values().any(|it| matches!(it, Message::Registration { username, password, .. } if username == name && password == with))
    }

    /// Every node has finished.
    pub fn finish(&self, history: &History, verdicts: &mut Verdicts) {
        for client in history.settings.all(Role::Client) {
            if history.running.contains(&client) && history.times(client, &Fact::GaveUp {}) == 0 {
                verdicts.require(
                    &CLIENT_SERVED,
                    &[MASTER, client],
                    self.served.contains(&client),
                    || {
                        format!(
                            "{} finishes, and could neither register nor log in",
                            history.names[client.0]
                        )
                    },
                );
            }
        }
    }
}
