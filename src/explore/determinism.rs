//! Runs a scenario again on turmoil, and finds the first event at which the runs part.

use std::sync::{Arc, Mutex, MutexGuard};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::runner::{Attempt, Runner};
use crate::seed::Seed;
use crate::sim::{Event, Happening, HostId, Observer, Protocol, Scenario, ScenarioError, Wire};
use crate::time::Time;

const END: &str = "the run ends";

/// Two runs of one seed that differ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Divergence {
    /// The seed.
    pub seed: Seed,
    /// How many events the runs have in common.
    pub event: u64,
    /// The next event of the first run.
    pub first: String,
    /// The next event of the second, which is on turmoil.
    pub second: String,
}

/// An event in short. The common ones are put into words only if the runs part at them.
#[derive(PartialEq, Eq)]
enum Line {
    Frame { is_sent: bool, from: HostId, to: HostId, message: &'static str, len: usize, hash: u64 },
    Routine { host: HostId, note: &'static str, hash: u64 },
    Other(String),
}

impl Line {
    fn of(what: Happening<'_>, hosts: &[String]) -> Self {
        match what {
            Happening::Send(packet) | Happening::Receive(packet) => Self::Frame {
                is_sent: matches!(what, Happening::Send(_)),
                from: packet.from,
                to: packet.to,
                message: packet.message,
                len: packet.bytes.len(),
                hash: xxh3_64(packet.bytes),
            },
            Happening::Note(host, note) if note.is_routine() => {
                let mut hash = 0;
                note.digest(&mut |bytes| hash = xxh3_64_with_seed(bytes, hash));
                Self::Routine { host, note: note.name(), hash }
            }
            _ => Self::Other(what.describe(hosts).to_string()),
        }
    }

    fn in_words(&self, at: Time, hosts: &[String]) -> String {
        match *self {
            Self::Frame { is_sent, from, to, message, len, hash } => {
                let (from, to, size) = (
                    &hosts[from.0],
                    &hosts[to.0],
                    format!("{len} bytes, hash {:08x}", hash as u32),
                );
                if is_sent {
                    format!("{at} {from} sends {message} to {to} ({size})")
                } else {
                    format!("{at} {to} receives {message} from {from} ({size})")
                }
            }
            Self::Routine { host, note, hash } => {
                format!("{at} {}: {note} (hash {:08x})", hosts[host.0], hash as u32)
            }
            Self::Other(ref text) => format!("{at} {text}"),
        }
    }
}

/// A run's events.
pub(super) struct Transcript {
    hosts: Vec<String>,
    lines: Vec<(Time, Line)>,
}

impl Transcript {
    pub(super) fn new(hosts: Vec<String>) -> Self {
        Self { hosts, lines: Vec::new() }
    }

    /// Runs `scenario`, of which this is the transcript, once more on turmoil.
    pub(super) fn rerun<P: Protocol>(
        self,
        runner: &mut Runner,
        scenario: &Scenario<P>,
    ) -> Result<Option<Divergence>, ScenarioError> {
        let progress =
            Progress { seed: scenario.setup.seed, first: self, matched: 0, divergence: None };
        let comparison = Comparison(Arc::new(Mutex::new(progress)));
        let breakdown =
            match runner.run(&scenario.clone().wire(Wire::Turmoil), comparison.clone())? {
                Attempt::Finished(..) => None,
                Attempt::Broke(violation) => Some(violation.detail),
            };
        let mut progress = comparison.progress();
        let is_short = progress.matched < progress.first.lines.len();
        let ending = breakdown.or(is_short.then(|| END.to_owned()));
        Ok(progress.divergence.take().or(ending.map(|ending| progress.part(ending))))
    }
}

impl Observer for Transcript {
    fn observe(&mut self, event: &Event<'_>) {
        self.lines.push((event.at, Line::of(event.what, &self.hosts)));
    }
}

/// Clones are one comparison, since a run that panics or hangs gives no observer back.
#[derive(Clone)]
struct Comparison(Arc<Mutex<Progress>>);

impl Comparison {
    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

impl Observer for Comparison {
    fn observe(&mut self, event: &Event<'_>) {
        self.progress().compare(event);
    }
}

struct Progress {
    seed: Seed,
    first: Transcript,
    /// How many events the second run has repeated.
    matched: usize,
    divergence: Option<Divergence>,
}

impl Progress {
    fn part(&self, second: String) -> Divergence {
        let next = self.first.lines.get(self.matched);
        let first = next.map_or(END.to_owned(), |(at, line)| line.in_words(*at, &self.first.hosts));
        Divergence { seed: self.seed, event: self.matched as u64, first, second }
    }

    fn compare(&mut self, event: &Event<'_>) {
        if self.divergence.is_some() {
            return;
        }
        let second = (event.at, Line::of(event.what, &self.first.hosts));
        if self.first.lines.get(self.matched) == Some(&second) {
            self.matched += 1;
        } else {
            self.divergence = Some(self.part(second.1.in_words(event.at, &self.first.hosts)));
        }
    }
}

/// Where a run of `scenario` and a second one on turmoil part, if they do.
pub(crate) fn run_twice<P: Protocol>(
    runner: &mut Runner,
    scenario: &Scenario<P>,
) -> Result<Option<Divergence>, ScenarioError> {
    match runner.run(scenario, Some(Transcript::new(scenario.protocol.hosts())))? {
        Attempt::Finished(_, Some(transcript)) => transcript.rerun(runner, scenario),
        _ => Ok(None),
    }
}
