//! OAEP and PSS with SHA-1, by the rsa crate.

use std::cell::RefCell;
use std::rc::Rc;

use bytes::Bytes;
use rand::SeedableRng;
use rsa::sha2::Sha256;
use rsa::traits::PaddingScheme;
use rsa::{BoxedUint, Oaep, Pss};
use sha1::{Digest, Sha1};

use super::recent::Recent;
use super::{Entropy, PrivateKey};
use crate::Stream;
use crate::dgmt::wire::PublicKey;

const SALT_LENGTH: usize = 20;
/// Several seconds of rounds from the largest lobby.
const REMEMBERED_VERDICTS: usize = 8192;
/// Every member of the largest lobby.
const REMEMBERED_KEYS: usize = 256;

type Fingerprint = [u8; 32];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Blinding {
    Off,
    On,
}

/// Stands for a public key, and is quicker to compare.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct KeyId(Fingerprint);

impl KeyId {
    pub fn of(key: &PublicKey) -> Self {
        Self(fingerprint(&[key.modulus(), key.exponent()]))
    }
}

/// Verifies signatures, each only once although every receiver asks.
#[derive(Default)]
pub(super) struct Verifier {
    verdicts: RefCell<Recent<Fingerprint, bool, REMEMBERED_VERDICTS>>,
    keys: RefCell<Recent<KeyId, Option<Rc<rsa::PublicKey>>, REMEMBERED_KEYS>>,
}

impl Verifier {
    pub fn verify(&self, key: &PublicKey, data: &[u8], signature: &[u8]) -> bool {
        let question = fingerprint(&[key.modulus(), key.exponent(), data, signature]);
        self.verdicts.borrow_mut().get_or_insert_with(question, || {
            let any_salt = Pss { salt_len: None, ..Pss::<Sha1>::new() };
            self.parsed(key)
                .is_some_and(|key| key.verify(any_salt, &Sha1::digest(data), signature).is_ok())
        })
    }

    fn parsed(&self, key: &PublicKey) -> Option<Rc<rsa::PublicKey>> {
        self.keys.borrow_mut().get_or_insert_with(KeyId::of(key), || parse(key).map(Rc::new))
    }
}

pub(super) fn generate(bits: usize, entropy: Entropy) -> PrivateKey {
    let secret = rsa::PrivateKey::new(&mut Stream::from_seed(entropy), bits);
    PrivateKey::from_rsa(secret.expect("the size is in range and a stream never runs dry"))
}

pub(super) fn sign(
    key: &rsa::PrivateKey,
    data: &[u8],
    entropy: Entropy,
    blinding: Blinding,
) -> Bytes {
    let scheme =
        Pss { blinded: blinding == Blinding::On, ..Pss::<Sha1>::new_with_salt(SALT_LENGTH) };
    let signature = key.sign_with_rng(&mut Stream::from_seed(entropy), scheme, &Sha1::digest(data));
    signature.expect("a hash and a salt fit a key of 1024 bits").into()
}

pub(super) fn encrypt(key: &PublicKey, message: &[u8], entropy: Entropy) -> Option<Bytes> {
    let ciphertext =
        parse(key)?.encrypt(&mut Stream::from_seed(entropy), Oaep::<Sha1>::new(), message);
    ciphertext.ok().map(Bytes::from)
}

pub(super) fn decrypt(
    key: &rsa::PrivateKey,
    ciphertext: &[u8],
    blinding: Blinding,
) -> Option<Vec<u8>> {
    let padding = Oaep::<Sha1>::new();
    match blinding {
        // The crate draws this blinding from the operating system.
        Blinding::On => key.decrypt(padding, ciphertext).ok(),
        Blinding::Off => padding.decrypt(None::<&mut Stream>, key, ciphertext).ok(),
    }
}

fn parse(key: &PublicKey) -> Option<rsa::PublicKey> {
    let number = BoxedUint::from_be_slice_vartime;
    rsa::PublicKey::new(number(key.modulus()), number(key.exponent())).ok()
}

/// Each part goes in with its length, so that bytes cannot be moved from one part to the next.
fn fingerprint(parts: &[&[u8]]) -> Fingerprint {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.len() as u64).to_be_bytes());
        hash.update(part);
    }
    hash.finalize().into()
}
