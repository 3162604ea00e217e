//! A named rule, and who is held to it.

use std::fmt;

use serde::{Serialize, Serializer};

/// One thing that a host must or must not do. An invariant is a group of rules.
#[derive(Debug, Serialize)]
pub(crate) struct Rule {
    pub(crate) id: &'static str,
    pub(crate) invariant: &'static str,
    pub(crate) basis: Basis,
    pub(crate) summary: &'static str,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}): {}", self.id, self.basis, self.summary)
    }
}

/// Where a rule comes from. Who is held to it follows from this alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    /// A section of the protocol's specification.
    Spec(&'static str),
    /// What it takes to play with our nodes, where the specification is silent.
    Interop,
    /// A promise of our own nodes that users rely on.
    Policy,
    /// What the simulator asks of any host, honest or not.
    Simulator,
}

/// Whose code a host runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Standing {
    #[default]
    Ours,
    /// A user's own.
    Guest,
    /// A cheat, or a host that a fault makes hostile.
    Dishonest,
}

impl Basis {
    pub(crate) fn binds(self, standing: Standing) -> bool {
        match self {
            Self::Spec(_) | Self::Interop => standing != Standing::Dishonest,
            Self::Policy => standing == Standing::Ours,
            Self::Simulator => true,
        }
    }
}

impl fmt::Display for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Spec(section) => write!(f, "specification {section}"),
            Self::Interop => f.write_str("interop"),
            Self::Policy => f.write_str("policy"),
            Self::Simulator => f.write_str("simulator"),
        }
    }
}

impl Serialize for Basis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Declares each rule as a static, and `RULES` as the list of them all.
macro_rules! rules {
    ($($name:ident = $id:literal, $invariant:expr, $basis:expr, $summary:literal;)*) => {
        $(pub(crate) static $name: $crate::sim::Rule = {
            #[allow(unused_imports)]
            use $crate::sim::Basis::*;
            $crate::sim::Rule { id: $id, invariant: $invariant.name, basis: $basis, summary: $summary }
        };)*
        pub(crate) static RULES: &[&$crate::sim::Rule] = &[$(&$name),*];
    };
}
pub(crate) use rules;

/// The simulator's own rules.
pub(crate) mod own {
    use crate::sim::world::{Entry, NEVER_ENDS, NO_PANIC, PROGRAM};

    const BOUNDED: Entry = Entry::new("bounded", "");

    rules! {
        NO_CRASH = "no-crash", NO_PANIC, Simulator, "No host panics, and no program crashes";
        RUN_ENDS = "run-ends", NEVER_ENDS, Simulator,
            "A run that sets no time limit comes closer to its end in every hour of simulated time";
        TURN_ENDS = "turn-ends", NEVER_ENDS, Simulator, "A program ends each of its turns";
        NODE_PROTOCOL = "node-protocol", PROGRAM, Simulator, "A program keeps to the node protocol";
        NO_FLOOD = "no-flood", BOUNDED, Simulator,
            "No honest host floods a run beyond the simulator's bounds on frames, bytes and connections";
    }

    /// The same, for a protocol that has no `bounded`.
    pub(crate) static NO_ENDLESS_FLOOD: super::Rule =
        super::Rule { invariant: NEVER_ENDS.name, ..NO_FLOOD };
}
