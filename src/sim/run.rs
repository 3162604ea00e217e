//! The main loop: steps turmoil until every node has finished.

use std::any::Any;
use std::cell::RefCell;
use std::future::poll_fn;
use std::net::IpAddr;
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;

use bytes::Bytes;

use super::kernel::Kernel;
use super::recorder::Audience;
use super::{
    Event, Findings, HostId, Label, NEVER_ENDS, Observer, Protocol, Report, Scenario, World, log,
};
use crate::node::{Node, Note};
use crate::time::{Time, millis};

/// Turmoil's limit on unread writes and unaccepted dials, set beyond what a run can reach.
const TURMOIL_CAPACITY: usize = 1 << 28;

/// Runs a scenario that has been expanded and checked.
pub(super) fn run<P: Protocol, O: Observer + 'static>(
    scenario: &Scenario<P>,
    observer: O,
) -> (Report<P>, O) {
    let (setup, faults) = (&scenario.setup, scenario.listed_faults());
    let world = scenario.protocol.world(setup, faults);
    let kernel =
        Kernel::new(setup, faults, scenario.protocol.hosts(), Box::new(Cast { world, observer }));
    let kernel = drive(kernel, setup.tick(), Time::ZERO + setup.time_limit());

    kernel.stamp(None);
    let (ended, stuck) = (kernel.now, kernel.stuck());
    let mut recorder = kernel.recorder;
    recorder.findings.now = ended;
    let cast: &mut dyn Any = &mut *recorder.audience;
    let cast = cast.downcast_mut::<Cast<P::World, O>>().expect("it was boxed above");
    let summary = cast.world.finish(&stuck, &mut recorder.findings);
    // A limit that the user set is no finding.
    if setup.time_limit.is_none()
        && ended >= Time::ZERO + setup.time_limit()
        && let Some(first) = stuck.first()
    {
        let (host, wait) = (&first.host, &first.waiting_for);
        let detail = format!("at the default `time_limit`, {host} still waits for {wait}");
        recorder.findings.violate(NEVER_ENDS.name, &[], detail);
    }
    recorder.announce_violations();
    log::set_stamp(None);

    let report = Report {
        seed: setup.seed,
        protocol: P::catalogue().name,
        crypto: setup.crypto,
        without: setup.without.clone(),
        digest: recorder.digest(),
        ended,
        faults: recorder.schedule.fates(),
        messages: recorder.messages,
        violations: recorder.findings.found,
        stuck,
        modes: recorder.findings.modes,
        marks: recorder.findings.marks,
        timeline: recorder.findings.timeline,
        summary,
    };
    let cast: Box<dyn Any> = recorder.audience;
    (report, cast.downcast::<Cast<P::World, O>>().expect("it was boxed above").observer)
}

fn drive(kernel: Kernel, tick: Duration, time_limit: Time) -> Kernel {
    let kernel = Rc::new(RefCell::new(kernel));
    let mut turmoil = host_on_turmoil(&kernel, tick);
    let mut now = Some(Time::ZERO);
    while let Some(step) = now {
        kernel.borrow_mut().begin_step(step);
        // A node's panic is caught in the kernel, so this one is the simulator's or a checker's.
        turmoil.step().unwrap_or_else(|error| panic!("{error}"));
        now = next_step(&mut kernel.borrow_mut(), tick, time_limit);
    }
    drop(turmoil);
    Rc::into_inner(kernel).expect("turmoil held the other references").into_inner()
}

/// The next tick in which something happens. While nothing is on the wire, idle ticks are skipped.
fn next_step(kernel: &mut Kernel, tick: Duration, time_limit: Time) -> Option<Time> {
    if kernel.recorder.findings.halted || kernel.is_finished() {
        return None;
    }
    let world_deadline = kernel.recorder.audience.deadline();
    let limit = world_deadline.map_or(time_limit, |due| due.min(time_limit));
    let due = kernel.plan().or(world_deadline)?.max(kernel.now + tick);
    let step =
        Time::from_millis(due.as_millis().div_ceil(millis(tick)).saturating_mul(millis(tick)));
    if step >= limit {
        kernel.now = kernel.now.max(limit);
        return None;
    }
    Some(step)
}

/// Gives each machine a turmoil host, with one task that takes the machine's turn when woken.
fn host_on_turmoil(kernel: &Rc<RefCell<Kernel>>, tick: Duration) -> turmoil::Sim<'static> {
    let mut turmoil = turmoil::Builder::new()
        .tick_duration(tick)
        .min_message_latency(tick)
        .max_message_latency(tick)
        .tcp_capacity(TURMOIL_CAPACITY)
        .udp_capacity(TURMOIL_CAPACITY)
        .simulation_duration(Duration::MAX)
        .epoch(std::time::UNIX_EPOCH)
        .rng_seed(0)
        .build();
    let hosts = kernel.borrow().machines.len();
    for host in (0..hosts).map(HostId) {
        let kernel = kernel.clone();
        turmoil.host(IpAddr::from(host.ip()), move || {
            let kernel = kernel.clone();
            tokio::task::unconstrained(poll_fn(move |context| {
                let mut kernel = kernel.borrow_mut();
                kernel.machines[host.0].waker.get_or_insert_with(|| context.waker().clone());
                kernel.turn(host);
                Poll::Pending
            }))
        });
    }
    turmoil
}

struct Cast<W, O> {
    world: W,
    observer: O,
}

impl<W: World, O: Observer + 'static> Audience for Cast<W, O> {
    fn boot(&mut self, host: HostId) -> Box<dyn Node> {
        self.world.boot(host)
    }

    fn label(&mut self, from: HostId, to: HostId, frame: &Bytes) -> Label {
        self.world.label(from, to, frame)
    }

    fn judge(&mut self, event: &Event<'_>, findings: &mut Findings) {
        self.world.observe(event, findings);
    }

    fn caption(&self, host: HostId, note: &dyn Note) -> Option<String> {
        self.world.caption(host, note)
    }

    fn deadline(&self) -> Option<Time> {
        self.world.deadline()
    }

    fn observer(&mut self) -> &mut dyn Observer {
        &mut self.observer
    }
}
