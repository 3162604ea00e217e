//! The hash behind the digest.

use xxhash_rust::xxh3::Xxh3Default;

const BATCH: usize = 4096;

/// Gathers the few bytes of each event, since the hash is much faster on many at once.
#[derive(Default)]
pub(super) struct Hasher {
    hash: Xxh3Default,
    batch: Vec<u8>,
}

impl Hasher {
    #[inline]
    pub(super) fn update(&mut self, bytes: &[u8]) {
        self.batch.extend_from_slice(bytes);
        if self.batch.len() >= BATCH {
            self.hash.update(&self.batch);
            self.batch.clear();
        }
    }

    pub(super) fn digest(&self) -> u64 {
        let mut hash = self.hash.clone();
        hash.update(&self.batch);
        hash.digest()
    }
}
