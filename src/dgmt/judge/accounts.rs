//! Accounts outlive the server's crashes, and a user is logged in once at most.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::dgmt::judge::history::Seen;
use crate::dgmt::names::host::SERVER;
use crate::dgmt::wire::{ClientMessage, LoginAnswer, ServerMessage, UserCreationAnswer};
use crate::sim::{ConnectionId, Entry, Findings, Happening};

pub(super) const INVARIANT: Entry = Entry {
    name: "accounts",
    summary: "An acknowledged account survives a server crash; a user has one live login",
};

#[derive(Default)]
pub(super) struct Accounts {
    acknowledged: BTreeSet<String>,
    /// The user named by each request that awaits its answer.
    asked: BTreeMap<ConnectionId, VecDeque<String>>,
    logins: BTreeMap<ConnectionId, String>,
    /// The users who have logged in during this moment.
    fresh: Vec<String>,
}

impl Accounts {
    pub(super) fn observe(&mut self, seen: Seen<'_>, findings: &mut Findings) {
        match seen {
            Seen::ServerReads(
                packet,
                ClientMessage::CreateUser { username, .. } | ClientMessage::Login { username, .. },
            ) => {
                self.asked.entry(packet.connection).or_default().push_back(username.clone());
            }
            Seen::ServerSends(
                packet,
                answer @ (ServerMessage::UserCreation { .. } | ServerMessage::LoginReply { .. }),
            ) => {
                let Some(user) =
                    self.asked.get_mut(&packet.connection).and_then(VecDeque::pop_front)
                else {
                    return;
                };
                if let Some(how) = self.follow(packet.connection, &user, answer) {
                    let detail =
                        format!("the server had acknowledged the account {user}, but now {how}");
                    findings.violate(INVARIANT.name, &[SERVER, packet.to], detail);
                }
            }
            Seen::Other(Happening::Close { connection, host: SERVER, .. }) => {
                self.asked.remove(&connection);
                self.logins.remove(&connection);
            }
            Seen::Other(Happening::Halt(SERVER)) => (self.asked, self.logins) = Default::default(),
            _ => {}
        }
    }

    pub(super) fn count_logins(&mut self, findings: &mut Findings) {
        for user in self.fresh.drain(..) {
            let logins = self.logins.values().filter(|logged_in| **logged_in == user).count();
            if logins > 1 {
                findings.violate(
                    INVARIANT.name,
                    &[SERVER],
                    format!("{user} is logged in on {logins} connections"),
                );
            }
        }
    }

    /// Says how an answer shows that the account was lost, if it does.
    fn follow(
        &mut self,
        connection: ConnectionId,
        user: &str,
        answer: &ServerMessage,
    ) -> Option<&'static str> {
        match answer {
            ServerMessage::UserCreation { answer: UserCreationAnswer::Success } => {
                (!self.acknowledged.insert(user.to_owned())).then_some("creates it again")
            }
            ServerMessage::LoginReply { answer: LoginAnswer::UnknownUser } => {
                self.acknowledged.contains(user).then_some("does not know it")
            }
            ServerMessage::LoginReply {
                answer: LoginAnswer::Success(_) | LoginAnswer::ReplacedOtherLogin,
            } => {
                self.logins.insert(connection, user.to_owned());
                self.fresh.push(user.to_owned());
                None
            }
            _ => None,
        }
    }
}
