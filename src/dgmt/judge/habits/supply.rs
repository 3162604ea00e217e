//! A bot keeps the pieces that it is dealt, in whatever order they come.

use std::collections::BTreeMap;

use super::Lapse;
use crate::dgmt::judge::seen::Seen;
use crate::dgmt::wire::{ClientMessage, ServerMessage};
use crate::sim::ConnectionId;

#[derive(Default)]
pub(super) struct Supply {
    /// Where its game was loaded.
    uplink: Option<ConnectionId>,
    /// How many pieces it has read with no gap: by now, and before this moment.
    held: u64,
    held_before: u64,
    /// The starts and ends of the batches beyond a gap.
    ahead: BTreeMap<u64, u64>,
}

impl Supply {
    pub(super) fn observe(&mut self, seen: Seen<'_>) -> Lapse {
        match seen {
            Seen::ClientReads(packet, ServerMessage::LoadGame { pieces }) => {
                *self = Self { uplink: Some(packet.connection), ..Self::default() };
                self.add(0, pieces);
            }
            Seen::ClientReads(packet, ServerMessage::NewPieces { offset, pieces })
                if self.uplink == Some(packet.connection) =>
            {
                self.add((*offset).into(), pieces)
            }
            Seen::ClientSends(packet, &ClientMessage::GiveNewPieces { offset, .. })
                if self.uplink == Some(packet.connection)
                    && !(self.held_before..=self.held).contains(&offset.into()) =>
            {
                return Err(format!(
                    "asks for the pieces from {offset}, when it has been dealt {}",
                    self.held
                ));
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn end_moment(&mut self) {
        self.held_before = self.held;
    }

    pub(super) fn has_just_grown(&self) -> bool {
        self.held > self.held_before
    }

    fn add(&mut self, offset: u64, pieces: &[u8]) {
        let end = self.ahead.entry(offset).or_default();
        *end = (offset + pieces.len() as u64).max(*end);
        while let Some(batch) = self.ahead.first_entry().filter(|it| *it.key() <= self.held) {
            self.held = self.held.max(batch.remove());
        }
    }
}
