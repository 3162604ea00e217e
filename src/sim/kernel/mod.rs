//! Connects each machine's node to the network, the faults and the recorder.

mod datagrams;
mod floods;
mod links;
mod strikes;

use std::rc::Rc;

use bytes::Bytes;

use super::machine::{Machine, Process};
use super::meter::{Load, Meter};
use super::net::{Parting, Paths, Reach, Sockets, Tcp, Udp};
use super::recorder::{Audience, Recorder};
use super::schedule::Schedule;
use super::{Fault, Happening, HostId, Label, Rule, Setup, Stopped, Stuck, log, own, panics};
use crate::node::{ENDLESS_TURN, Input, Output};
use crate::time::{Time, earliest};

/// A node may have a few things to catch up on after a pause, but not this many.
const SLEEPLESS: u32 = 50;

pub(super) struct Kernel {
    pub(super) now: Time,
    pub(super) recorder: Recorder,
    pub(super) machines: Vec<Machine>,
    faults: Rc<[Fault]>,
    reaches: Vec<Reach>,
    paths: Paths,
    wire: Box<dyn Sockets>,
    tcp: Tcp,
    udp: Udp,
    frames_sent: u64,
    meter: Meter,
    flood_rule: &'static Rule,
    pub(super) stopped: Option<Stopped>,
}

impl Kernel {
    pub(super) fn new(
        setup: &Setup,
        faults: &[Fault],
        hosts: Vec<String>,
        flood_rule: &'static Rule,
        audience: Box<dyn Audience>,
    ) -> Self {
        let faults: Rc<[Fault]> = faults.into();
        let find = |name: &str| {
            HostId(hosts.iter().position(|host| host == name).expect("it was checked"))
        };
        let schedule = Schedule::new(faults.clone(), find);
        let mut kernel = Self {
            now: Time::ZERO,
            machines: hosts.iter().map(|name| Machine::new(name)).collect(),
            reaches: faults.iter().map(|fault| Reach::new(&fault.target, &hosts)).collect(),
            faults,
            paths: Paths::new(setup, &hosts),
            wire: setup.wire().sockets(hosts.len()),
            tcp: Tcp::new(hosts.len(), setup.tick(), setup.buffers()),
            udp: Udp::new(hosts.len(), setup.tick()),
            meter: Meter::new(hosts.len()),
            flood_rule,
            stopped: None,
            recorder: Recorder::new(audience, schedule, hosts),
            frames_sent: 0,
        };
        kernel.stamp(None);
        kernel.hosts().for_each(|host| kernel.boot(host));
        kernel
    }

    /// Lands what is on the wire, and applies the faults that are due.
    pub(super) fn begin_step(&mut self, now: Time) {
        self.now = now;
        self.recorder.advance(now);
        self.meter.advance(now);
        self.tcp.land();
        self.udp.land();
        while let Some((index, change)) = self.recorder.schedule.pop(now) {
            self.stamp(None);
            self.apply(index, change);
            self.plan();
        }
    }

    /// Whether `host` takes a turn in this step.
    pub(super) fn has_work(&self, host: HostId) -> bool {
        self.machines[host.0].due.is_some_and(|due| due <= self.now)
    }

    /// Works out when each machine next has work, and gives the time when anything next happens.
    pub(super) fn plan(&mut self) -> Option<Time> {
        for host in self.hosts() {
            self.machines[host.0].due = self.host_deadline(host);
        }
        earliest([
            earliest(self.machines.iter().map(|machine| machine.due)),
            self.recorder.schedule.deadline(),
        ])
    }

    pub(super) fn is_finished(&self) -> bool {
        let is_idle =
            |process: &Process| process.pending.is_empty() && process.node.waiting_for().is_none();
        self.machines.iter().rev().all(|machine| machine.process.as_ref().is_none_or(is_idle))
            && !self.recorder.schedule.promises_a_boot()
    }

    pub(super) fn stuck(&self) -> Vec<Stuck> {
        let stuck = |machine: &Machine| {
            let waiting_for = machine.process.as_ref()?.node.waiting_for()?;
            let paused = if machine.paused { " (paused)" } else { "" };
            Some(Stuck {
                host: machine.name.to_string(),
                waiting_for: format!("{waiting_for}{paused}"),
                is_paused: machine.paused,
            })
        };
        self.machines.iter().filter_map(stuck).collect()
    }

    /// One host's share of a step. On turmoil, it must run on that host's task.
    pub(super) fn turn(&mut self, host: HostId) {
        if self.stopped.is_some() {
            return;
        }
        self.stamp(Some(host));
        self.tcp.take_in(self.now, &mut self.paths, &mut *self.wire, host, |end, from, port| {
            self.recorder.record(
                self.now,
                Happening::Open { connection: end.connection(), from, to: host, port },
            );
        });
        self.udp.take_in(&mut *self.wire, host);
        if !self.machines[host.0].paused {
            // What these inputs cause waits for the next step, so that a node cannot stop time.
            for _ in 0..self.process(host).map_or(0, |process| process.pending.len()) {
                if let Some(input) =
                    self.process(host).and_then(|process| process.pending.pop_front())
                {
                    self.feed(host, input);
                }
            }
            while self.stopped.is_none()
                && let Some(arrival) = self.tcp.next_arrival(host)
            {
                self.meter.prompt();
                self.hand_over(host, arrival);
            }
            while self.stopped.is_none()
                && let Some(datagram) = self.udp.next_arrival(host)
            {
                self.meter.prompt();
                self.hand_over_datagram(&datagram);
            }
            if self.machines[host.0].deadline(false).is_some_and(|due| due <= self.now) {
                self.feed(host, Input::Timer);
            }
        }
        if self.stopped.is_some() {
            return;
        }
        self.tcp.flush(self.now, &mut self.paths, &mut *self.wire, host);
        self.udp.flush(self.now, &self.paths, &mut *self.wire, host);
    }

