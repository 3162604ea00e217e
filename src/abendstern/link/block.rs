//! A block device: one end publishes a byte array, and the other keeps a replica.

use std::collections::BTreeMap;

use crate::abendstern::names::{Branch, Defence, Defences};
use crate::abendstern::wire::{Fragment, delta};

/// What is left of 256 bytes after the two headers.
const FRAGMENT_LEN: usize = 256 - 4 - 8;
const MOST_PENDING: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Pace {
    HighSpeed,
    /// No new delta until the latest is acknowledged.
    Synchronous,
}

#[derive(Debug)]
struct Pending {
    state: Vec<u8>,
    unacknowledged: usize,
}

#[derive(Debug)]
pub(super) struct Publisher {
    defences: Defences,
    /// The earliest state that the replica may have.
    confirmed: Vec<u8>,
    /// The later ones, by operation.
    pending: BTreeMap<u32, Pending>,
    latest: u32,
    /// What the latest operation leads to, unless that is lost.
    offered: Option<Vec<u8>>,
    pace: Pace,
}

impl Publisher {
    pub(super) fn new(len: usize, defences: Defences) -> Self {
        let (confirmed, pending) = (vec![0; len], BTreeMap::new());
        Self { defences, confirmed, pending, latest: 0, offered: None, pace: Pace::HighSpeed }
    }

    pub(super) fn has_delivered(&self, state: &[u8]) -> bool {
        self.pending.is_empty() && self.offered.as_deref() == Some(state)
    }

    /// The fragments of a new operation, if one is called for and allowed.
    pub(super) fn update(&mut self, state: &[u8], marks: &mut Vec<Branch>) -> Vec<Fragment> {
        if self.pace == Pace::Synchronous || self.offered.as_deref() == Some(state) {
            return Vec::new();
        }
        // A byte that changed and changed back is right in the earliest state, and wrong in a later one.
        let later = self.pending.values().filter(|_| self.defences.has(Defence::CoverPending));
        let possible: Vec<&[u8]> =
            later.map(|it| &it.state[..]).chain([&self.confirmed[..]]).collect();
        let operation = delta::encode(state, |at| possible.iter().any(|old| old[at] != state[at]));
        let mut parts: Vec<&[u8]> = operation.chunks(FRAGMENT_LEN).collect();
        parts.resize(parts.len().max(1), &[]);

        self.latest += 1;
        self.offered = Some(state.to_vec());
        self.pending
            .insert(self.latest, Pending { state: state.to_vec(), unacknowledged: parts.len() });
        if parts.len() > 1 {
            self.pace = Pace::Synchronous;
            marks.push(Branch::SynchronousByFragments);
        } else if self.pending.len() >= MOST_PENDING {
            self.pace = Pace::Synchronous;
            marks.push(Branch::SynchronousByBacklog);
        }
        let (operation, count) = (self.latest, parts.len() as u16);
        let fragment = |(index, part): (u16, &[u8])| Fragment {
            operation,
            index,
            count,
            payload: part.to_vec(),
        };
        (0..).zip(parts).map(fragment).collect()
    }

    pub(super) fn acknowledged(&mut self, operation: u32) {
        let Some(pending) = self.pending.get_mut(&operation) else { return };
        pending.unacknowledged -= 1;
        if pending.unacknowledged == 0 {
            self.confirmed = std::mem::take(&mut pending.state);
            self.pending.retain(|&later, _| later > operation);
            if operation == self.latest {
                self.pace = Pace::HighSpeed;
            }
        }
    }

    /// Whether to send the lost fragment again.
    pub(super) fn lost(&mut self, operation: u32) -> bool {
        let is_latest = operation == self.latest;
        if is_latest && self.pace == Pace::Synchronous {
            return true;
        }
        self.pending.remove(&operation);
        if is_latest && self.defences.has(Defence::RefreshAfterNak) {
            self.offered = None;
        }
        false
    }
}

#[derive(Debug)]
pub(super) struct Replica {
    pub(super) state: Vec<u8>,
    pub(super) applied: u32,
    /// By operation, then by index.
    partial: BTreeMap<u32, BTreeMap<u16, Vec<u8>>>,
}

impl Replica {
    pub(super) fn new(len: usize) -> Self {
        Self { state: vec![0; len], applied: 0, partial: BTreeMap::new() }
    }

    /// Whether the fragment completed an operation.
    pub(super) fn take(&mut self, fragment: Fragment, marks: &mut Vec<Branch>) -> bool {
        let Fragment { operation, index, count, payload } = fragment;
        if operation <= self.applied || index >= count {
            marks.push(Branch::StaleOperation);
            return false;
        }
        let parts = self.partial.entry(operation).or_default();
        parts.insert(index, payload);
        if parts.len() < count.into() {
            return false;
        }
        let whole: Vec<u8> = parts.values().flatten().copied().collect();
        self.partial.retain(|&later, _| later > operation);
        self.applied = operation;
        delta::apply(&mut self.state, &whole).is_ok()
    }
}
