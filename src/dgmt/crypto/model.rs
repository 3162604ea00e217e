//! A stand-in for RSA, made of a fast hash. It needs no secret, so it keeps none: a simulated host
//! cannot forge only because the interface asks for the private key.
//!
//! A signature is a salt, then a tag over key, salt and data, repeated to the size of the modulus.
//! A ciphertext is a salt, a tag over the rest, then the masked length, message and zeros.

use bytes::Bytes;
use rand::{RngExt, SeedableRng};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128};

use super::{Entropy, PrivateKey};
use crate::Stream;
use crate::dgmt::wire::PublicKey;

const BLOCK: usize = 16;
/// 65537, as in a generated RSA key.
const EXPONENT: [u8; 3] = [1, 0, 1];

type Block = [u8; BLOCK];

/// Keeps a tag made for one purpose from passing for another.
#[derive(Clone, Copy)]
enum Purpose {
    Signature,
    Ciphertext,
    Mask,
}

pub(super) fn generate(bits: usize, entropy: Entropy) -> PrivateKey {
    let size = bits.div_ceil(8);
    let mut modulus = vec![0u8; size];
    Stream::from_seed(entropy).fill(&mut modulus[..]);
    modulus[0] = (modulus[0] | 0x80) >> (size * 8 - bits);
    modulus[size - 1] |= 1;
    PrivateKey::model(PublicKey::new(modulus.into(), Bytes::from_static(&EXPONENT)))
}

pub(super) fn sign(key: &PublicKey, data: &[u8], entropy: Entropy) -> Bytes {
    let salt = salt(entropy);
    let tag = tag(Purpose::Signature, key, &salt, data);
    let size = key.modulus().len();
    let mut signature = vec![tag; size.div_ceil(BLOCK)];
    signature[0] = salt;
    let mut signature = signature.into_flattened();
    signature.truncate(size);
    signature.into()
}

pub(super) fn verify(key: &PublicKey, data: &[u8], signature: &[u8]) -> bool {
    let ([salt, tags @ ..], tail) = signature.as_chunks() else { return false };
    let tag = tag(Purpose::Signature, key, salt, data);
    tags.iter().all(|found| *found == tag) && tag.starts_with(tail)
}

pub(super) fn encrypt(key: &PublicKey, message: &[u8], entropy: Entropy) -> Bytes {
    let salt = salt(entropy);
    let mut body = [&(message.len() as u16).to_be_bytes(), message].concat();
    body.resize(key.modulus().len() - 2 * BLOCK, 0);
    mask(key, &salt, &mut body);
    [&salt[..], &tag(Purpose::Ciphertext, key, &salt, &body), &body].concat().into()
}

pub(super) fn decrypt(key: &PublicKey, ciphertext: &[u8]) -> Option<Vec<u8>> {
    let (salt, rest) = ciphertext.split_first_chunk()?;
    let (found, body) = rest.split_first_chunk()?;
    if *found != tag(Purpose::Ciphertext, key, salt, body) {
        return None;
    }
    let mut body = body.to_vec();
    mask(key, salt, &mut body);
    let (length, message) = body.split_first_chunk()?;
    message.get(..usize::from(u16::from_be_bytes(*length))).map(<[u8]>::to_vec)
}

fn salt(entropy: Entropy) -> Block {
    std::array::from_fn(|index| entropy[index])
}

fn tag(purpose: Purpose, key: &PublicKey, salt: &Block, data: &[u8]) -> Block {
    let key = xxh3_64_with_seed(key.modulus(), xxh3_64(key.exponent()));
    let context = u128::from(key) << 8 | purpose as u128;
    let parts = [context.to_le_bytes(), *salt, xxh3_128(data).to_le_bytes()];
    xxh3_128(parts.as_flattened()).to_le_bytes()
}

/// Hides `body`, so that a trace shows no more of a password than it does with RSA. Its own inverse.
fn mask(key: &PublicKey, salt: &Block, body: &mut [u8]) {
    for (index, block) in (0u8..).zip(body.chunks_mut(BLOCK)) {
        let pad = tag(Purpose::Mask, key, salt, &[index]);
        block.iter_mut().zip(pad).for_each(|(byte, pad)| *byte ^= pad);
    }
}
