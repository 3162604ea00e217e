//! Runs a scenario again on turmoil, and finds the first event at which the runs part.

use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64, xxh3_64_with_seed};

use super::runner::{Attempt, Runner};
use crate::program::Aside;
use crate::seed::Seed;
use crate::sim::{Event, Happening, HostId, Observer, Protocol, Scenario, ScenarioError, Wire};
use crate::time::Time;
use std::any::Any;

const END: &str = "the run ends";
const LINES_SHOWN: usize = 3;
/// Later events are kept only as one hash, so that a long run takes no more memory.
const MOST_LINES: usize = 1 << 20;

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
    /// If it is a program whose runs differ, the last lines that it exchanged in both.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exchanged: Vec<String>,
}

/// An event in short. The common ones are put into words only if the runs part at them.
#[derive(PartialEq, Eq, Hash)]
enum Line {
    Frame {
        is_sent: bool,
        from: HostId,
        to: HostId,
        message: &'static str,
        len: usize,
        hash: u64,
    },
    Routine {
        host: HostId,
        note: &'static str,
        hash: u64,
    },
    /// A line to or from a program: its start, and a hash of the whole.
    Exchange {
        host: HostId,
        text: String,
        hash: u64,
    },
    Other(String),
}

impl Line {
    /// `None` for a program's stderr, which may differ.
    fn of(what: Happening<'_>, hosts: &[String]) -> Option<Self> {
        if let Happening::Note(host, note) = what
            && let Some(aside) = (note as &dyn Any).downcast_ref::<Aside>()
        {
            let exchange = || Self::Exchange {
                host,
                text: aside.quoted(),
                hash: xxh3_64(aside.to_string().as_bytes()),
            };
            return note.is_routine().then(exchange);
        }
        Some(match what {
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
        })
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
            Self::Exchange { host, ref text, .. } => format!("{at} {} {text}", hosts[host.0]),
            Self::Other(ref text) => format!("{at} {text}"),
        }
    }
}

/// The events after the first [`MOST_LINES`].
#[derive(Default)]
struct Rest {
    count: u64,
    hasher: Xxh3,
}

impl Rest {
    fn add(&mut self, (at, line): &(Time, Line)) {
        self.count += 1;
        (at.as_millis(), line).hash(&mut self.hasher);
    }

    fn in_words(&self) -> String {
        format!("{} more events (hash {:016x})", self.count, self.hasher.digest())
    }
}

/// A run's events.
pub(super) struct Transcript {
    hosts: Vec<String>,
    lines: Vec<(Time, Line)>,
    rest: Box<Rest>,
}

impl Transcript {
    pub(super) fn new(hosts: Vec<String>) -> Self {
        Self { hosts, lines: Vec::new(), rest: Box::default() }
    }

    /// Runs `scenario`, of which this is the transcript, once more on turmoil and in fresh processes.
    pub(super) fn rerun<P: Protocol>(
        self,
        runner: &Runner,
        scenario: &Scenario<P>,
    ) -> Result<Option<Divergence>, ScenarioError> {
        let progress = Progress {
            seed: scenario.setup.seed,
            first: self,
            matched: 0,
            rest: Rest::default(),
            divergence: None,
        };
        let comparison = Comparison(Arc::new(Mutex::new(progress)));
        let breakdown =
            match runner.fresh().run(&scenario.clone().wire(Wire::Turmoil), comparison.clone())? {
                Attempt::Finished(..) => None,
                Attempt::Stopped => return Ok(None),
                Attempt::Broke(violation) => Some(violation.detail),
            };
        let mut progress = comparison.progress();
        let is_short = progress.matched < progress.first.lines.len();
        let rest = progress.rest.in_words();
        let other_rest = (rest != progress.first.rest.in_words()).then_some(rest);
        let ending = breakdown.or(is_short.then(|| END.to_owned())).or(other_rest);
        Ok(progress.divergence.take().or(ending.map(|ending| progress.part(ending))))
    }
}

impl Observer for Transcript {
    fn observe(&mut self, event: &Event<'_>) {
        match Line::of(event.what, &self.hosts).map(|line| (event.at, line)) {
            Some(line) if self.lines.len() < MOST_LINES => self.lines.push(line),
            Some(line) => self.rest.add(&line),
            None => {}
        }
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
    rest: Rest,
    divergence: Option<Divergence>,
}

impl Progress {
    fn part(&self, second: String) -> Divergence {
        let next = self.first.lines.get(self.matched);
        let rest = &self.first.rest;
        let end = if rest.count > 0 { rest.in_words() } else { END.to_owned() };
        let first = next.map_or(end, |(at, line)| line.in_words(*at, &self.first.hosts));
        let speaker = |(_, line): &(Time, Line)| {
            if let Line::Exchange { host, .. } = line { Some(*host) } else { None }
        };
        let culprit = next.and_then(speaker);
        let earlier = self.first.lines[..self.matched]
            .iter()
            .rev()
            .filter(|line| culprit.is_some() && speaker(line) == culprit);
        let mut exchanged: Vec<String> = earlier
            .take(LINES_SHOWN)
            .map(|(at, line)| line.in_words(*at, &self.first.hosts))
            .collect();
        exchanged.reverse();
        Divergence { seed: self.seed, event: self.matched as u64, first, second, exchanged }
    }

    fn compare(&mut self, event: &Event<'_>) {
        if self.divergence.is_some() {
            return;
        }
        let Some(second) = Line::of(event.what, &self.first.hosts).map(|line| (event.at, line))
        else {
            return;
        };
        if self.matched == MOST_LINES {
            self.rest.add(&second);
        } else if self.first.lines.get(self.matched) == Some(&second) {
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
