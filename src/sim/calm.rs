//! Since when no fault has been in force, for invariants about what happens once faults end.

use std::time::Duration;

use super::{Event, FaultKind, Happening};
use crate::time::Time;

/// The longest run of resends that `loss` can cause on TCP.
const RESENDS: Duration = Duration::from_millis(6200);
/// The longest that a datagram waits for a capped link, or is held back by another fault.
const QUEUEING: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub(crate) struct Calm {
    in_force: usize,
    since: Time,
}

impl Calm {
    pub(crate) fn observe(&mut self, event: &Event<'_>) {
        let tail = match event.what {
            Happening::FaultStart(_, fault) => {
                // A host that is dead for good hinders nobody any more.
                let is_over =
                    fault.kind.is_instant() || (fault.kind.is_fatal() && fault.lasts.is_none());
                self.in_force += usize::from(!is_over);
                Duration::ZERO
            }
            Happening::FaultEnd(_, fault) => {
                self.in_force -= 1;
                fault.kind.aftermath()
            }
            _ => return,
        };
        self.since = self.since.max(event.at + tail);
    }

    /// When the last effect of the last fault passed or will pass, or `None` while one is in force.
    pub(crate) fn since(&self) -> Option<Time> {
        (self.in_force == 0).then_some(self.since)
    }
}

impl FaultKind {
    /// How long after the fault's end it can still delay what was sent under it.
    pub(crate) fn aftermath(self) -> Duration {
        match self {
            Self::Latency(extra) => extra,
            Self::Loss(_) => RESENDS,
            Self::Duplicate(_) | Self::Reorder(_) | Self::Bandwidth(_) => QUEUEING,
            _ => Duration::ZERO,
        }
    }
}
