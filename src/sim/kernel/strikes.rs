//! Applies a fault's start or end to the network and the machines.

use super::Kernel;
use crate::node::Input;
use crate::sim::schedule::Change;
use crate::sim::{FaultKind, Happening, HostId};

impl Kernel {
    pub(super) fn apply(&mut self, index: usize, change: Change) {
        let faults = self.faults.clone();
        let fault = &faults[index];
        match change {
            Change::Start => self.recorder.record(self.now, Happening::FaultStart(index, fault)),
            Change::End => self.recorder.record(self.now, Happening::FaultEnd(index, fault)),
            Change::Flip => {}
        }
        let in_force: Vec<usize> = self.recorder.schedule.in_force().collect();
        if fault.kind == FaultKind::Reset {
            self.tcp.reset(self.now, &self.reaches[index]);
        } else if let Some(culprit) = fault.culprit() {
            // The world has handed the program its orders. This only wakes it.
            let machine = self.machines.iter_mut().find(|machine| *machine.name == **culprit);
            if let Some(process) = machine.and_then(|machine| machine.process.as_mut()) {
                process.pending.push_back(Input::Act(fault.kind.name()));
            }
        } else if let Some(host) = self.reaches[index].host {
            let on_host = in_force.iter().filter(|&&other| self.reaches[other].host == Some(host));
            let kinds: Vec<FaultKind> = on_host.map(|&other| faults[other].kind).collect();
            self.strike(host, fault.kind, change, &kinds);
            let machine = &self.machines[host.0];
            self.recorder.findings.verdicts.set_pace(host, &machine.clock, machine.paused);
        }
        let weather = in_force.iter().map(|&index| (faults[index].kind, &self.reaches[index]));
        self.paths.forecast(weather, |host| self.machines[host.0].has_power);
        self.tcp.rouse();
    }

    /// Applies a change in a fault on `host`, where `in_force` are all that now bear on it.
    fn strike(&mut self, host: HostId, kind: FaultKind, change: Change, in_force: &[FaultKind]) {
        let machine = &mut self.machines[host.0];
        match (kind, change) {
            (_, Change::Start) if kind.is_fatal() => {
                machine.has_power &= kind != FaultKind::PowerCut;
                self.halt(host);
            }
            _ if kind.is_fatal() => {
                machine.has_power |= !in_force.contains(&FaultKind::PowerCut);
                if !in_force.iter().any(|kind| kind.is_fatal()) {
                    self.boot(host);
                }
            }
            (FaultKind::Restart, _) => {
                self.halt(host);
                self.boot(host);
            }
            (FaultKind::Pause | FaultKind::Stall, _) => {
                machine.paused = in_force.contains(&FaultKind::Pause);
                self.tcp.set_deaf(host, machine.paused || in_force.contains(&FaultKind::Stall));
            }
            (FaultKind::Drift(_), _) => {
                let percent = |kind: &FaultKind| {
                    if let FaultKind::Drift(percent) = kind { *percent } else { 0 }
                };
                machine.clock.set_drift(self.now, in_force.iter().map(percent).sum());
            }
            (FaultKind::Act(act), _) => {
                machine
                    .process
                    .iter_mut()
                    .for_each(|process| process.pending.push_back(Input::Act(act)));
            }
            _ => {}
        }
    }
}
