//! Names and fingerprints frames. A broadcast or a relay sends one buffer many times, and it is decoded once.

use bytes::Bytes;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::wire::{Frame, Revision};
use crate::sim::Label;

const SLOT_BITS: u32 = 8;

pub(super) struct Labels {
    revision: Revision,
    /// By the buffer's address, which no other can have while it is held here.
    slots: Vec<Option<(Bytes, Label, Option<Frame>)>>,
    last: usize,
}

impl Labels {
    pub(super) fn new(revision: Revision) -> Self {
        Self { revision, slots: (0..1 << SLOT_BITS).map(|_| None).collect(), last: 0 }
    }

    pub(super) fn label(&mut self, bytes: &Bytes) -> Label {
        let scattered = (bytes.as_ptr().addr() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.last = (scattered >> (u64::BITS - SLOT_BITS)) as usize;
        let slot = &mut self.slots[self.last];
        if let Some((known, label, _)) = slot
            && std::ptr::eq(&**known, &**bytes)
        {
            return *label;
        }
        let (label, frame) = match Frame::decode_masked_as(bytes, self.revision) {
            Ok((frame, mask)) => {
                let content =
                    mask.plain_parts(bytes).fold(0, |hash, part| xxh3_64_with_seed(part, hash));
                (Label::new(frame.name(), content), Some(frame))
            }
            Err(_) => (Label::new("JUNK", xxh3_64(bytes)), None),
        };
        *slot = Some((bytes.clone(), label, frame));
        label
    }

    /// The frame last labelled, if it decodes.
    pub(super) fn last_frame(&self) -> Option<&Frame> {
        self.slots[self.last].as_ref()?.2.as_ref()
    }
}
