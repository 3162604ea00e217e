//! What a run came to.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Serialize, Serializer};

use super::{CryptoMode, Fault, HostId, Protocol, Rule, RuleTally, Wire, World, own};
use crate::seed::Seed;
use crate::time::Time;

/// The result of one run. It serialises to the JSON of `run --json`.
#[derive(Debug, Serialize)]
#[serde(bound = "")]
#[non_exhaustive]
pub struct Report<P: Protocol> {
    /// The seed.
    pub seed: Seed,
    /// The protocol's name.
    pub protocol: &'static str,
    /// Whether signatures and ciphertexts were real or modelled.
    pub crypto: CryptoMode,
    /// What carried the bytes.
    pub wire: Wire,
    /// The defences that were off.
    pub without: Vec<&'static str>,
    /// The fingerprint of the whole run.
    pub digest: Digest,
    /// When the run ended.
    #[serde(rename = "sim_ms")]
    pub ended: Time,
    /// Whether a signal to the command line ended it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) interrupted: bool,
    /// Why the simulator ended it, if it met a bound on memory or events.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stopped: Option<Stopped>,
    /// The scenario's faults, and when each struck.
    pub faults: Vec<FiredFault>,
    /// How many of each message were sent.
    pub messages: BTreeMap<&'static str, u64>,
    /// The first breach of each broken invariant, earliest first.
    pub violations: Vec<Violation>,
    /// DGMT's summary has the key `rules` already, for those of the game.
    #[serde(rename = "verdicts")]
    pub(crate) rules: RuleTally,
    /// The hosts that had not finished when the run ended.
    pub stuck: Vec<Stuck>,
    /// The ways in which the run degraded.
    pub modes: BTreeSet<&'static str>,
    #[serde(skip)]
    pub(crate) marks: BTreeSet<&'static str>,
    /// The moments that tell the run's story.
    pub timeline: Vec<Milestone>,
    /// The protocol's own account.
    #[serde(flatten)]
    pub summary: <P::World as World>::Summary,
}

impl<P: Protocol> Report<P> {
    /// How many `message` frames were sent.
    pub fn sent(&self, message: &str) -> u64 {
        self.messages.get(message).copied().unwrap_or(0)
    }

    /// The breach of `invariant`, if there was one.
    pub fn violation(&self, invariant: &str) -> Option<&Violation> {
        self.violations.iter().find(|violation| violation.invariant == invariant)
    }

    /// The word that a scenario's `[expect] outcome` is compared with.
    pub fn outcome(&self) -> &'static str {
        P::World::outcome(&self.summary)
    }
}

/// A broken invariant.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// The invariant's name.
    pub invariant: &'static str,
    /// The id of the rule that was broken. For a protocol that names no rules, the invariant's name.
    pub rule: &'static str,
    /// When it broke.
    #[serde(rename = "at_ms")]
    pub at: Time,
    /// Who broke it, and what differed.
    pub detail: String,
    /// The hosts that it concerns.
    #[serde(skip)]
    pub hosts: Vec<HostId>,
    /// The last few faults, and the last few things that those hosts did.
    pub context: Vec<Milestone>,
}

impl Violation {
    pub(crate) fn new(rule: &Rule, at: Time, detail: String) -> Self {
        let (hosts, context) = Default::default();
        Self { invariant: rule.invariant, rule: rule.id, at, detail, hosts, context }
    }

    /// Whether a program took too long, by the wall clock. Each further try would take as long.
    pub(crate) fn is_hang(&self) -> bool {
        self.rule == own::TURN_ENDS.id
    }
}

/// Why the simulator ended a run that would have grown without bound.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stopped {
    /// The host that the flood comes from.
    pub host: String,
    /// Which bound was met, and by whom.
    pub why: String,
}

/// A moment worth telling.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Milestone {
    /// When.
    #[serde(rename = "at_ms")]
    pub at: Time,
    /// What.
    pub text: String,
}

/// A host that never finished.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stuck {
    /// The host's name.
    pub host: String,
    /// What it says it is waiting for.
    pub waiting_for: String,
    #[serde(skip)]
    pub(crate) is_paused: bool,
}

/// A fault and its fate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FiredFault {
    /// The fault as the scenario gives it.
    #[serde(flatten)]
    pub fault: Fault,
    /// When it began, or `None` if the run never got that far.
    #[serde(rename = "start_ms")]
    pub start: Option<Time>,
    /// When it ended, if it did.
    #[serde(rename = "end_ms")]
    pub end: Option<Time>,
}

/// A hash of every event's time, hosts and content, apart from key, signature and ciphertext bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digest(pub(crate) u64);

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl Serialize for Digest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
