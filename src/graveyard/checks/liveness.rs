//! Once the faults are over, the bots get on.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::rules::{BOTS_GET_ON, HEALTHY_GAME_ENDS};
use crate::graveyard::history::History;
use crate::graveyard::note::Fact;
use crate::graveyard::settings::{SERVER, host_name};
use crate::sim::calm::Calm;
use crate::sim::{Event, Happening, HostId, Stuck, Verdicts};
use crate::time::Time;

/// Beyond the longest honest wait: a dial, an answer, and a creator's patience.
const LONGEST_LULL: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct Liveness {
    calm: Calm,
    progress: Time,
    /// The bots that have a game to finish, or a connection to let go.
    busy: BTreeSet<HostId>,
    finished: BTreeSet<HostId>,
    /// Each bot's first dial since it last hung up.
    dialled: BTreeMap<HostId, Time>,
}

impl Liveness {
    pub(crate) fn observe(&mut self, event: &Event<'_>, fact: Option<&Fact>) {
        self.calm.observe(event);
        if let (Happening::Boot(host), _) | (Happening::Note(host, _), Some(Fact::HungUp { .. })) =
            (event.what, fact)
        {
            self.dialled.remove(&host);
        }
        match (event.what, fact) {
            (Happening::Dial { from, .. }, _) => {
                self.dialled.entry(from).or_insert(event.at);
                return;
            }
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

    /// Judges the first player to leave a game, if no fault has been felt since both dialled.
    pub(super) fn judge(
        &self,
        host: HostId,
        fact: &Fact,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        let is_untouched = |host| {
            self.calm
                .since()
                .zip(self.dialled.get(&host))
                .is_some_and(|(calm, dialled)| calm <= *dialled)
        };
        if let Fact::HungUp { reason } = fact
            && let Some(opponent) = history.opponent_of(host)
            && is_untouched(host)
            && is_untouched(opponent.host)
        {
            verdicts.require(
                &HEALTHY_GAME_ENDS,
                &[host, opponent.host],
                self.finished.contains(&host),
                || format!("{} leaves a game that no fault has touched: {reason}", host_name(host)),
            );
        }
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        let calm = self.calm.since().filter(|_| !self.busy.is_empty())?;
        Some(calm.max(self.progress) + LONGEST_LULL)
    }

    pub(crate) fn finish(&self, stuck: &[Stuck], verdicts: &mut Verdicts) {
        let is_overdue = self.deadline().is_some_and(|due| due <= verdicts.now());
        if is_overdue || stuck.is_empty() {
            let hosts: Vec<HostId> = self.busy.iter().copied().collect();
            let flaw = stuck.first().map(|Stuck { host, waiting_for, .. }| {
                format!("{host} waits for {waiting_for}; no bot has got on since {}", self.progress)
            });
            verdicts.judge(&BOTS_GET_ON, &hosts, flaw);
        }
    }
}
