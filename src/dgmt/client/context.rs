//! What every part of a bot works with.

use std::time::Duration;

use bytes::Bytes;

use super::uplink::Uplink;
use crate::bot::BotSpec;
use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::names::defence::{Defence, Defences};
use crate::dgmt::names::note::BotNote;
use crate::dgmt::peer::{Decoder, Topology};
use crate::dgmt::wire::{ClientMessage, Revision, Signable, Signed, password_block};
use crate::node::Outputs;
use crate::seed::Stream;
use crate::tetris::Rules;
use crate::time::Time;

/// A connection that is silent for this long is dropped, by the server and by peers alike.
pub(crate) const SILENCE_LIMIT: Duration = Duration::from_secs(60);

/// A bot's keys, randomness and way of playing.
pub(crate) struct Kit {
    pub(crate) crypto: Crypto,
    pub(crate) decoder: Decoder,
    pub(crate) key: PrivateKey,
    pub(crate) salts: Stream,
    pub(crate) challenges: Stream,
    pub(crate) defences: Defences,
    pub(crate) strategy: BotSpec,
    pub(crate) topology: Topology,
    pub(crate) rules: Rules,
    /// Where it listens for peers.
    pub(crate) port: u16,
    pub(crate) revision: Revision,
}

impl Kit {
    pub(crate) fn sign<T: Signable>(&mut self, body: T) -> Signed<T> {
        let sign = |bytes: &Bytes| self.crypto.sign(&self.key, bytes, &mut self.salts);
        Signed::new_as(body, self.revision, sign).expect("a bot's own messages fit their fields")
    }

    /// How long a connection may stay quiet before a keep-alive goes out.
    pub(crate) fn keep_alive(&self) -> Duration {
        if self.defences.has(Defence::EarlyKeepAlive) { SILENCE_LIMIT / 6 } else { SILENCE_LIMIT }
    }
}

pub(crate) struct Context<'a> {
    pub(crate) now: Time,
    pub(crate) out: &'a mut Outputs,
    pub(crate) kit: &'a mut Kit,
    pub(super) uplink: &'a mut Uplink,
}

impl Context<'_> {
    /// Sends the server a message that needs no answer.
    pub(crate) fn tell(&mut self, message: &ClientMessage) {
        self.uplink.send(self.now, self.out, message);
    }

    /// Sends the server a request. If no answer comes in time, the server counts as lost.
    pub(super) fn ask(&mut self, message: &ClientMessage) {
        self.tell(message);
        self.uplink.expect_answer(self.now);
    }

    pub(super) fn encrypt(&mut self, secret: &str) -> Option<Bytes> {
        self.seal(&password_block(secret, self.kit.revision).ok()?)
    }

    /// One OAEP block under the server's key, if `block` fits.
    pub(super) fn seal(&mut self, block: &[u8]) -> Option<Bytes> {
        self.kit.crypto.encrypt(self.uplink.server_key.as_ref()?, block, &mut self.kit.salts).ok()
    }

    pub(crate) fn note(&mut self, note: BotNote) {
        self.out.note(note);
    }
}
