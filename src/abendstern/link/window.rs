//! Which sequence numbers are new.

use std::collections::BTreeSet;

/// How far a number may be from the greatest so far, on either side.
const REACH: u64 = 1024;

/// A sequence number that does not wrap.
pub(super) type Position = u64;

/// Where sequence number 0 stands at first, with room below it.
pub(super) const ORIGIN: Position = 1 << 16;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Arrival {
    New(Position),
    Duplicate,
    OutOfRange,
}

#[derive(Debug, Default)]
pub(super) struct Window {
    seen: BTreeSet<Position>,
}

impl Window {
    pub(super) fn admit(&mut self, sequence: u16) -> Arrival {
        let greatest = self.seen.last().copied().unwrap_or(ORIGIN);
        let ahead = sequence.wrapping_sub(greatest as u16).cast_signed();
        let position = greatest.saturating_add_signed(ahead.into());
        if position.abs_diff(greatest) > REACH || position < ORIGIN {
            return Arrival::OutOfRange;
        }
        while self.seen.first().is_some_and(|oldest| oldest + REACH < position) {
            self.seen.pop_first();
        }
        if self.seen.insert(position) { Arrival::New(position) } else { Arrival::Duplicate }
    }
}