    pub(super) fn stamp(&self, host: Option<HostId>) {
        if log::is_on() {
            let name = host.map_or_else(|| "sim".into(), |host| self.machines[host.0].name.clone());
            log::set_stamp(Some((self.now, name)));
        }
    }

    pub(super) fn hosts(&self) -> impl Iterator<Item = HostId> + use<> {
        (0..self.machines.len()).map(HostId)
    }

    fn host_deadline(&self, host: HostId) -> Option<Time> {
        let has_arrivals = self.tcp.has_arrivals(host) || self.udp.has_arrivals(host);
        earliest([
            self.tcp.deadline(host),
            self.udp.deadline(host),
            self.machines[host.0].deadline(has_arrivals),
        ])
    }

    fn process(&mut self, host: HostId) -> Option<&mut Process> {
        self.machines[host.0].process.as_mut()
    }

    /// Gives the node one input and carries out what it asks for.
    fn feed(&mut self, host: HostId, input: Input<'_>) {
        let machine = &mut self.machines[host.0];
        let Some(process) = machine.process.as_mut().filter(|_| self.stopped.is_none()) else {
            return;
        };
        let local = machine.clock.local(self.now);
        let result = panics::catch(|| {
            process.node.handle(local, input, &mut process.outputs);
            process.deadline = process.node.deadline();
            self.recorder.wants_glimpses.then(|| process.node.glimpse())
        });
        if matches!(input, Input::Timer) {
            let is_futile = process.deadline.is_some_and(|due| due <= local);
            process.futile_timers =
                if is_futile { process.futile_timers.saturating_add(1) } else { 0 };
            if process.futile_timers == SLEEPLESS {
                self.recorder.findings.verdicts.sleepless.push(host);
            }
        }
        if result.as_ref().is_err_and(|panic| panic.starts_with(ENDLESS_TURN)) {
            return self.stop_endless_turn(host);
        }
        while self.stopped.is_none()
            && let Some(output) = self.process(host).and_then(|process| process.outputs.pop())
        {
            self.carry_out(host, output);
        }
        self.meter.end_turn();
        if let Ok(Some(glimpse)) = &result {
            self.recorder.audience.observer().glimpse(self.now, host, glimpse);
        }
        if let Err(panic) = result {
            let detail = format!("{} panicked: {panic}", self.machines[host.0].name);
            self.recorder.findings.verdicts.judge(&own::NO_CRASH, &[host], Some(detail));
            self.recorder.announce_violations();
            self.halt(host);
        }
    }

    fn carry_out(&mut self, host: HostId, output: Output) {
        match output {
            Output::Listen(port) => self.tcp.listen(&mut *self.wire, host, port),
            Output::Dial(link, address) => self.dial(host, link, address),
            Output::Send(link, frame) => self.send(host, link, frame),
            Output::Close(link) => self.close(host, link, Parting::Linger),
            Output::Control(link, control) => self.control(host, link, control),
            Output::Bind(port) => self.udp.bind(&mut *self.wire, host, port),
            Output::SendTo(port, address, bytes) => self.send_datagram(host, port, address, &bytes),
            Output::Mark(branch) => {
                self.recorder.findings.mark(branch);
                self.recorder.schedule.cue(self.now, host, branch);
            }
            Output::Note(note) => match (&*note as &dyn std::any::Any).downcast_ref() {
                Some(aside) => self.recorder.record_aside(self.now, host, aside),
                None => {
                    self.recorder.record(self.now, Happening::Note(host, &*note));
                    self.weigh(host, Load::NOTE);
                }
            },
        }
    }

    fn number_and_label(&mut self, from: HostId, to: HostId, frame: &Bytes) -> (u64, Label) {
        self.weigh(from, Load::frame(frame.len()));
        self.frames_sent += 1;
        (self.frames_sent - 1, self.recorder.audience.label(from, to, frame))
    }

    fn boot(&mut self, host: HostId) {
        let machine = &mut self.machines[host.0];
        machine.has_power = true;
        if machine.process.is_none() {
            let node = self.recorder.audience.boot(host);
            machine.process = Some(Process::new(node, self.tcp.buffers()));
            self.recorder.record(self.now, Happening::Boot(host));
        }
    }

    fn halt(&mut self, host: HostId) {
        let machine = &mut self.machines[host.0];
        self.udp.halt(host);
        self.tcp.halt(self.now, &mut self.paths, host, machine.has_power);
        if machine.process.take().is_some() {
            self.recorder.findings.verdicts.waive_all(host, |_, _| true);
            self.recorder.record(self.now, Happening::Halt(host));
        }
    }
}
