//! Ciphertexts and signatures recorded from the original programs.

use std::path::Path;

use rsa::BoxedUint;
use serde_json::Value;

use super::*;

fn vectors(kind: &str) -> Vec<Value> {
    let folder = std::env::var_os("DGMT_VECTORS").expect("DGMT_VECTORS names the vectors' folder");
    let text = std::fs::read_to_string(Path::new(&folder).join("rsa.jsonl")).unwrap();
    let all = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let found: Vec<_> = all.filter(|vector| vector["kind"] == kind).collect();
    assert!(!found.is_empty(), "there is no {kind} vector");
    found
}

fn bytes(vector: &Value, field: &str) -> Vec<u8> {
    hex::decode(vector[field].as_str().unwrap()).unwrap()
}

#[test]
#[ignore = "needs DGMT_VECTORS"]
fn the_originals_ciphertexts_decrypt() {
    let (crypto, keys) = (Crypto::real(), vectors("test_key"));
    for vector in vectors("oaep") {
        let parts = keys.iter().find(|key| key["key_id"] == vector["key_id"]).unwrap();
        let [p, q, e] = ["p", "q", "e"].map(|n| BoxedUint::from_be_slice_vartime(&bytes(parts, n)));
        let key = PrivateKey::from_rsa(rsa::PrivateKey::from_p_q(p, q, e).unwrap());
        assert!(crypto.is_acceptable(key.public()));
        let plaintext = crypto.decrypt(&key, &bytes(&vector, "ciphertext"));
        assert_eq!(plaintext, Some(bytes(&vector, "plaintext")), "{vector}");
    }
}

#[test]
#[ignore = "needs DGMT_VECTORS"]
fn signatures_with_a_longer_salt_verify() {
    let crypto = Crypto::real();
    for vector in vectors("pss") {
        let key = PublicKey::new(bytes(&vector, "n").into(), bytes(&vector, "e").into());
        let (signed, signature) = (bytes(&vector, "signed"), bytes(&vector, "signature"));
        assert!(crypto.verify(&key, &signed, &signature), "{vector}");
        assert!(!crypto.verify(&key, &signed[1..], &signature), "{vector}");
    }
}
