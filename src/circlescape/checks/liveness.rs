//! Once faults are over, every client gets done.

use crate::circlescape::history::{History, fact};
use crate::circlescape::note::Fact;
use crate::sim::{Entry, Event, Findings, HostId, Stuck};
use crate::time::Time;

pub(super) const INVARIANT: Entry = Entry {
    name: "liveness",
    summary: "Once faults are over, every client finishes, and none gives up",
};

/// A visit that a fault has doomed has failed by then.
const RECOVERY_BEATS: u32 = 15;
/// Longer than all of a client's attempts together.
const PATIENCE_BEATS: u32 = 250;

pub(in crate::circlescape) fn deadline(history: &History) -> Option<Time> {
    Some(history.calm.since()? + (history.settings.watch_beats() + PATIENCE_BEATS) * history.beat)
}

pub(super) fn observe(event: &Event<'_>, history: &History, findings: &mut Findings) {
    if let Some((client, Fact::GaveUp {})) = fact(event)
        && history.is_settled(event.at, RECOVERY_BEATS)
    {
        let detail = format!("{} gives up with no fault in force", history.names[client.0]);
        findings.violate(INVARIANT.name, &[client], detail);
    }
}

pub(super) fn finish(stuck: &[Stuck], history: &History, findings: &mut Findings) {
    if let Some(Stuck { host, waiting_for, .. }) = stuck.first()
        && deadline(history).is_some_and(|deadline| findings.now() >= deadline)
    {
        let culprit = history.names.iter().position(|name| name == host).map(HostId);
        findings.violate(
            INVARIANT.name,
            culprit.as_slice(),
            format_args!("{host} still waits for {waiting_for}"),
        );
    }
}
