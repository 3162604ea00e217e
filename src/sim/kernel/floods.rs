//! Stops a run that meets one of the meter's bounds.

use super::Kernel;
use crate::node::ENDLESS_TURN;
use crate::sim::meter::{Excess, Load, Source};
use crate::sim::net::Backlog;
use crate::sim::{HostId, Stopped};

impl Kernel {
    /// Counts one output of `host`.
    #[inline]
    pub(super) fn weigh(&mut self, host: HostId, load: Load) {
        if self.meter.add(host, load) {
            self.inspect();
        }
    }

    #[cold]
    fn inspect(&mut self) {
        let mut backlogs = vec![Backlog::default(); self.machines.len()];
        self.tcp.count_backlogs(&mut backlogs);
        self.udp.count_backlogs(&mut backlogs);
        if let Some(excess) = self.meter.inspect(&backlogs) {
            self.stop(&excess);
        }
    }

    #[cold]
    pub(super) fn stop_endless_turn(&mut self, host: HostId) {
        let outputs = self.process(host).map_or(0, |process| process.outputs.len());
        self.meter.add_unasked(host, outputs as u64);
        self.stop(&Excess::of(host, ENDLESS_TURN.to_owned()));
    }

    /// From now on no node is given an input, and no output is carried out.
    #[cold]
    fn stop(&mut self, excess: &Excess) {
        if self.stopped.is_some() {
            return;
        }
        let (host, name) = (excess.host, |host: HostId| &self.machines[host.0].name);
        let verdicts = &mut self.recorder.findings.verdicts;
        let deed = format!("{} {}", name(host), excess.deed);
        let source = self.meter.source(excess, verdicts);
        let (culprit, why) = match source {
            Source::Nobody => (host, deed),
            Source::Honest(it) if it == host => (it, deed),
            Source::Honest(it) => (it, format!("{} floods, and in answer {deed}", name(it))),
            Source::Dishonest(it) if it == host => (it, format!("the dishonest {deed}")),
            Source::Dishonest(it) => {
                (it, format!("{deed}, which may be its answer to the dishonest {}", name(it)))
            }
        };
        if let Source::Honest(_) = source {
            let hosts = if culprit == host { &[host][..] } else { &[culprit, host] };
            verdicts.judge(self.flood_rule, hosts, Some(why.clone()));
        }
        verdicts.halt();
        self.stopped = Some(Stopped { host: name(culprit).to_string(), why });
        self.recorder.announce_violations();
    }
}
