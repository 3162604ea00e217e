//! One run, from a scenario to its report.

use std::any::Any;

use bytes::Bytes;

use super::drive::drive;
use super::kernel::Kernel;
use super::recorder::Audience;
use super::{
    Event, Findings, Happening, HostId, Label, Observer, Packet, Protocol, Report, RuleTally,
    Scenario, ScenarioError, Stuck, World, log, own,
};
use crate::node::{Node, Note};
use crate::stop;
use crate::time::Time;

/// Runs a scenario that has been expanded and checked.
pub(super) fn run<P: Protocol, O: Observer + 'static>(
    scenario: &Scenario<P>,
    observer: O,
) -> Result<(Report<P>, O), ScenarioError> {
    let (setup, faults) = (&scenario.setup, scenario.listed_faults());
    let world = scenario.protocol.world(setup, faults);
    let kernel = Kernel::new(
        setup,
        faults,
        scenario.protocol.hosts(),
        P::catalogue().flood_rule(),
        Box::new(Cast { world, observer, faults_end: Time::ZERO }),
    );
    let kernel = drive(kernel, setup);

    kernel.stamp(None);
    let (ended, stuck) = (kernel.now, kernel.stuck());
    let (mut recorder, stopped) = (kernel.recorder, kernel.stopped);
    if let Some(why) = recorder.unsupported.take() {
        log::set_stamp(None);
        return Err(ScenarioError(why));
    }
    recorder.advance(ended);
    recorder.findings.is_cut_short = stop::is_requested()
        || stopped.is_some()
        || !stuck.is_empty() && ended >= setup.time_limit(recorder.audience.progressed());
    let verdicts = &recorder.findings.verdicts;
    let (seen, broken) = (verdicts.found.len(), verdicts.broken.clone());
    let cast: &mut dyn Any = &mut *recorder.audience;
    let cast = cast.downcast_mut::<Cast<P::World, O>>().expect("it was boxed above");
    let summary = cast.world.finish(&stuck, &mut recorder.findings);
    let Findings { verdicts, is_cut_short, is_endless, .. } = &mut recorder.findings;
    verdicts.judge(&own::NO_CRASH, &[], None);
    verdicts.judge(P::catalogue().flood_rule(), &[], None);
    // A limit that the user set is no finding.
    if setup.time_limit.is_none() {
        // A host that is paused for good cannot finish.
        let late = stuck.iter().find(|it| *is_cut_short && !*is_endless && !it.is_paused);
        let flaw = late.map(|Stuck { host, waiting_for, .. }| {
            format!("at the default `time_limit`, {host} still waits for {waiting_for}")
        });
        verdicts.judge(&own::RUN_ENDS, &[], flaw);
    }
    // The last checks need a whole run, and may themselves have been stopped.
    let interrupted = stop::is_requested();
    let cut = match &stopped {
        Some(stopped) => Some((&stopped.host[..], "the run was stopped in a flood")),
        None => interrupted.then_some(("all", "the run was interrupted")),
    };
    if cut.is_some() {
        verdicts.found.truncate(seen);
        verdicts.broken = broken;
    } else if *is_cut_short || verdicts.is_halted() {
        verdicts.leave_debts_open();
    }
    let mut rules = RuleTally::of(&P::catalogue().all_rules(), verdicts, &recorder.hosts);
    cut.into_iter().for_each(|(host, why)| rules.leave_open(host, why));
    recorder.announce_violations();
    log::set_stamp(None);

    let report = Report {
        seed: setup.seed,
        protocol: P::catalogue().name,
        crypto: setup.crypto,
        wire: setup.wire(),
        without: setup.without.clone(),
        digest: recorder.digest(),
        ended,
        interrupted,
        stopped,
        faults: recorder.schedule.fates(),
        messages: recorder.messages(),
        rules,
        violations: recorder.findings.verdicts.found,
        stuck,
        modes: recorder.findings.modes,
        marks: recorder.findings.marks,
        timeline: recorder.findings.timeline,
        summary,
    };
    let cast: Box<dyn Any> = recorder.audience;
    Ok((report, cast.downcast::<Cast<P::World, O>>().expect("it was boxed above").observer))
}

struct Cast<W, O> {
    world: W,
    observer: O,
    /// When the faults so far that end have ended, and the others begun.
    faults_end: Time,
}

impl<W: World, O: Observer + 'static> Audience for Cast<W, O> {
    fn boot(&mut self, host: HostId) -> Box<dyn Node> {
        self.world.boot(host)
    }

    fn label(&mut self, from: HostId, to: HostId, frame: &Bytes) -> Label {
        self.world.label(from, to, frame)
    }

    fn judge(&mut self, event: &Event<'_>, findings: &mut Findings) {
        match event.what {
            Happening::FaultStart(_, fault) => {
                self.faults_end = self
                    .faults_end
                    .max(event.at + fault.lasts.unwrap_or_default() + fault.kind.aftermath());
                self.observer.observe(event);
            }
            Happening::Send(packet) if let reading @ Some(_) = self.world.reading() => {
                self.observer.observe(&Event {
                    what: Happening::Send(Packet { reading, ..packet }),
                    ..*event
                });
            }
            _ => self.observer.observe(event),
        }
        self.world.observe(event, findings);
    }

    fn caption(&self, host: HostId, note: &dyn Note) -> Option<String> {
        self.world.caption(host, note)
    }

    fn deadline(&self) -> Option<Time> {
        self.world.deadline()
    }

    fn progressed(&self) -> Time {
        self.world.progressed().max(self.faults_end)
    }

    fn observer(&mut self) -> &mut dyn Observer {
        &mut self.observer
    }
}
