//! Private keys, and the rule for public ones.

use std::fmt;
use std::ops::RangeInclusive;
use std::rc::Rc;

use rsa::pkcs1::{DecodeRsaPrivateKey, EncodeRsaPrivateKey};
use rsa::traits::PublicKeyParts;

use crate::dgmt::wire::PublicKey;

/// The sizes of modulus that are accepted.
pub(crate) const KEY_BITS: RangeInclusive<usize> = 1024..=4096;
/// The rsa crate's limit, which bounds the work that a stranger's key can cause.
const EXPONENT_BITS: RangeInclusive<usize> = 2..=33;

/// A key pair. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct PrivateKey(Rc<(PublicKey, Secret)>);

pub(super) enum Secret {
    Rsa(Box<rsa::PrivateKey>),
    Model,
}

impl PrivateKey {
    pub fn from_rsa(secret: rsa::PrivateKey) -> Self {
        let public = PublicKey::new(secret.n_bytes().into(), secret.e_bytes().into());
        Self(Rc::new((public, Secret::Rsa(Box::new(secret)))))
    }

    /// From PKCS #1, if that holds an acceptable key.
    pub fn from_der(der: &[u8]) -> Option<Self> {
        let key = Self::from_rsa(rsa::PrivateKey::from_pkcs1_der(der).ok()?);
        is_acceptable(key.public()).then_some(key)
    }

    /// The same pair, whose public half travels [with a sign byte](PublicKey::with_sign_byte).
    pub fn with_sign_byte(&self) -> Self {
        let secret = match self.secret() {
            Secret::Rsa(secret) => Secret::Rsa(secret.clone()),
            Secret::Model => Secret::Model,
        };
        Self(Rc::new((self.public().clone().with_sign_byte(), secret)))
    }

    /// As PKCS #1. A model key has no such form.
    pub fn to_der(&self) -> Option<Vec<u8>> {
        let Secret::Rsa(secret) = self.secret() else { return None };
        Some(secret.to_pkcs1_der().ok()?.as_bytes().to_vec())
    }

    pub fn is_real(&self) -> bool {
        matches!(self.secret(), Secret::Rsa(_))
    }

    pub(super) fn model(public: PublicKey) -> Self {
        Self(Rc::new((public, Secret::Model)))
    }

    pub fn public(&self) -> &PublicKey {
        &self.0.0
    }

    pub(super) fn secret(&self) -> &Secret {
        &self.0.1
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrivateKey").finish_non_exhaustive()
    }
}

pub(super) fn is_acceptable(key: &PublicKey) -> bool {
    is_odd_within(key.modulus(), KEY_BITS) && is_odd_within(key.exponent(), EXPONENT_BITS)
}

/// `number` is big-endian, without leading zeros.
fn is_odd_within(number: &[u8], bits: RangeInclusive<usize>) -> bool {
    let (Some(first), Some(last)) = (number.first(), number.last()) else { return false };
    last % 2 == 1 && bits.contains(&(number.len() * 8 - first.leading_zeros() as usize))
}
