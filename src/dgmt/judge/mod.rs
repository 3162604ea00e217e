//! The invariants, one a file. They read the trace from outside: no node grades itself.

mod accounts;
mod agreement;
mod authenticity;
mod authorship;
mod bounded;
mod conformance;
mod fairness;
pub(super) mod history;
mod liveness;
mod lobby;
pub(super) mod modes;
pub(super) mod onlooker;
mod reference;
mod turbulence;

use self::accounts::Accounts;
use self::authenticity::Authenticity;
use self::authorship::Authorship;
use self::bounded::Bounded;
use self::conformance::Conformance;

use self::liveness::Liveness;
use self::lobby::Lobbies;
use self::reference::Reference;
use crate::dgmt::judge::history::{History, Seen};
use crate::sim::{Entry, Findings, Stuck};
use crate::time::Time;

pub(super) const INVARIANTS: [Entry; 9] = [
    agreement::INVARIANT,
    reference::INVARIANT,
    liveness::INVARIANT,
    authenticity::INVARIANT,
    fairness::INVARIANT,
    lobby::INVARIANT,
    accounts::INVARIANT,
    conformance::INVARIANT,
    bounded::INVARIANT,
];

#[derive(Default)]
pub(super) struct Checks {
    authorship: Authorship,
    reference: Reference,
    liveness: Liveness,
    authenticity: Authenticity,
    lobbies: Lobbies,
    accounts: Accounts,
    conformance: Conformance,
    bounded: Bounded,
    now: Time,
}

impl Checks {
    /// `history` is as it stood before this event.
    pub(super) fn observe(&mut self, seen: Seen<'_>, history: &History, findings: &mut Findings) {
        if std::mem::replace(&mut self.now, findings.now()) != self.now {
            self.end_moment(findings);
        }
        self.authorship.observe(seen, history);
        agreement::observe(seen, history, findings);
        self.reference.observe(seen, history, findings);
        self.liveness.observe(seen, history, findings);
        self.authenticity.observe(seen, history, &self.authorship, findings);
        fairness::observe(seen, history, findings);
        self.lobbies.observe(seen, history, findings);
        self.accounts.observe(seen, findings);
        self.conformance.observe(seen, history, findings);
        self.bounded.observe(seen, history, &self.authorship, findings);
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.liveness.deadline()
    }

    pub(super) fn finish(&mut self, stuck: &[Stuck], history: &History, findings: &mut Findings) {
        self.end_moment(findings);
        self.liveness.finish(stuck, history, findings);
    }

    /// One act of the server takes several frames, so some things can be judged only once it is done.
    fn end_moment(&mut self, findings: &mut Findings) {
        self.lobbies.compare_views(findings);
        self.accounts.count_logins(findings);
    }
}
