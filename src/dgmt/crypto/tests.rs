//! Each test holds for RSA and for the model alike.

use super::*;
use crate::Seed;

fn in_every_mode(story: impl Fn(&Crypto, &PrivateKey, &mut Stream)) {
    for crypto in [Crypto::real(), Crypto::blinded(), Crypto::model()] {
        let mut rng = Seed(1).stream("test");
        story(&crypto, &crypto.generate(1024, &mut rng), &mut rng);
    }
}

fn each_bit_flipped(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (0..bytes.len() * 8).map(|bit| {
        let mut flipped = bytes.to_vec();
        flipped[bit / 8] ^= 1 << (bit % 8);
        flipped
    })
}

#[test]
fn a_signature_is_bound_to_its_key_and_every_bit() {
    in_every_mode(|crypto, key, rng| {
        let signature = crypto.sign(key, b"round 7", rng);
        let stranger = crypto.generate(1024, rng);
        let other_exponent = PublicKey::new(key.public().modulus().clone(), vec![17].into());
        for _fresh_then_remembered in 0..2 {
            assert!(crypto.verify(key.public(), b"round 7", &signature));
            assert!(!crypto.verify(stranger.public(), b"round 7", &signature));
            assert!(!crypto.verify(&other_exponent, b"round 7", &signature));
        }
        for data in each_bit_flipped(b"round 7") {
            assert!(!crypto.verify(key.public(), &data, &signature));
        }
        let resized = [vec![], signature[..112].to_vec(), [&[0], &signature[..]].concat()];
        for forged in each_bit_flipped(&signature).chain(resized) {
            assert!(!crypto.verify(key.public(), b"round 7", &forged));
        }
    });
}

#[test]
fn only_the_intact_ciphertext_opens_and_only_for_its_key() {
    in_every_mode(|crypto, key, rng| {
        let sealed = crypto.encrypt(key.public(), b"secret!", rng).unwrap();
        assert_eq!(crypto.decrypt(key, &sealed).unwrap(), b"secret!");
        assert!(!sealed.windows(7).any(|window| window == b"secret!"));
        assert_eq!(crypto.decrypt(&crypto.generate(1024, rng), &sealed), None);
        for damaged in each_bit_flipped(&sealed).step_by(13).chain([vec![], vec![0xFF; 128]]) {
            assert_eq!(crypto.decrypt(key, &damaged), None);
        }
    });
}

#[test]
fn a_1024_bit_block_holds_86_bytes() {
    in_every_mode(|crypto, key, rng| {
        for message in [&[][..], &[7; 86]] {
            let sealed = crypto.encrypt(key.public(), message, rng).unwrap();
            assert_eq!(crypto.decrypt(key, &sealed).unwrap(), message);
        }
        let refusal = crypto.encrypt(key.public(), &[7; 87], rng);
        assert_eq!(refusal, Err(EncryptError::TooLong { length: 87, limit: 86 }));
    });
}

#[test]
fn sizes_follow_the_modulus() {
    in_every_mode(|crypto, _, rng| {
        for (bits, bytes) in [(1024, 128), (1025, 129), (1100, 138)] {
            let key = crypto.generate(bits, rng);
            let signature = crypto.sign(&key, b"", rng);
            assert_eq!(key.public().modulus().len(), bytes);
            assert_eq!(key.public().exponent()[..], [1, 0, 1]);
            assert_eq!(signature.len(), bytes);
            assert!(crypto.verify(key.public(), b"", &signature));
            assert_eq!(crypto.encrypt(key.public(), b"", rng).unwrap().len(), bytes);
        }
    });
}

#[test]
fn salts_come_from_the_stream_alone() {
    in_every_mode(|crypto, key, rng| {
        let both = |rng: &mut Stream| {
            (crypto.sign(key, b"x", rng), crypto.encrypt(key.public(), b"x", rng).unwrap())
        };
        let again = both(&mut rng.clone());
        let (first, second) = (both(rng), both(rng));
        assert_eq!(first, again);
        assert!(first.0 != second.0 && first.1 != second.1);
    });
}

#[test]
fn the_mode_does_not_change_what_a_stream_gives_next() {
    let next = |crypto: Crypto| {
        let mut rng = Seed(2).stream("host");
        let key = crypto.generate(1024, &mut rng);
        crypto.sign(&key, b"x", &mut rng);
        crypto.encrypt(key.public(), b"x", &mut rng).unwrap();
        rng.bytes::<8>()
    };
    assert_eq!(next(Crypto::real()), next(Crypto::model()));
}

#[test]
fn keys_of_1024_to_4096_bits_are_acceptable() {
    let ones = |first: u8, bytes: usize| [vec![first], vec![0xFF; bytes - 1]].concat();
    let cases = [
        (ones(0x80, 128), vec![17], true),
        (ones(0x00, 129), vec![0, 3], true),
        (ones(0xFF, 512), ones(1, 5), true),
        (ones(0x7F, 128), vec![17], false),
        (ones(0x01, 513), vec![17], false),
        (vec![0xFE; 128], vec![17], false),
        (ones(0x80, 128), vec![1], false),
        (ones(0x80, 128), vec![16], false),
        (ones(0x80, 128), ones(2, 5), false),
        (vec![], vec![], false),
    ];
    in_every_mode(|crypto, _, rng| {
        for (modulus, exponent, acceptable) in cases.clone() {
            let key = PublicKey::new(modulus.into(), exponent.into());
            assert_eq!(crypto.is_acceptable(&key), acceptable, "{key:?}");
            assert_eq!(crypto.encrypt(&key, b"x", rng).is_ok(), acceptable, "{key:?}");
        }
    });
}
