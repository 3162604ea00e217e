//! The invariants, one to a file.

mod admission;
mod convergence;
mod durability;
pub(super) mod liveness;

use super::history::History;
use super::wire::Message;
use crate::sim::{Entry, Event, Findings, Happening, Stuck};

pub(super) const INVARIANTS: [Entry; 4] =
    [admission::INVARIANT, convergence::INVARIANT, durability::INVARIANT, liveness::INVARIANT];

#[derive(Default)]
pub(super) struct Checks {
    admission: admission::Admission,
    convergence: convergence::Convergence,
    durability: durability::Durability,
}

impl Checks {
    /// `sent` is the deciphered message of a send event. `history` already holds the event.
    pub fn observe(
        &mut self,
        event: &Event<'_>,
        sent: Option<Message>,
        history: &History,
        findings: &mut Findings,
    ) {
        if let (Happening::Send(packet), Some(message)) = (event.what, sent) {
            self.admission.hear(packet.from, &message, history);
            self.convergence.hear(packet.from, &message);
            self.durability.hear(&packet, message, findings);
        }
        self.admission.observe(event, history, findings);
        self.convergence.judge(history, findings);
        liveness::observe(event, history, findings);
    }

    pub fn finish(&self, stuck: &[Stuck], history: &History, findings: &mut Findings) {
        self.convergence.judge(history, findings);
        liveness::finish(stuck, history, findings);
    }
}
