//! The master's side of the talk with clients.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::accounts::Accounts;
use super::{Config, Disk};
use crate::circlescape::crypto::{Cipher, Keys, Offer};
use crate::circlescape::names::{Branch, Defence, Refusal};
use crate::circlescape::wire::{Incoming, Message, Opcode, Route, Socket};
use crate::node::{LinkId, Outputs};
use crate::time::{Time, earliest};

const SILENCE_BEATS: u32 = 10;
/// How long a new account stays in memory alone, without `write-before-reply`.
const WRITE_BEHIND_BEATS: u32 = 5;

enum Stage {
    Upgrading,
    Offered(Box<Offer>),
    Keyed(Cipher),
}

struct Visitor {
    socket: Socket,
    stage: Stage,
    dropped_at: Time,
}

/// The client broke the protocol.
struct Unruly;

pub(super) struct Desk {
    config: Config,
    accounts: Accounts,
    save_at: Option<Time>,
    visitors: BTreeMap<LinkId, Visitor>,
}

impl Desk {
    pub fn new(config: Config, disk: Disk) -> Self {
        Self { config, accounts: Accounts::load(disk), save_at: None, visitors: BTreeMap::new() }
    }

    pub fn deadline(&self) -> Option<Time> {
        earliest([self.save_at, self.visitors.values().map(|visitor| visitor.dropped_at).min()])
    }

    pub fn tidy(&mut self, now: Time, out: &mut Outputs) {
        if self.save_at.take_if(|due| *due <= now).is_some() {
            self.accounts.save();
        }
        for (link, _) in self.visitors.extract_if(.., |_, visitor| visitor.dropped_at <= now) {
            out.mark(Branch::SilentClientDropped);
            out.close(link);
        }
    }

    pub fn accept(&mut self, now: Time, link: LinkId) {
        let (socket, dropped_at) = (Socket::server(link), now + SILENCE_BEATS * self.config.beat);
        self.visitors.insert(link, Visitor { socket, stage: Stage::Upgrading, dropped_at });
    }

    pub fn forget(&mut self, link: LinkId) {
        self.visitors.remove(&link);
    }

    pub fn receive(
        &mut self,
        now: Time,
        link: LinkId,
        bytes: &[u8],
        keys: &mut Keys,
        out: &mut Outputs,
    ) {
        let Some(mut visitor) = self.visitors.remove(&link) else { return };
        visitor.dropped_at = now + SILENCE_BEATS * self.config.beat;
        visitor.socket.feed(bytes);
        match self.serve(now, &mut visitor, keys, out) {
            Ok(ControlFlow::Continue(())) => {
                self.visitors.insert(link, visitor);
            }
            Ok(ControlFlow::Break(())) => out.close(link),
            Err(Unruly) => {
                out.mark(Branch::UnrulyClientDropped);
                visitor.socket.fail(out);
                out.close(link);
            }
        }
    }

    /// Answers all that has come whole. It breaks off once the client has said goodbye.
    fn serve(
        &mut self,
        now: Time,
        visitor: &mut Visitor,
        keys: &mut Keys,
        out: &mut Outputs,
    ) -> Result<ControlFlow<()>, Unruly> {
        let read = |bytes: &[u8]| Message::decode(Route::FromClient, bytes).or(Err(Unruly));
        while let Some(incoming) = visitor.socket.poll(out).or(Err(Unruly))? {
            match (incoming, &mut visitor.stage) {
                (Incoming::Closed, _) => return Ok(ControlFlow::Break(())),
                (Incoming::Opened, _) => {
                    let offer = keys.offer();
                    visitor.socket.send(Opcode::Binary, offer.message.encode(), out);
                    visitor.stage = Stage::Offered(offer);
                }
                (Incoming::Message(_), Stage::Upgrading) => return Err(Unruly),
                (Incoming::Message(bytes), Stage::Offered(offer)) => {
                    let Message::KeyAnswer { key } = read(&bytes)? else { return Err(Unruly) };
                    visitor.stage = Stage::Keyed(keys.conclude(offer, &key).ok_or(Unruly)?);
                }
                (Incoming::Message(bytes), Stage::Keyed(cipher)) => {
                    let reply = self.answer(now, read(&cipher.open(&bytes))?, out)?;
                    visitor.socket.send(Opcode::Binary, cipher.seal(&reply), out);
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn answer(
        &mut self,
        now: Time,
        request: Message,
        out: &mut Outputs,
    ) -> Result<Message, Unruly> {
        let mut verdict = |result: Result<(), Refusal>| match result {
            Ok(()) => (true, "welcome".to_owned()),
            Err(refusal) => {
                out.mark(refusal);
                (false, refusal.text())
            }
        };
        match request {
            Message::Login { username, password } => {
                let (succeeded, message) = verdict(self.accounts.log_in(&username, &password));
                Ok(Message::LoginReply { succeeded, message })
            }
            Message::Registration { username, password, email } => {
                let (succeeded, message) =
                    verdict(self.accounts.register(username, password, &email));
                if succeeded && self.config.has(Defence::WriteBeforeReply) {
                    self.accounts.save();
                } else if succeeded {
                    self.save_at.get_or_insert(now + WRITE_BEHIND_BEATS * self.config.beat);
                }
                Ok(Message::RegistrationReply { succeeded, message })
            }
            _ => Err(Unruly),
        }
    }
}
