//! Once faults are over, the directory holds the living slaves and their latest figures.

use std::collections::{BTreeMap, VecDeque};

use crate::circlescape::history::History;
use crate::circlescape::names::MASTER;
use crate::circlescape::wire::{GameServer, Message};
use crate::sim::{Entry, Findings, HostId};

pub(super) const INVARIANT: Entry = Entry {
    name: "convergence",
    summary: "From 12 beats after the last fault, the directory shows just the living slaves, as they lately reported",
};

const SETTLING_BEATS: u32 = 12;
/// The newest report may be on its way, and the one before it may have met a stale key.
const RECENT_REPORTS: usize = 3;

#[derive(Default)]
pub(super) struct Convergence {
    reports: BTreeMap<HostId, VecDeque<Vec<GameServer>>>,
}

impl Convergence {
    pub fn hear(&mut self, from: HostId, message: &Message) {
        if let Message::StatusUpdate { servers } = message {
            let reports = self.reports.entry(from).or_default();
            reports.push_front(servers.clone());
            reports.truncate(RECENT_REPORTS);
        }
    }

    pub fn judge(&self, history: &History, findings: &mut Findings) {
        if !history.is_settled(findings.now(), SETTLING_BEATS) {
            return;
        }
        let is_stale = |(slave, servers): &(&HostId, &Vec<GameServer>)| {
            !self.reports.get(slave).is_some_and(|reports| reports.contains(servers))
        };
        let (slave, flaw) =
            match (history.misfiled_slave(), history.directory.iter().find(is_stale)) {
                (Some(slave), _) if history.running.contains(&slave) => {
                    (slave, "is running, and is not listed")
                }
                (Some(slave), _) => (slave, "is dead, and is still listed"),
                (None, Some((slave, _))) => {
                    (*slave, "is listed with figures that it has not lately sent")
                }
                (None, None) => return,
            };
        findings.violate(
            INVARIANT.name,
            &[MASTER, slave],
            format_args!("{} {flaw}", history.names[slave.0]),
        );
    }
}
