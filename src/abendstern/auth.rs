//! Who may join: a password on a LAN, the network server's signature on the Internet.

use crypto_bigint::{BoxedUint, ConcatenatingMul, NonZero, Odd, Resize};
use crypto_primes::{Flavor, random_prime};
use rsa::sha2::{Digest, Sha256};

use super::names::Reason;
use super::wire::{Family, Hello};
use crate::seed::Stream;

pub(super) const APPLICATION: [u8; 16] = *b"Abendstern      ";
const EXPONENT: u32 = 65_537;
const KEY_BITS: u32 = 256;

/// What a peer checks an STX against.
#[derive(Clone, Debug)]
pub(super) enum Gate {
    Lan { password: String },
    Internet { modulus: Odd<BoxedUint> },
}

impl Gate {
    pub(super) fn check(&self, hello: &Hello, family: Family) -> Result<(), Reason> {
        if hello.version != family.version() || hello.application != APPLICATION {
            return Err(Reason::Incompatible);
        }
        let is_proven = match self {
            Self::Lan { password } => {
                hello.number == hello.id.lan_number()
                    && hello.proof == lan_proof(password, &hello.name)
            }
            Self::Internet { modulus } => {
                integer(&hello.proof).pow_mod(&EXPONENT.into(), modulus)
                    == signature(&hello.name, hello.number, modulus)
            }
        };
        is_proven.then_some(()).ok_or(Reason::Unauthenticated)
    }

    pub(super) fn has_password(&self) -> bool {
        matches!(self, Self::Lan { password } if !password.is_empty())
    }
}

pub(super) fn lan_proof(password: &str, name: &str) -> [u8; 32] {
    Sha256::new().chain_update(password).chain_update(name).finalize().into()
}

/// The key that the network server makes for one Internet game.
pub(super) struct GameKey {
    modulus: Odd<BoxedUint>,
    secret: BoxedUint,
}

impl GameKey {
    pub(super) fn generate(random: &mut Stream) -> Self {
        let mut attempt = || {
            let [p, q]: [BoxedUint; 2] =
                std::array::from_fn(|_| random_prime(random, Flavor::Any, KEY_BITS / 2));
            let less_one = |prime: &BoxedUint| prime.wrapping_sub(BoxedUint::one());
            let totient =
                NonZero::new(less_one(&p).concatenating_mul(&less_one(&q))).into_option()?;
            Some(Self {
                modulus: Odd::new(p.concatenating_mul(&q)).into_option()?,
                secret: BoxedUint::from(EXPONENT)
                    .resize(KEY_BITS)
                    .invert_mod(&totient)
                    .into_option()?,
            })
        };
        loop {
            if let Some(key) = attempt() {
                return key;
            }
        }
    }

    pub(super) fn gate(&self) -> Gate {
        Gate::Internet { modulus: self.modulus.clone() }
    }

    pub(super) fn proof(&self, name: &str, number: u32) -> [u8; 32] {
        let proof = signature(name, number, &self.modulus).pow_mod(&self.secret, &self.modulus);
        proof.to_le_bytes()[..].try_into().expect("the modulus has 256 bits")
    }
}

fn integer(bytes: &[u8; 32]) -> BoxedUint {
    BoxedUint::from_le_slice(bytes, KEY_BITS).expect("32 bytes fit")
}

/// A hash may exceed the modulus, and RSA would not give it back, so it is reduced.
fn signature(name: &str, number: u32, modulus: &Odd<BoxedUint>) -> BoxedUint {
    let mut hash: [u8; 32] = Sha256::digest(name).into();
    hash.iter_mut().zip(number.to_le_bytes()).for_each(|(byte, mask)| *byte ^= mask);
    integer(&hash).rem(modulus.as_nz_ref())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::abendstern::wire::GlobalId;
    use crate::seed::Seed;

    #[test]
    fn a_lan_proof_hashes_the_password_and_then_the_name() {
        // FIPS 180-2's example, "abc".
        let expected = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
        assert_eq!(hex::encode(lan_proof("ab", "c")), expected);
    }

    #[test]
    fn an_internet_proof_holds_for_one_name_number_and_game() {
        let [key, other] = [1, 2].map(|seed| GameKey::generate(&mut Seed(seed).stream("key")));
        let address = "10.0.0.1:1".parse().unwrap();
        let hello = Hello {
            version: Family::Ipv4.version(),
            application: APPLICATION,
            id: GlobalId { lan: address, internet: address },
            number: 7,
            proof: key.proof("bot0", 7),
            name: "bot0".into(),
        };
        let check = |key: &GameKey, hello: Hello| key.gate().check(&hello, Family::Ipv4);
        let refused = Err(Reason::Unauthenticated);
        assert_eq!(check(&key, hello.clone()), Ok(()));
        assert_eq!(check(&other, hello.clone()), refused);
        assert_eq!(check(&key, Hello { number: 8, ..hello.clone() }), refused);
        assert_eq!(check(&key, Hello { name: "bot1".into(), ..hello.clone() }), refused);
        assert_eq!(check(&key, Hello { proof: [0xff; 32], ..hello }), refused);
    }
}
