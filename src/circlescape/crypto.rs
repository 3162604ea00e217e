//! Diffie-Hellman, and the protocol's variant of RC4. Both are far too weak for real use.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;

use rand::RngExt;
use rsa::BoxedUint;
use serde::{Serialize, Serializer};
use xxhash_rust::xxh3::xxh3_128;

use super::wire::Message;
use crate::seed::Stream;

const KEY_LEN: usize = 64;
const DROPPED: usize = 1024;
/// A safe prime, from `openssl prime -generate -safe -bits 512`.
const PRIME: &str = "D470D27DB1962C78BC8CD32DA2E85338322A4E45BC9236E99CF324A9BA6E8EDC\
                     08B381D3ACC40EBD6F13B48655FC243E549914C947E67CBED9ADA478ABD5796F";

/// A number of up to 512 bits, as big-endian bytes. On the wire it is hex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
pub(super) struct BigInt([u8; KEY_LEN]);

impl BigInt {
    pub fn from_hex(digits: &[u8]) -> Option<Self> {
        let surplus = digits.len().saturating_sub(2 * KEY_LEN);
        let digits =
            &digits[digits[..surplus].iter().take_while(|digit| **digit == b'0').count()..];
        let padding = (2 * KEY_LEN).checked_sub(digits.len()).filter(|_| !digits.is_empty())?;
        let bytes = hex::decode([&vec![b'0'; padding], digits].concat()).ok()?;
        bytes.try_into().ok().map(Self)
    }

    fn small(number: u8) -> Self {
        let mut bytes = [0; KEY_LEN];
        bytes[KEY_LEN - 1] = number;
        Self(bytes)
    }

    /// `None` unless the modulus is odd and the base lies between 1 and it.
    fn pow_mod(&self, exponent: &[u8], modulus: &Self) -> Option<Self> {
        let number = BoxedUint::from_be_slice_vartime;
        let odd = number(&modulus.0).to_odd().into_option();
        let odd = odd.filter(|_| Self::small(1) < *self && self < modulus)?;
        number(&self.0).pow_mod(&number(exponent), &odd).to_be_bytes()[..].try_into().ok().map(Self)
    }
}

impl fmt::Display for BigInt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:0>1}", hex::encode_upper(self.0).trim_start_matches('0'))
    }
}

impl Serialize for BigInt {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// One node's part in key exchanges.
pub(super) struct Keys {
    pub random: Stream,
    pub log: KeyLog,
}

/// The master's half of an exchange that awaits its answer.
pub(super) struct Offer {
    exponent: [u8; 32],
    modulus: BigInt,
    pub message: Message,
}

impl Keys {
    pub fn offer(&mut self) -> Box<Offer> {
        let (generator, exponent) = (BigInt::small(2), self.random.random::<[u8; 32]>());
        let modulus = BigInt::from_hex(PRIME.as_bytes()).expect("the prime is hex");
        let key = generator.pow_mod(&exponent, &modulus).expect("the prime is odd");
        Box::new(Offer {
            exponent,
            modulus,
            message: Message::KeyOffer { generator, modulus, key },
        })
    }

    /// The answer to `offer` and the cipher that follows, if it is a sound offer.
    pub fn answer(&mut self, offer: &Message) -> Option<(Message, Cipher)> {
        let Message::KeyOffer { generator, modulus, key } = offer else { return None };
        let exponent: [u8; 32] = self.random.random();
        let answer = Message::KeyAnswer { key: generator.pow_mod(&exponent, modulus)? };
        Some((answer, Cipher::new(&key.pow_mod(&exponent, modulus)?, &self.log)))
    }

    pub fn conclude(&self, offer: &Offer, key: &BigInt) -> Option<Cipher> {
        Some(Cipher::new(&key.pow_mod(&offer.exponent, &offer.modulus)?, &self.log))
    }
}

#[derive(Clone)]
struct Rc4(Box<[u8; 256]>);

impl Rc4 {
    fn new(key: &[u8]) -> Self {
        let mut state: [u8; 256] = std::array::from_fn(|index| index as u8);
        let mut j = 0u8;
        for i in 0..state.len() {
            j = j.wrapping_add(state[i]).wrapping_add(key[i % key.len()]);
            state.swap(i, j.into());
        }
        Self(Box::new(state))
    }

