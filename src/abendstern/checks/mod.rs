//! The checks. They read the trace, and nothing of a peer's own state.

mod acks;
mod authentication;
mod claims;
mod history;
mod liveness;
mod overseer;
mod replicas;
mod rules;
#[cfg(test)]
mod tests;
mod text;

use std::time::Duration;

pub(super) use history::History;
pub(super) use rules::{INVARIANTS, RULES};

use super::auth::Gate;
use super::note::Fact;
use crate::sim::{Event, Findings, Happening, HostId, Stuck, Verdicts};
use crate::time::Time;

/// How long after the last fault a game may take to grow together: some time-outs and searches.
const RECOVERY: Duration = Duration::from_secs(30);

pub(super) struct Checks {
    pub(super) history: History,
    acks: acks::Check,
    authentication: authentication::Check,
    claims: claims::Check,
    liveness: liveness::Check,
    overseer: overseer::Check,
    replicas: replicas::Check,
    text: text::Check,
}

impl Checks {
    pub(super) fn new(players: &[String], gate: Gate, version: [u8; 16]) -> Self {
        let (acks, liveness, overseer, replicas, text) = Default::default();
        let claims =
            claims::Check::new(matches!(&gate, Gate::Lan { password } if !password.is_empty()));
        let (history, authentication) =
            (History::new(players), authentication::Check { gate, version });
        Self { history, acks, authentication, claims, liveness, overseer, replicas, text }
    }

    pub(super) fn observe(&mut self, event: &Event<'_>, verdicts: &mut Verdicts) {
        self.history.observe(event);
        let history = &self.history;
        self.liveness.observe(event, history, verdicts);
        self.acks.observe(event, history, verdicts);
        if let Happening::Send(packet) = &event.what {
            self.claims.sent(packet, history, verdicts);
            self.text.sent(packet, history, verdicts);
        }
    }

    pub(super) fn look_for_rivals(&self, findings: &mut Findings) {
        overseer::look_for_rivals(&self.history, findings);
    }

    pub(super) fn judge(&mut self, host: HostId, fact: &Fact, verdicts: &mut Verdicts) {
        self.history.record(verdicts.now(), host, fact);
        let history = &self.history;
        self.claims.hear(host, fact, history);
        self.authentication.judge(host, fact, history, verdicts);
        self.acks.judge(host, fact, history, verdicts);
        self.liveness.judge(host, fact, history, verdicts);
        self.overseer.judge(host, fact, history, verdicts);
        self.replicas.judge(host, fact, history, verdicts);
        self.text.judge(host, fact, history, verdicts);
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.liveness.deadline()
    }

    /// Agreement is owed if every peer says that it is done, or if the faults are long over. A time
    /// limit may stop a run that was `in_play` until lately, while news is still on its way.
    pub(super) fn finish(&self, stuck: &[Stuck], in_play: Time, verdicts: &mut Verdicts) {
        let calm = self.liveness.calm.since();
        let has_recovered =
            calm.is_some_and(|since| verdicts.now() >= since.max(in_play) + RECOVERY);
        if has_recovered || (stuck.is_empty() && self.history.is_complete()) {
            replicas::finish(&self.history, verdicts);
            overseer::finish(&self.history, verdicts);
            self.text.finish(&self.history, verdicts);
        }
        self.liveness.finish(stuck, &self.history, verdicts);
    }
}
