//! A run whose server is the user's own.
//!
//! The other judges take the server's word. So what they find is set aside, and stands only if the
//! server has kept to the specification throughout.

use super::history::History;
use super::rule::{Basis, Breach};
use super::seen::Seen;
use super::server::foreign::{Foreign, Moment};
use super::{Checks, Excuse, liveness};
use crate::dgmt::names::host::SERVER;
use crate::sim::{Findings, HostId, Stuck};

#[derive(Default)]
pub(in crate::dgmt) struct Trial {
    server: Foreign,
    aside: Findings,
}

impl Trial {
    pub(in crate::dgmt) fn observe(
        &mut self,
        seen: Seen<'_>,
        history: &History,
        checks: &mut Checks,
        findings: &mut Findings,
    ) {
        if findings.is_halted() || self.server.untracked.is_some() {
            return;
        }
        let key = checks.server.key.as_ref();
        match self.server.observe(seen, Moment::new(findings.now(), history, &checks.links, key)) {
            Ok(()) if self.server.untracked.is_some() => {}
            Ok(()) => checks.observe(seen, history, findings.sync(&mut self.aside)),
            Err(breach) => {
                breach.report(findings);
                findings.halt();
            }
        }
    }

    /// Gives the grounds for what bots gave up, and what was not checked.
    pub(in crate::dgmt) fn finish(
        mut self,
        stuck: &[Stuck],
        history: &History,
        checks: &mut Checks,
        findings: &mut Findings,
    ) -> (Vec<Excuse>, Vec<(HostId, &'static str)>) {
        if findings.is_halted() || self.server.untracked.is_some() {
            return (
                Vec::new(),
                self.server.untracked.map(|what| (SERVER, what)).into_iter().collect(),
            );
        }
        let excuses = checks.finish(stuck, history, findings.sync(&mut self.aside));
        // How soon a bot gets on depends on decisions that are the server's to make.
        findings.adopt(self.aside, |it| {
            it.invariant != liveness::INVARIANT.name && it.hosts.first() != Some(&SERVER)
        });
        let is_undisturbed = !(history.conditions.has_had_faults()
            || history.has_cheats()
            || findings.is_cut_short());
        if is_undisturbed && history.games.all.is_empty() {
            let refusal = self
                .server
                .last_refusal
                .map_or(String::new(), |it| format!(". Its last refusal was {it}"));
            let text = format!("the server lets no game begin, though there is no fault{refusal}");
            Breach::new(liveness::INVARIANT, Basis::Spec("3"), &[SERVER], text).report(findings);
        }
        let mut unchecked = checks.unchecked(history);
        unchecked.extend(
            self.server
                .has_own_key
                .then_some((SERVER, "passwords, which it reads with a key of its own")),
        );
        (excuses, unchecked)
    }
}