    /// The indices start afresh with each call, while the permutation carries on.
    fn apply(&mut self, bytes: &[u8]) -> Vec<u8> {
        let (state, mut i, mut j) = (&mut *self.0, 0, 0);
        let toggle = |byte: &u8| {
            i = (i + 1) % 256;
            j = (j + usize::from(state[i])) % 256;
            state.swap(i, j);
            byte ^ state[usize::from(state[i].wrapping_add(state[j]))]
        };
        bytes.iter().map(toggle).collect()
    }
}

/// One state serves both directions, so both ends must see the same packets in the same order.
pub(super) struct Cipher {
    state: Rc4,
    log: KeyLog,
}

impl Cipher {
    fn new(key: &BigInt, log: &KeyLog) -> Self {
        let mut state = Rc4::new(&key.0);
        state.apply(&[0; DROPPED]);
        Self { state, log: log.clone() }
    }

    pub fn seal(&mut self, message: &Message) -> Vec<u8> {
        let before = self.state.clone();
        let sealed = self.state.apply(&message.encode());
        self.log.0.borrow_mut().insert(xxh3_128(&sealed), before);
        sealed
    }

    pub fn open(&mut self, sealed: &[u8]) -> Vec<u8> {
        self.state.apply(sealed)
    }
}

/// The state in which each packet was enciphered, for the trace. Nodes never read it.
#[derive(Clone, Default)]
pub(super) struct KeyLog(Rc<RefCell<BTreeMap<u128, Rc4>>>);

impl KeyLog {
    /// Deciphers a packet that is being sent, and forgets its state.
    pub fn open(&self, sealed: &[u8]) -> Option<Vec<u8>> {
        Some(self.0.borrow_mut().remove(&xxh3_128(sealed))?.apply(sealed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seed::Seed;

    #[test]
    fn rc4_matches_rfc_6229() {
        let stream = Rc4::new(&[1, 2, 3, 4, 5]).apply(&[0; 16]);
        assert_eq!(hex::encode(stream), "b2396305f03dc027ccc3524a0a1118a8");
    }

    /// The expected values were computed in Python.
    #[test]
    fn the_key_stream_and_a_power_match_another_implementation() {
        let key = BigInt(std::array::from_fn(|index| index as u8));
        let mut cipher = Cipher::new(&key, &KeyLog::default());
        assert_eq!(
            [(); 2].map(|()| hex::encode(cipher.open(&[0; 8]))),
            ["222252c1d06a576d", "3304d88e47146b75"]
        );

        let exponent = hex::decode("0123456789abcdef".repeat(2)).unwrap();
        let prime = BigInt::from_hex(PRIME.as_bytes()).unwrap();
        assert_eq!(
            BigInt::small(2).pow_mod(&exponent, &prime).unwrap().to_string(),
            "401A9214EF97636A6CCD5D8F6A1B27F5555A5A9FFC0F65D1D1098C71A08288DB\
             5AA17B90E065CED31E74CC030CE796761B65B3E392E93DE3923000034B9BDF74"
        );
    }

    #[test]
    fn both_ends_agree_until_a_packet_is_lost() {
        let mut keys = Keys { random: Seed(1).stream("keys"), log: KeyLog::default() };
        let offer = keys.offer();
        let Some((Message::KeyAnswer { key }, mut slave)) = keys.answer(&offer.message) else {
            panic!("the offer is sound")
        };
        assert!(keys.conclude(&offer, &BigInt::small(1)).is_none());
        let mut master = keys.conclude(&offer, &key).unwrap();
        let ack = Message::Ack { request: 2 };
        assert_eq!(slave.open(&master.seal(&ack)), ack.encode());
        master.seal(&ack);
        assert_ne!(slave.open(&master.seal(&ack)), ack.encode());
    }
}
