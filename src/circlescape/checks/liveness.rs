//! Once faults are over, every client gets done.

use super::rules::CLIENTS_FINISH;
use crate::circlescape::history::{History, fact};
use crate::circlescape::note::Fact;
use crate::sim::{Event, HostId, Stuck, Verdicts};
use crate::time::Time;

/// A visit that a fault has doomed has failed by then.
const RECOVERY_BEATS: u32 = 15;
/// Longer than all of a client's attempts together.
const PATIENCE_BEATS: u32 = 250;

pub(in crate::circlescape) fn deadline(history: &History) -> Option<Time> {
    let since = history.calm.since()?.max(history.settings.crowd.end());
    Some(since + (history.settings.watch_beats() + PATIENCE_BEATS) * history.beat)
}

pub(super) fn observe(event: &Event<'_>, history: &History, verdicts: &mut Verdicts) {
    if let Some((client, Fact::GaveUp {})) = fact(event)
        && history.is_settled(event.at, RECOVERY_BEATS)
    {
        let detail = format!("{} gives up with no fault in force", history.names[client.0]);
        verdicts.judge(&CLIENTS_FINISH, &[client], Some(detail));
    }
}

pub(super) fn finish(stuck: &[Stuck], history: &History, verdicts: &mut Verdicts) {
    if stuck.is_empty() || deadline(history).is_some_and(|deadline| verdicts.now() >= deadline) {
        let late = stuck.first();
        let culprit =
            late.and_then(|it| history.names.iter().position(|name| *name == it.host)).map(HostId);
        let flaw = late
            .map(|Stuck { host, waiting_for, .. }| format!("{host} still waits for {waiting_for}"));
        verdicts.judge(&CLIENTS_FINISH, culprit.as_slice(), flaw);
    }
}
