//! The simulator: runs any protocol's nodes under a list of faults.

pub(crate) mod calm;
pub(crate) mod climate;
mod clock;
mod clues;
pub(crate) mod crowd;
pub(crate) mod deep;
mod drive;
mod event;
mod fault;
mod hasher;
mod host;
mod hostile;
pub(crate) mod judging;
mod kernel;
pub(crate) mod log;
mod machine;
mod meter;
mod net;
mod panics;
mod recorder;
mod report;
mod run;
pub(crate) mod scenario;
mod schedule;
pub(crate) mod trace;
mod world;

pub(crate) use clock::Clock;
pub(crate) use event::dial_fate;
pub use event::{Closing, ConnectionId, Event, Happening, Observer, Packet};
pub use fault::{Cue, Fault, FaultKind, Target};
pub use host::HostId;
pub use hostile::Hostile;
pub(crate) use hostile::{Deed, Tweak};
pub(crate) use judging::{
    Basis, Concern, Key, Rule, RuleCounts, RuleTally, Standing, Verdicts, own, rules,
};
pub use net::Wire;
pub(crate) use net::{Reach, next_resend};
pub(crate) use panics::catch as catch_panic;
pub use report::{Digest, FiredFault, Milestone, Report, Stopped, Stuck, Violation};
pub use scenario::{CryptoMode, Preset, Scenario, ScenarioError, Setup};
pub(crate) use scenario::{DiskModel, TcpModel};
pub use world::{Catalogue, Entry, Findings, Label, Protocol, Transport, World};
pub(crate) use world::{NEVER_ENDS, PROGRAM};
