//! What one write carries.

use bytes::Bytes;

/// Merged segments are joined only when they are read. When a large mesh heals, all of its links
/// write at once, and joining them then would copy every frame that is held.
#[derive(Debug)]
pub(in crate::sim) enum Chunk {
    One(Bytes),
    Many(Vec<Bytes>),
}

impl Chunk {
    pub(super) const END_OF_STREAM: Self = Self::One(Bytes::new());

    pub(super) fn parts(&self) -> &[Bytes] {
        match self {
            Self::One(bytes) => std::slice::from_ref(bytes),
            Self::Many(parts) => parts,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.parts().iter().map(Bytes::len).sum()
    }

    pub(super) fn push(&mut self, more: Bytes) {
        match self {
            Self::One(first) => *self = Self::Many(vec![std::mem::take(first), more]),
            Self::Many(parts) => parts.push(more),
        }
    }

    /// Takes this many bytes off the end of the last part.
    pub(super) fn split_off_last(&mut self, len: usize) -> Bytes {
        let last = match self {
            Self::One(bytes) => bytes,
            Self::Many(parts) => parts.last_mut().expect("it has two at least"),
        };
        last.split_off(last.len() - len)
    }

    pub(super) fn join(self) -> Bytes {
        match self {
            Self::One(bytes) => bytes,
            Self::Many(parts) => parts.concat().into(),
        }
    }
}
