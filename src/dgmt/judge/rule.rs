//! Where a rule comes from, and what breaking it looks like.

use std::fmt;

use crate::sim::{Entry, Findings, HostId};

/// Other people's hosts are held to the specification alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Basis {
    /// A section, which has the same number in both revisions.
    Spec(&'static str),
    /// A decision in docs/server.md, peers.md or game.md.
    Ours,
}

impl fmt::Display for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Spec(section) => write!(f, "specification {section}"),
            Self::Ours => f.write_str("our own rule"),
        }
    }
}

pub(super) struct Breach {
    invariant: &'static str,
    /// The host at fault comes first.
    hosts: Vec<HostId>,
    text: String,
    basis: Basis,
}

pub(super) type Verdict = Result<(), Breach>;

impl Breach {
    pub(super) fn new(invariant: Entry, basis: Basis, hosts: &[HostId], text: String) -> Self {
        Self { invariant: invariant.name, hosts: hosts.to_vec(), text, basis }
    }

    pub(super) fn report(self, findings: &mut Findings) {
        findings.violate(
            self.invariant,
            &self.hosts,
            format_args!("{} ({})", self.text, self.basis),
        );
    }
}

#[inline]
pub(super) fn report(verdict: Verdict, findings: &mut Findings) {
    if let Err(breach) = verdict {
        breach.report(findings);
    }
}
