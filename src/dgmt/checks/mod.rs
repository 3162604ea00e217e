//! The invariants, one a file. They read the trace from outside: no node grades itself.

mod agreement;
mod conformance;
mod reference;

use self::conformance::Conformance;
use self::reference::Reference;
use super::history::{History, Seen};
use crate::sim::{Entry, Findings};

pub(super) const INVARIANTS: [Entry; 3] =
    [agreement::INVARIANT, reference::INVARIANT, conformance::INVARIANT];

pub(super) struct Checks {
    reference: Reference,
    conformance: Conformance,
}

impl Checks {
    pub(super) fn new(history: &History) -> Self {
        Self { reference: Reference::default(), conformance: Conformance::new(history) }
    }

    /// `history` is as it stood before this event.
    pub(super) fn observe(&mut self, seen: Seen<'_>, history: &History, findings: &mut Findings) {
        agreement::observe(seen, history, findings);
        self.reference.observe(seen, history, findings);
        self.conformance.observe(seen, history, findings);
    }
}
