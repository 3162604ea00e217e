//! A seat in a match for a node of the user's own.

use std::net::SocketAddr;

use bytes::Bytes;

use crate::dgmt::client::{Bot, Kit, Plan};
use crate::dgmt::wire::{PublicKey, Revision, Signable, Signed};
use crate::node::Node;
use crate::program::Disk;
use crate::seed::Stream;

/// All that a node needs to play: where to go, who it is, and its key.
///
/// Its crypto is the run's, real or modelled, so a node must use it to be understood.
pub struct Seating {
    pub(crate) plan: Plan,
    pub(crate) kit: Kit,
    pub(crate) disk: Disk,
}

impl Seating {
    /// The built-in bot for this seat, for a node that wraps it.
    pub fn into_bot(self) -> Box<dyn Node> {
        Box::new(Bot::new(self.plan, self.kit))
    }

    /// The server's address.
    pub fn server(&self) -> SocketAddr {
        self.plan.server
    }

    /// The revision that the other hosts speak.
    pub fn revision(&self) -> Revision {
        self.kit.revision
    }

    /// The port on which to listen for peers.
    pub fn port(&self) -> u16 {
        self.kit.port
    }

    /// The user name and password to register.
    pub fn account(&self) -> (&str, &str) {
        (&self.plan.user, &self.plan.password)
    }

    /// The name and password of the lobby in which the other bots expect this one.
    pub fn lobby(&self) -> (&str, Option<&str>) {
        (&self.plan.lobby, self.plan.lobby_password.as_deref())
    }

    /// This host's own randomness.
    pub fn random(&mut self) -> &mut Stream {
        &mut self.kit.challenges
    }

    /// The key that checks this host's signatures.
    pub fn public_key(&self) -> &PublicKey {
        self.kit.key.public()
    }

    /// Signs a handshake, a line of chat or a round. Panics if it does not fit its length fields.
    pub fn sign<T: Signable>(&mut self, body: T) -> Signed<T> {
        self.kit.sign(body)
    }

    /// Whether the owner of `key` signed this.
    pub fn verify<T>(&self, key: &PublicKey, signed: &Signed<T>) -> bool {
        self.kit.crypto.verify(key, signed.signed_bytes(), signed.signature())
    }

    /// Encrypts a password for the server, unless the key is unacceptable or the password too long.
    pub fn encrypt(&mut self, key: &PublicKey, password: &str) -> Option<Bytes> {
        self.encrypt_block(key, password.as_bytes())
    }

    /// Encrypts any bytes that fit one OAEP block, as 1.1.0.1 needs.
    pub fn encrypt_block(&mut self, key: &PublicKey, block: &[u8]) -> Option<Bytes> {
        self.kit.crypto.encrypt(key, block, &mut self.kit.salts).ok()
    }
}
