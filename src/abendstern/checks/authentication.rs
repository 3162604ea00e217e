//! No one joins unauthenticated. Proofs are worked out here a second time, from the specification.

use std::net::IpAddr;

use crypto_bigint::BoxedUint;
use rsa::sha2::{Digest, Sha256};

use super::History;
use super::rules::{ADMITTED_ONLY, PROOF_CHECKED, VERSION_CHECKED};
use crate::abendstern::auth::Gate;
use crate::abendstern::note::Fact;
use crate::abendstern::wire::{Body, Hello};
use crate::sim::{HostId, Verdicts};

pub(super) struct Check {
    /// Only its password or modulus is read.
    pub(super) gate: Gate,
    pub(super) version: [u8; 16],
}

impl Check {
    pub(super) fn judge(
        &self,
        host: HostId,
        fact: &Fact,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        let life = history.life(host);
        match fact {
            Fact::Joined { peer, .. } => {
                let hello =
                    if let Some(Body::Stx(hello)) = life.in_hand() { Some(hello) } else { None };
                let is_proven =
                    hello.as_ref().is_some_and(|it| it.name == *peer && self.proves(it));
                verdicts.require(&PROOF_CHECKED, &[host], is_proven, || {
                    format!("{} admits {peer}, who has no proof", life.name)
                });
                let fits = hello.is_none_or(|it| {
                    it.version == self.version && it.application == *b"Abendstern      "
                });
                verdicts.require(&VERSION_CHECKED, &[host], fits, || {
                    format!("{} admits {peer}, who runs another program", life.name)
                });
            }
            Fact::Mirrored { peer, .. }
            | Fact::Heard { peer, .. }
            | Fact::Chat { peer, .. }
            | Fact::Hit { peer, .. } => {
                verdicts.require(&ADMITTED_ONLY, &[host], life.links.contains_key(peer), || {
                    format!("{} {fact}, on a link that it has not admitted", life.name)
                });
            }
            _ => {}
        }
    }

    fn proves(&self, Hello { id, number, proof, name, .. }: &Hello) -> bool {
        match &self.gate {
            Gate::Lan { password } => {
                let own_number = match id.lan.ip() {
                    IpAddr::V4(ip) => !(ip.to_bits() ^ 0xc0a8_0000),
                    IpAddr::V6(ip) => ip
                        .octets()
                        .as_chunks()
                        .0
                        .iter()
                        .fold(0, |sum, word| sum ^ u32::from_be_bytes(*word)),
                };
                *number == own_number
                    && Sha256::digest(format!("{password}{name}"))[..] == proof[..]
            }
            Gate::Internet { modulus } => {
                let [proof, hash] =
                    [proof, &Sha256::digest(name)[..]].map(BoxedUint::from_le_slice_vartime);
                let signature = hash.bitxor(&BoxedUint::from(*number)).rem(modulus.as_nz_ref());
                proof.pow_mod(&BoxedUint::from(65_537_u32), modulus) == signature
            }
        }
    }
}
