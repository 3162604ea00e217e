//! The invariants. They read the trace, and nothing of a peer's own state.

mod acks;
mod authentication;
mod convergence;
mod history;
mod overseer;
mod replicas;
mod text;

use std::time::Duration;

pub(super) use history::History;

use super::note::Fact;
use crate::sim::calm::Calm;
use crate::sim::{Entry, Event, Findings, HostId, Stuck};
use crate::time::Time;

pub(super) const INVARIANTS: [Entry; 6] = [
    replicas::INVARIANT,
    convergence::INVARIANT,
    text::INVARIANT,
    acks::INVARIANT,
    overseer::INVARIANT,
    authentication::INVARIANT,
];

/// How long after the last fault a game may take to grow together: some time-outs and searches.
const RECOVERY: Duration = Duration::from_secs(30);

pub(super) struct Checks {
    pub(super) history: History,
    pub(super) calm: Calm,
    acks: acks::Check,
    replicas: replicas::Check,
    text: text::Check,
}

impl Checks {
    pub(super) fn new(players: &[String]) -> Self {
        Self {
            history: History::new(players),
            calm: Calm::default(),
            acks: acks::Check::default(),
            replicas: replicas::Check::default(),
            text: text::Check::default(),
        }
    }

    pub(super) fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        self.calm.observe(event);
        self.history.observe(event);
        self.acks.observe(event, &self.history, findings);
    }

    pub(super) fn judge(&mut self, host: HostId, fact: &Fact, findings: &mut Findings) {
        overseer::look_for_rivals(&self.history, findings);
        self.history.record(findings.now(), host, fact);
        let history = &self.history;
        authentication::judge(host, fact, history, findings);
        self.acks.judge(host, fact, history, findings);
        self.replicas.judge(host, fact, history, findings);
        self.text.judge(host, fact, history, findings);
    }

    /// Agreement is owed if every peer says that it is done, or if the faults are long over. A
    /// time limit may stop the run while news of the `last_piece` is still on its way.
    pub(super) fn finish(&self, stuck: &[Stuck], last_piece: Time, findings: &mut Findings) {
        let in_play = if findings.is_cut_short() { last_piece } else { Time::ZERO };
        let has_recovered =
            self.calm.since().is_some_and(|since| findings.now() >= since.max(in_play) + RECOVERY);
        if has_recovered || (stuck.is_empty() && self.history.is_complete()) {
            convergence::finish(&self.history, findings);
            overseer::finish(&self.history, findings);
            self.text.finish(&self.history, findings);
        }
    }
}
