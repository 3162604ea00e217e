//! The master's side of the talk with slaves.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use super::{Config, MASTER_PORT};
use crate::circlescape::crypto::{Cipher, Keys, Offer};
use crate::circlescape::names::{Branch, Defence, Refusal};
use crate::circlescape::note::Fact;
use crate::circlescape::wire::{MAGIC, Message, Route, id};
use crate::node::Outputs;
use crate::time::Time;

const EXPIRY_BEATS: u32 = 8;

enum Session {
    Offered(Box<Offer>),
    Keyed(Cipher),
}

pub(super) struct Directory {
    config: Config,
    secret: String,
    sessions: BTreeMap<SocketAddr, Session>,
    /// When each listing expires. A listing outlives its session, so a fresh exchange leaves no gap.
    listings: BTreeMap<SocketAddr, Time>,
}

impl Directory {
    pub fn new(config: Config, secret: String) -> Self {
        Self { config, secret, sessions: BTreeMap::new(), listings: BTreeMap::new() }
    }

    pub fn deadline(&self) -> Option<Time> {
        self.listings.values().min().copied().filter(|_| self.config.has(Defence::ExpireListings))
    }

    pub fn expire(&mut self, now: Time, out: &mut Outputs) {
        if self.deadline().is_some() {
            for (slave, _) in self.listings.extract_if(.., |_, expiry| *expiry <= now) {
                out.note(Fact::Delisted { slave });
            }
        }
    }

    pub fn receive(
        &mut self,
        now: Time,
        slave: SocketAddr,
        bytes: &[u8],
        keys: &mut Keys,
        out: &mut Outputs,
    ) {
        let reply = if bytes.starts_with(&MAGIC) {
            self.answer_clear(slave, bytes, keys, out)
        } else {
            self.answer_enciphered(now, slave, bytes, out)
        };
        if let Some(reply) = reply {
            out.send_to(MASTER_PORT, slave, reply.into());
        }
    }

    fn answer_clear(
        &mut self,
        slave: SocketAddr,
        bytes: &[u8],
        keys: &mut Keys,
        out: &mut Outputs,
    ) -> Option<Vec<u8>> {
        match (Message::decode(Route::FromSlave, bytes).ok()?, self.sessions.get(&slave)) {
            (Message::Initiation { secret }, _)
                if secret != self.secret && self.config.has(Defence::CheckSecret) =>
            {
                Some(nak(id::INITIATION, Refusal::WrongSecret, out).encode())
            }
            // The answer to the first offer may be on its way, and must still fit.
            (Message::Initiation { .. }, Some(Session::Offered(offer))) => {
                out.mark(Branch::OfferRepeated);
                Some(offer.message.encode())
            }
            (Message::Initiation { .. }, _) => {
                let offer = keys.offer();
                let reply = offer.message.encode();
                self.sessions.insert(slave, Session::Offered(offer));
                Some(reply)
            }
            (Message::KeyAnswer { key }, Some(Session::Offered(offer))) => {
                let mut cipher = keys.conclude(offer, &key)?;
                let reply = cipher.seal(&Message::Ack { request: id::KEY_EXCHANGE });
                self.sessions.insert(slave, Session::Keyed(cipher));
                Some(reply)
            }
            (Message::KeyAnswer { .. }, _) => {
                out.mark(Branch::StrayAnswerIgnored);
                None
            }
            _ => Some(nak(id::STATUS_UPDATE, Refusal::NotEnciphered, out).encode()),
        }
    }

    fn answer_enciphered(
        &mut self,
        now: Time,
        slave: SocketAddr,
        bytes: &[u8],
        out: &mut Outputs,
    ) -> Option<Vec<u8>> {
        let request = id::STATUS_UPDATE;
        let Some(Session::Keyed(cipher)) = self.sessions.get_mut(&slave) else {
            return Some(nak(request, Refusal::NoSession, out).encode());
        };
        let Ok(Message::StatusUpdate { servers }) =
            Message::decode(Route::FromSlave, &cipher.open(bytes))
        else {
            out.note(Fact::OutOfStep { with: slave });
            return self.config.has(Defence::FreshExchange).then(|| {
                self.sessions.remove(&slave);
                nak(request, Refusal::Unreadable, out).encode()
            });
        };
        if servers.iter().any(|server| server.port == 0) {
            return Some(cipher.seal(&nak(request, Refusal::BadPort, out)));
        }
        out.note(match self.listings.insert(slave, now + EXPIRY_BEATS * self.config.beat) {
            Some(_) => Fact::Updated { slave, servers },
            None => Fact::Listed { slave, servers },
        });
        Some(cipher.seal(&Message::Ack { request }))
    }
}

fn nak(request: u8, refusal: Refusal, out: &mut Outputs) -> Message {
    out.mark(refusal);
    Message::Nak { request, error: refusal.text() }
}
