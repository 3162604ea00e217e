//! Once faults are over, the directory holds the living slaves and their latest figures.

use std::collections::{BTreeMap, VecDeque};

use super::rules::{DEAD_DELISTED, FIGURES_FRESH, LIVING_LISTED};
use crate::circlescape::history::History;
use crate::circlescape::names::MASTER;
use crate::circlescape::settings::Role;
use crate::circlescape::wire::{GameServer, Message};
use crate::sim::{HostId, Verdicts};

const SETTLING_BEATS: u32 = 24;
/// The newest may be on their way, or have met a stale key.
const RECENT_REPORTS: usize = 6;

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

    pub fn judge(&self, history: &History, verdicts: &mut Verdicts) {
        if !history.is_settled(verdicts.now(), SETTLING_BEATS) {
            return;
        }
        for slave in history.settings.all(Role::Slave) {
            let mut require = |rule, holds, flaw| {
                verdicts.require(rule, &[MASTER, slave], holds, || {
                    format!("{} {flaw}", history.names[slave.0])
                })
            };
            let listing = history.directory.get(&slave);
            if !history.running.contains(&slave) {
                require(&DEAD_DELISTED, listing.is_none(), "is dead, and is still listed");
            } else if require(&LIVING_LISTED, listing.is_some(), "is running, and is not listed") {
                let is_fresh = self
                    .reports
                    .get(&slave)
                    .zip(listing)
                    .is_some_and(|(reports, it)| reports.contains(it));
                require(
                    &FIGURES_FRESH,
                    is_fresh,
                    "is listed with figures that it has not lately sent",
                );
            }
        }
    }
}
