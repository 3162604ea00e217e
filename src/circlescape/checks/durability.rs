//! A registration that was acknowledged can log in.

use std::collections::{BTreeMap, BTreeSet};

use crate::circlescape::wire::Message;
use crate::sim::{ConnectionId, Entry, Findings, Packet};

pub(super) const INVARIANT: Entry =
    Entry { name: "durability", summary: "A registration that was acknowledged can log in" };

#[derive(Default)]
pub(super) struct Durability {
    /// The name and password of each connection's open request.
    asked: BTreeMap<ConnectionId, (String, String)>,
    acknowledged: BTreeSet<(String, String)>,
}

impl Durability {
    pub fn hear(&mut self, packet: &Packet<'_>, message: Message, findings: &mut Findings) {
        match message {
            Message::Login { username, password }
            | Message::Registration { username, password, .. } => {
                self.asked.insert(packet.connection, (username, password));
            }
            Message::RegistrationReply { succeeded: true, .. } => {
                self.acknowledged.extend(self.asked.remove(&packet.connection));
            }
            Message::LoginReply { succeeded: false, message } => {
                if let Some(account) = self.asked.remove(&packet.connection)
                    && self.acknowledged.contains(&account)
                {
                    let detail =
                        format!("{} was registered, and cannot log in: {message}", account.0);
                    findings.violate(INVARIANT.name, &[packet.from, packet.to], detail);
                }
            }
            _ => {}
        }
    }
}
