//! The checks. They see the trace, with each packet as its sender meant it.

mod accounts;
mod admission;
mod convergence;
pub(super) mod liveness;
mod rules;
mod secrecy;
#[cfg(test)]
mod tests;
mod visits;

pub(super) use self::rules::{INVARIANTS, RULES};
use super::history::History;
use super::names::MASTER;
use super::settings::Role;
use super::wire::Message;
use crate::sim::judging::{Reception, Silence};
use crate::sim::{Event, Happening, HostId, Standing, Stuck, Verdicts};

const LONGEST_SILENCE_BEATS: u32 = 30;

/// A packet that is being sent.
#[derive(Clone)]
pub(super) struct Said {
    pub message: Message,
    pub ciphertext: Option<Vec<u8>>,
}

pub(super) struct Checks {
    accounts: accounts::Accounts,
    admission: admission::Admission,
    convergence: convergence::Convergence,
    secrecy: secrecy::Secrecy,
    silence: Silence,
    reception: Reception,
    /// Visitors are held to no rule.
    standings: Vec<Standing>,
    visits: visits::Visits,
}

impl Checks {
    pub fn new(history: &History) -> Self {
        let (accounts, admission, convergence, secrecy, visits) = Default::default();
        let silence = Silence::new(
            &rules::SILENCE_NOTICED,
            LONGEST_SILENCE_BEATS * history.beat,
            &history.names,
        );
        let reception = Reception::new(&rules::NEWCOMER_SERVED, MASTER, &history.names);
        let standing = |host| match history.settings.role(HostId(host)) {
            Role::Visitor(_) => Standing::Dishonest,
            _ => Standing::Ours,
        };
        let standings = (0..history.names.len()).map(standing).collect();
        Self { accounts, admission, convergence, secrecy, silence, reception, standings, visits }
    }

    /// `said` goes with a send event. `history` already holds the event.
    pub fn observe(
        &mut self,
        event: &Event<'_>,
        said: Option<Said>,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        verdicts.seat(&self.standings);
        // A torn frame is no packet.
        if let Happening::Send(it) | Happening::Receive(it) = event.what
            && it.message == "JUNK"
            && matches!(history.settings.role(it.from), Role::Visitor(_))
        {
            return;
        }
        self.reception.observe(event, verdicts);
        if let (Happening::Send(packet), Some(said)) = (&event.what, &said) {
            self.accounts.hear(packet, &said.message, verdicts);
            self.convergence.hear(packet.from, &said.message);
            self.secrecy.hear(packet, said, history, verdicts);
        }
        self.accounts.observe(event, history, verdicts);
        self.admission.observe(event, said.as_ref(), history, verdicts);
        self.silence.observe(event, verdicts);
        self.visits.observe(event, history, verdicts);
        // The directory changes only with a note, and what it should hold only with time.
        if matches!(event.what, Happening::Note(..)) {
            self.convergence.judge(history, verdicts);
        }
        liveness::observe(event, history, verdicts);
    }

    pub fn finish(&self, stuck: &[Stuck], history: &History, verdicts: &mut Verdicts) {
        self.convergence.judge(history, verdicts);
        if stuck.is_empty() {
            self.accounts.finish(history, verdicts);
        }
        liveness::finish(stuck, history, verdicts);
    }
}
