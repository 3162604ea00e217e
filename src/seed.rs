//! The one source of randomness: named ChaCha streams derived from a seed.

use std::convert::Infallible;
use std::fmt;
use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng, TryCryptoRng, TryRng};
use rand_chacha::ChaCha12Rng;
use serde::{Deserialize, Serialize};
use sha1::{Digest, Sha1};

/// A stream of random numbers.
///
/// It also implements the traits of the `rand` crate, but for whichever version this crate uses.
#[derive(Clone, Debug)]
pub struct Stream(ChaCha12Rng);

impl Stream {
    /// A number in `range`, each as likely as any other.
    ///
    /// # Panics
    /// If the range is empty.
    pub fn number(&mut self, range: RangeInclusive<u64>) -> u64 {
        self.0.random_range(range)
    }

    /// Random bytes.
    pub fn bytes<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        self.0.fill(&mut bytes[..]);
        bytes
    }

    /// An independent stream with the same key. That of [`SeedableRng::from_seed`] has number 0.
    pub(crate) fn sibling(&self, number: u64) -> Self {
        let mut sibling = self.0.clone();
        sibling.set_stream(number);
        Self(sibling)
    }
}

impl SeedableRng for Stream {
    type Seed = [u8; 32];

    fn from_seed(key: Self::Seed) -> Self {
        Self(ChaCha12Rng::from_seed(key))
    }
}

impl TryRng for Stream {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

impl TryCryptoRng for Stream {}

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
