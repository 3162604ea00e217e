//! The DGMT codec and the `decode` command.

mod command;
mod examples;
mod older;
mod properties;
mod refusals;
mod verdict;

use bytes::Bytes;
use mindtris_sim::dgmt::wire::{Frame, PublicKey, Revision, Signable, Signed};

/// The bytes of hex digits and 'quoted words', with spaces between fields.
fn bytes(text: &str) -> Bytes {
    let field = |field: &str| match field.strip_prefix('\'') {
        Some(word) => word.trim_end_matches('\'').as_bytes().to_vec(),
        None => hex::decode(field).unwrap(),
    };
    text.split_whitespace().flat_map(field).collect()
}

/// On the wire: `0003 c1c2c3 01 11`.
fn key() -> PublicKey {
    PublicKey::new(bytes("c1c2c3"), bytes("11"))
}

/// Signs with what is `0002 5a5b` on the wire.
fn signed<T: Signable>(body: T) -> Signed<T> {
    Signed::new(body, |_| bytes("5a5b")).unwrap()
}
