//! Passwords are enciphered, and each exchange and each packet has a key of its own.

use std::collections::{BTreeMap, BTreeSet};

use crypto_bigint::{NonZero, U512};

use super::Said;
use super::rules::{ENCIPHERED, FRESH_KEY, FRESH_KEYSTREAM};
use crate::circlescape::crypto::BigInt;
use crate::circlescape::history::History;
use crate::circlescape::wire::Message;
use crate::sim::{HostId, Packet, Verdicts};

/// How many exponents an eavesdropper tries, from zero and to either side of the last.
const GUESSES: usize = 256;
/// So much keystream does not repeat by chance.
const TELLING: usize = 16;

#[derive(Default)]
pub(super) struct Secrecy {
    /// That of the last offer, if its generator is 2.
    modulus: Option<NonZero<U512>>,
    keys: BTreeSet<U512>,
    last_keys: BTreeMap<HostId, U512>,
    /// By sender and receiver: the key of a slave's exchange that is not yet over, which may be sent again.
    open: BTreeMap<[HostId; 2], U512>,
    keystreams: BTreeSet<Vec<u8>>,
}

fn number(big: &BigInt) -> U512 {
    U512::from_be_hex(&format!("{:0>128}", big.to_string()))
}

impl Secrecy {
    pub fn hear(
        &mut self,
        packet: &Packet<'_>,
        said: &Said,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        let (host, name) = (packet.from, &history.names[packet.from.0]);
        match &said.message {
            Message::KeyOffer { generator, modulus, key } => {
                let modulus = NonZero::new(number(modulus)).into_option();
                self.modulus = modulus.filter(|_| number(generator) == U512::from_u8(2));
                self.judge_key(packet, number(key), name, verdicts);
            }
            Message::KeyAnswer { key } => self.judge_key(packet, number(key), name, verdicts),
            Message::Ack { request: 1 } => self.open.retain(|hosts, _| !hosts.contains(&packet.to)),
            _ if packet.ports.is_none() => {
                verdicts.require(&ENCIPHERED, &[host], said.ciphertext.is_some(), || {
                    format!("{name} sends {} in the clear", packet.message)
                });
            }
            _ => {}
        }
        if let Some(ciphertext) = said.ciphertext.as_ref().and_then(|it| it.get(..TELLING)) {
            let keystream =
                ciphertext.iter().zip(said.message.encode()).map(|(it, plain)| it ^ plain);
            verdicts.require(
                &FRESH_KEYSTREAM,
                &[host],
                self.keystreams.insert(keystream.collect()),
                || {
                    format!(
                        "{name} enciphers {} with a keystream that has been used before",
                        packet.message
                    )
                },
            );
        }
    }

    fn judge_key(&mut self, packet: &Packet<'_>, key: U512, name: &str, verdicts: &mut Verdicts) {
        let host = packet.from;
        if packet.ports.is_some() && self.open.insert([host, packet.to], key) == Some(key) {
            return;
        }
        let Some(modulus) = &self.modulus else {
            return verdicts.unknown(&FRESH_KEY, host, "the generator is not 2");
        };
        let leads_to = |from: U512, to: U512| {
            std::iter::successors(Some(from), |it| Some(it.double_mod(modulus)))
                .take(GUESSES)
                .any(|it| it == to)
        };
        let last = self.last_keys.insert(host, key);
        let flaw = if !self.keys.insert(key) {
            Some("has been used before")
        } else if leads_to(U512::ONE, key) {
            Some("has a tiny exponent")
        } else {
            last.filter(|&last| leads_to(last, key) || leads_to(key, last))
                .map(|_| "follows from its last")
        };
        verdicts.judge(
            &FRESH_KEY,
            &[host],
            flaw.map(|flaw| format!("{name} sends a key that {flaw}")),
        );
    }
}
