//! RSA as DGMT uses it, and a fast model of it, behind one interface.

mod key;
mod model;
mod real;
mod recent;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod vectors;

use std::fmt;
use std::rc::Rc;

use bytes::Bytes;

use self::key::Secret;
pub(crate) use self::key::{KEY_BITS, PrivateKey};
pub(crate) use self::real::KeyId;
use self::real::{Blinding, Verifier};
use super::wire::PublicKey;
use crate::Stream;

/// What OAEP adds to a message: two SHA-1 hashes and two bytes.
const OAEP_OVERHEAD: usize = 42;

/// All the randomness of one operation. Each draws just this much from its caller's stream, so the
/// mode changes no other random choice in a run.
type Entropy = [u8; 32];

/// Signs, verifies, encrypts and decrypts. Clones share what has been verified.
#[derive(Clone)]
pub(crate) struct Crypto(Mode);

#[derive(Clone)]
enum Mode {
    Real(Rc<Verifier>, Blinding),
    Model,
}

/// Why a message cannot be encrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum EncryptError {
    #[error("the key is not an RSA key of {} to {} bits", KEY_BITS.start(), KEY_BITS.end())]
    UnacceptableKey,
    #[error("{length} bytes do not fit one OAEP block, which holds {limit} with this key")]
    TooLong { length: usize, limit: usize },
}

impl Crypto {
    /// RSA for simulated hosts, which nobody can time.
    pub fn real() -> Self {
        Self(Mode::Real(Rc::default(), Blinding::Off))
    }

    /// RSA for real sockets: the private key is blinded against timing attacks, at some cost.
    pub fn blinded() -> Self {
        Self(Mode::Real(Rc::default(), Blinding::On))
    }

    /// A stand-in with RSA's sizes and verdicts and none of its security.
    pub fn model() -> Self {
        Self(Mode::Model)
    }

    /// A key whose modulus has exactly `bits` bits. Panics unless that is within [`KEY_BITS`].
    pub fn generate(&self, bits: usize, rng: &mut Stream) -> PrivateKey {
        assert!(KEY_BITS.contains(&bits), "a key of {bits} bits was asked for");
        match self.0 {
            Mode::Real(..) => real::generate(bits, rng.bytes()),
            Mode::Model => model::generate(bits, rng.bytes()),
        }
    }

    /// RSASSA-PSS with SHA-1 and a 20-byte salt.
    pub fn sign(&self, key: &PrivateKey, data: &[u8], rng: &mut Stream) -> Bytes {
        match key.secret() {
            Secret::Rsa(secret) => real::sign(secret, data, rng.bytes(), self.blinding()),
            Secret::Model => model::sign(key.public(), data, rng.bytes()),
        }
    }

    /// Whether `signature` is that of `data` under an acceptable `key`, with a salt of any length.
    pub fn verify(&self, key: &PublicKey, data: &[u8], signature: &[u8]) -> bool {
        self.is_acceptable(key)
            && signature.len() == key.modulus().len()
            && match &self.0 {
                Mode::Real(verifier, _) => verifier.verify(key, data, signature),
                Mode::Model => model::verify(key, data, signature),
            }
    }

    /// One RSAES-OAEP block with SHA-1.
    pub fn encrypt(
        &self,
        key: &PublicKey,
        message: &[u8],
        rng: &mut Stream,
    ) -> Result<Bytes, EncryptError> {
        if !self.is_acceptable(key) {
            return Err(EncryptError::UnacceptableKey);
        }
        let limit = key.modulus().len() - OAEP_OVERHEAD;
        if message.len() > limit {
            return Err(EncryptError::TooLong { length: message.len(), limit });
        }
        match self.0 {
            Mode::Real(..) => {
                real::encrypt(key, message, rng.bytes()).ok_or(EncryptError::UnacceptableKey)
            }
            Mode::Model => Ok(model::encrypt(key, message, rng.bytes())),
        }
    }

    pub fn decrypt(&self, key: &PrivateKey, ciphertext: &[u8]) -> Option<Vec<u8>> {
        if ciphertext.len() != key.public().modulus().len() {
            return None;
        }
        match key.secret() {
            Secret::Rsa(secret) => real::decrypt(secret, ciphertext, self.blinding()),
            Secret::Model => model::decrypt(key.public(), ciphertext),
        }
    }

    /// Whether `key` has an odd modulus of 1024 to 4096 bits and an odd exponent from 3 to 2^33.
    pub fn is_acceptable(&self, key: &PublicKey) -> bool {
        key::is_acceptable(key)
    }

    fn blinding(&self) -> Blinding {
        match self.0 {
            Mode::Real(_, blinding) => blinding,
            Mode::Model => Blinding::Off,
        }
    }
}

impl fmt::Debug for Crypto {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Mode::Real(..) => "Crypto::Real",
            Mode::Model => "Crypto::Model",
        })
    }
}
