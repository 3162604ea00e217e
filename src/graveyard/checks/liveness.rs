//! Once the faults are over, the bots get on.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::graveyard::note::Fact;
use crate::graveyard::settings::SERVER;
use crate::sim::calm::Calm;
use crate::sim::{Entry, Event, Findings, Happening, HostId, Stuck};
use crate::time::Time;

pub(super) const INVARIANT: Entry = Entry {
    name: "liveness",
    summary: "With no fault in force, some bot moves or hangs up every minute until all are done",
};

/// Beyond the longest honest wait: a dial, an answer, and a creator's patience.
const LONGEST_LULL: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct Liveness {
    calm: Calm,
    progress: Time,
    /// The bots that have a game to finish, or a connection to let go.
    busy: BTreeSet<HostId>,
    finished: BTreeSet<HostId>,
}

impl Liveness {
    pub(crate) fn observe(&mut self, event: &Event<'_>, fact: Option<&Fact>) {
        self.calm.observe(event);
        match (event.what, fact) {
            (Happening::Note(SERVER, _) | Happening::Boot(SERVER), _) => return,
            (Happening::Boot(host), _) => {
                self.busy.insert(host);
                self.finished.remove(&host);
            }
            (Happening::Note(host, _), Some(Fact::Finished { .. })) => {
                self.finished.insert(host);
            }
            (Happening::Note(host, _), Some(Fact::HungUp { .. }))
                if self.finished.contains(&host) =>
            {
                self.busy.remove(&host);
            }
            (Happening::Halt(host), _) | (Happening::Note(host, _), Some(Fact::GaveUp {})) => {
                self.busy.remove(&host);
            }
            (Happening::Note(..), _) => {}
            _ => return,
        }
        self.progress = event.at;
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        let calm = self.calm.since().filter(|_| !self.busy.is_empty())?;
        Some(calm.max(self.progress) + LONGEST_LULL)
    }

    pub(crate) fn finish(&self, stuck: &[Stuck], findings: &mut Findings) {
        if let Some(Stuck { host, waiting_for, .. }) = stuck.first()
            && self.deadline().is_some_and(|due| due <= findings.now())
        {
            let hosts: Vec<HostId> = self.busy.iter().copied().collect();
            let detail = format!(
                "{host} waits for {waiting_for}; no bot has got on since {}",
                self.progress
            );
            findings.violate(INVARIANT.name, &hosts, detail);
        }
    }
}
