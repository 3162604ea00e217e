//! Runs a seed twice and finds the first event at which the runs part.

use std::fmt::Write;
use std::sync::{Arc, Mutex, MutexGuard};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::seed::Seed;
use crate::sim::{Event, Happening, Observer};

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
    /// The next event of the second.
    pub second: String,
}

/// A run's events, one short line each.
pub(super) struct Transcript {
    hosts: Vec<String>,
    text: String,
}

impl Transcript {
    pub(super) fn new(hosts: Vec<String>) -> Self {
        Self { hosts, text: String::new() }
    }

    /// An observer that compares another run with this one.
    pub(super) fn into_comparison(self, seed: Seed) -> Comparison {
        let second = Self::new(self.hosts);
        let progress =
            Progress { seed, first: self.text, matched: 0, events: 0, second, divergence: None };
        Comparison(Arc::new(Mutex::new(progress)))
    }
}

impl Observer for Transcript {
    fn observe(&mut self, event: &Event<'_>) {
        let _ = write!(self.text, "{} {}", event.at, event.what.describe(&self.hosts));
        let _ = match event.what {
            Happening::Send(packet) => writeln!(
                self.text,
                " ({} bytes, hash {:08x})",
                packet.bytes.len(),
                xxh3_64(packet.bytes) as u32
            ),
            _ => writeln!(self.text),
        };
    }
}

/// Clones are one comparison, since a run that panics or hangs gives no observer back.
#[derive(Clone)]
pub(super) struct Comparison(Arc<Mutex<Progress>>);

impl Comparison {
    /// `breakdown` says how the second run broke, if it did.
    pub(super) fn finish(self, breakdown: Option<&str>) -> Option<Divergence> {
        let mut progress = self.progress();
        let ending = breakdown.or((progress.matched < progress.first.len()).then_some(END));
        progress.divergence.take().or(ending.map(|ending| progress.part(ending)))
    }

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
    first: String,
    /// How many bytes of `first` the second run has repeated, in how many events.
    matched: usize,
    events: u64,
    /// Holds one event at a time.
    second: Transcript,
    divergence: Option<Divergence>,
}

impl Progress {
    fn part(&self, second: &str) -> Divergence {
        let first = self.first[self.matched..].lines().next().unwrap_or(END).to_owned();
        Divergence {
            seed: self.seed,
            event: self.events,
            first,
            second: second.trim_end().to_owned(),
        }
    }

    fn compare(&mut self, event: &Event<'_>) {
        if self.divergence.is_some() {
            return;
        }
        self.second.text.clear();
        self.second.observe(event);
        if self.first[self.matched..].starts_with(&self.second.text) {
            self.matched += self.second.text.len();
            self.events += 1;
        } else {
            self.divergence = Some(self.part(&self.second.text));
        }
    }
}
