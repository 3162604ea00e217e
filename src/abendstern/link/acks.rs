//! The receiving half of the asynchronous acknowledgement device.

use std::collections::BTreeSet;
use std::time::Duration;

use super::window::{ORIGIN, Position};
use crate::abendstern::wire::Acks;
use crate::time::Time;

/// How long packets are gathered for one report.
const GATHER: Duration = Duration::from_millis(50);
/// The longest gap between reports. An empty one brings the loss of a last packet to light.
const IDLE: Duration = Duration::from_millis(1024);

#[derive(Debug)]
pub(super) struct Receipts {
    /// Everything below it has been reported.
    base: Position,
    taken: BTreeSet<Position>,
    pub(super) due: Time,
}

impl Receipts {
    pub(super) fn new(now: Time) -> Self {
        Self { base: ORIGIN, taken: BTreeSet::new(), due: now + IDLE }
    }

    pub(super) fn was_reported_lost(&self, position: Position) -> bool {
        position < self.base
    }

    /// A report is in no hurry to be answered, or two peers would never fall silent.
    pub(super) fn take(&mut self, now: Time, position: Position, is_report: bool) {
        if position >= self.base {
            self.taken.insert(position);
        }
        if !is_report {
            self.due = self.due.min(now + GATHER);
        }
    }

    pub(super) fn report(&mut self, now: Time) -> Acks {
        let (base, mut bits) = (self.base, Vec::new());
        for position in std::mem::take(&mut self.taken) {
            let index = (position - base) as usize;
            bits.resize(index / 8 + 1, 0);
            bits[index / 8] |= 1 << (index % 8);
            self.base = position + 1;
        }
        self.due = now + IDLE;
        Acks { base: Some(base as u16), bits }
    }
}
