//! The one source of randomness: named ChaCha streams derived from a seed.

use std::fmt;

use rand::SeedableRng;
use serde::{Deserialize, Serialize};
use sha1::{Digest, Sha1};

/// A stream of random numbers.
pub type Stream = rand_chacha::ChaCha12Rng;

/// The number that reproduces a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Seed(pub u64);

impl Seed {
    /// The stream called `name`. Streams are independent, so drawing from one never re-rolls another.
    pub fn stream(self, name: &str) -> Stream {
        let hash = Sha1::new().chain_update(self.0.to_be_bytes()).chain_update(name).finalize();
        let mut key = [0; 32];
        key[..hash.len()].copy_from_slice(&hash);
        Stream::from_seed(key)
    }
}

impl fmt::Display for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
