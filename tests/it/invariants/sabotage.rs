//! DGMT with bugs planted in hosts that the invariants take to be honest.

use std::fmt;
use std::sync::Arc;

use bytes::Bytes;
use mindtris_sim::Time;
use mindtris_sim::dgmt::wire::Frame;
use mindtris_sim::dgmt::{Dgmt, DgmtWorld, Summary};
use mindtris_sim::node::{Input, Node, Output, Outputs, Waiting};
use mindtris_sim::sim::{
    Catalogue, CryptoMode, Event, Fault, Findings, HostId, Label, Preset, Protocol, Scenario,
    Setup, Stuck, World,
};

type Wrap = Arc<dyn Fn(Box<dyn Node>, &Setup) -> Box<dyn Node> + Send + Sync>;

#[derive(Clone, Default)]
pub struct Sabotaged {
    settings: Dgmt,
    bugs: Vec<(HostId, Wrap)>,
}

impl Sabotaged {
    pub fn new(settings: Dgmt) -> Self {
        Self { settings, bugs: Vec::new() }
    }

    /// With model crypto and no faults.
    pub fn scenario(self) -> Scenario<Self> {
        Scenario::new(self).crypto(CryptoMode::Model).faults(Preset::None)
    }

    /// Each of `host`'s outputs is replaced by what `filter` gives.
    pub fn outputs(
        self,
        host: HostId,
        filter: impl FnMut(Output) -> Vec<Output> + Clone + Send + Sync + 'static,
    ) -> Self {
        self.wrap(host, move |node, _| {
            let mut filter = filter.clone();
            Saboteur::around(node, None, move |node, now, input, out| {
                node.handle(now, input, out);
                let outputs: Vec<Output> = std::iter::from_fn(|| out.pop()).collect();
                outputs.into_iter().flat_map(&mut filter).for_each(|output| out.push(output));
            })
        })
    }

    /// Each frame that `host` sends is replaced by the frames that `rewrite` gives.
    pub fn says(self, host: HostId, rewrite: fn(Frame) -> Vec<Frame>) -> Self {
        self.outputs(host, move |output| match output {
            Output::Send(link, bytes) => {
                let frames = rewrite(Frame::decode(&bytes).unwrap());
                frames.iter().map(|frame| Output::Send(link, frame.encode().unwrap())).collect()
            }
            output => vec![output],
        })
    }

    /// Each frame that `host` sends is edited.
    pub fn garbles(self, host: HostId, edit: fn(&mut Frame)) -> Self {
        self.outputs(host, move |output| match output {
            Output::Send(link, bytes) => vec![Output::Send(link, edited(&bytes, edit))],
            output => vec![output],
        })
    }

    /// `host` sends so many `copies` of each frame called `message`.
    pub fn repeats(self, host: HostId, message: &'static str, copies: usize) -> Self {
        self.outputs(host, move |output| match output {
            Output::Send(link, bytes) if Frame::decode(&bytes).unwrap().name() == message => {
                (0..copies).map(|_| Output::Send(link, bytes.clone())).collect()
            }
            output => vec![output],
        })
    }

    /// `host` sends `extra` after each frame called `message`, on the same link.
    pub fn adds(self, host: HostId, message: &'static str, extra: Bytes) -> Self {
        self.outputs(host, move |output| match output {
            Output::Send(link, bytes) if Frame::decode(&bytes).unwrap().name() == message => {
                vec![Output::Send(link, bytes), Output::Send(link, extra.clone())]
            }
            output => vec![output],
        })
    }

    /// Each read of `host` that is one whole frame is edited, after the trace has seen it.
    pub fn mishears(self, host: HostId, edit: fn(&mut Frame)) -> Self {
        self.wrap(host, move |node, _| {
            Saboteur::around(node, None, move |node, now, input, out| match input {
                Input::Received(link, bytes) => {
                    let bytes = edited(&Bytes::copy_from_slice(bytes), edit);
                    node.handle(now, Input::Received(link, &bytes), out);
                }
                input => node.handle(now, input, out),
            })
        })
    }

    /// `host` holds back each `note` until just after its `nth` note called `until`.
    pub fn postpones(
        self,
        host: HostId,
        note: &'static str,
        until: &'static str,
        nth: u32,
    ) -> Self {
        self.wrap(host, move |node, _| {
            let (mut held, mut seen) = (Vec::new(), 0);
            Saboteur::around(node, None, move |node, now, input, out| {
                node.handle(now, input, out);
                for output in Vec::from_iter(std::iter::from_fn(|| out.pop())) {
                    let name = if let Output::Note(told) = &output { told.name() } else { "" };
                    if name == note && seen < nth {
                        held.push(output);
                        continue;
                    }
                    out.push(output);
                    seen += u32::from(name == until);
                    if seen == nth {
                        held.drain(..).for_each(|late| out.push(late));
                    }
                }
            })
        })
    }

    /// `host` does nothing from `millis` on, with no fault to excuse it.
    pub fn hangs(self, host: HostId, millis: u64) -> Self {
        self.wrap(host, move |node, _| {
            let hangs = Time::from_millis(millis);
            Saboteur::around(node, Some(hangs), move |node, now, input, out| {
                if now < hangs {
                    node.handle(now, input, out);
                }
            })
        })
    }

    /// `host` keeps each frame called `message` until a later moment.
    pub fn dawdles(self, host: HostId, message: &'static str) -> Self {
        self.wrap(host, move |node, _| {
            let mut held: Vec<(Time, Output)> = Vec::new();
            Saboteur::around(node, None, move |node, now, input, out| {
                node.handle(now, input, out);
                let outputs = Vec::from_iter(std::iter::from_fn(|| out.pop()));
                held.extract_if(.., |(at, _)| *at < now).for_each(|(_, late)| out.push(late));
                for output in outputs {
                    match &output {
                        Output::Send(_, bytes)
                            if Frame::decode(bytes).unwrap().name() == message =>
                        {
                            held.push((now, output))
                        }
                        _ => out.push(output),
                    }
                }
            })
        })
    }

    pub fn never_sleeps(self, host: HostId) -> Self {
        self.wrap(host, |node, _| Box::new(Sleepless(node)))
    }

    /// At each boot, `host` gets its program, and a blank disk, from a new world with `settings`.
    pub fn stand_in(self, host: HostId, settings: Dgmt) -> Self {
        self.wrap(host, move |_, setup| settings.world(setup, &[]).boot(host))
    }

    /// The host lacks a defence that the judges take to be on.
    pub fn stand_in_without(self, host: HostId, defence: &'static str) -> Self {
        let settings = self.settings.clone();
        let booted = Arc::new(std::sync::Mutex::new(None));
        let spy = Spy(settings.clone(), booted.clone());
        Scenario::new(spy)
            .crypto(CryptoMode::Model)
            .faults(Preset::None)
            .without(defence)
            .run()
            .unwrap();
        self.wrap(host, move |_, _| {
            settings.world(booted.lock().unwrap().as_ref().unwrap(), &[]).boot(host)
        })
    }

    /// The host keeps its notes to itself.
    pub fn keeps_quiet(self, host: HostId) -> Self {
        self.outputs(host, |output| {
            if matches!(output, Output::Note(_)) { Vec::new() } else { vec![output] }
        })
    }

    /// The host closes no connection.
    pub fn never_closes(self, host: HostId) -> Self {
        self.outputs(host, |output| {
            if matches!(output, Output::Close(_)) { Vec::new() } else { vec![output] }
        })
    }

    /// The host closes the connection on which it sends its `nth` frame called `message`.
    pub fn hangs_up(self, host: HostId, message: &'static str, nth: u32) -> Self {
        let mut sent = 0;
        self.outputs(host, move |output| match output {
            Output::Send(link, bytes) if Frame::decode(&bytes).unwrap().name() == message => {
                sent += 1;
                [Output::Send(link, bytes)]
                    .into_iter()
                    .chain((sent == nth).then_some(Output::Close(link)))
                    .collect()
            }
            output => vec![output],
        })
    }

    /// The host loses the frames called `message` whose number, from 1, is in `lost`.
    pub fn loses(
        self,
        host: HostId,
        message: &'static str,
        lost: std::ops::RangeInclusive<u32>,
    ) -> Self {
        let mut sent = 0;
        self.outputs(host, move |output| match output {
            Output::Send(link, bytes) if Frame::decode(&bytes).unwrap().name() == message => {
                sent += 1;
                if lost.contains(&sent) { Vec::new() } else { vec![Output::Send(link, bytes)] }
            }
            output => vec![output],
        })
    }

    fn wrap(
        mut self,
        host: HostId,
        wrap: impl Fn(Box<dyn Node>, &Setup) -> Box<dyn Node> + Send + Sync + 'static,
    ) -> Self {
        self.bugs.push((host, Arc::new(wrap)));
        self
    }
}

fn edited(bytes: &Bytes, edit: fn(&mut Frame)) -> Bytes {
    let Ok(mut frame) = Frame::decode(bytes) else { return bytes.clone() };
    edit(&mut frame);
    frame.encode().unwrap()
}

struct Saboteur<F> {
    node: Box<dyn Node>,
    /// From when the node sets no timers.
    hangs: Option<Time>,
    handle: F,
}

impl<F: FnMut(&mut dyn Node, Time, Input<'_>, &mut Outputs) + 'static> Saboteur<F> {
    fn around(node: Box<dyn Node>, hangs: Option<Time>, handle: F) -> Box<dyn Node> {
        Box::new(Self { node, hangs, handle })
    }
}

impl<F: FnMut(&mut dyn Node, Time, Input<'_>, &mut Outputs)> Node for Saboteur<F> {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        (self.handle)(&mut *self.node, now, input, out);
    }

    fn deadline(&self) -> Option<Time> {
        self.node.deadline().filter(|due| self.hangs.is_none_or(|hangs| *due < hangs))
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.node.waiting_for()
    }
}

struct Sleepless(Box<dyn Node>);

impl Node for Sleepless {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        self.0.handle(now, input, out);
    }

    fn deadline(&self) -> Option<Time> {
        Some(Time::ZERO)
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.0.waiting_for()
    }
}

impl fmt::Debug for Sabotaged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} with {} bugs", self.settings, self.bugs.len())
    }
}

impl Protocol for Sabotaged {
    type World = SabotagedWorld;

    fn catalogue() -> &'static Catalogue {
        Dgmt::catalogue()
    }

    fn hosts(&self) -> Vec<String> {
        self.settings.hosts()
    }

    fn expand(&mut self, preset: Preset, setup: &mut Setup) -> Vec<Fault> {
        self.settings.expand(preset, setup)
    }

    fn check(&self) -> Result<(), String> {
        self.settings.check()
    }

    fn world(&self, setup: &Setup, faults: &[Fault]) -> SabotagedWorld {
        let world = self.settings.world(setup, faults);
        SabotagedWorld { world, setup: setup.clone(), bugs: self.bugs.clone() }
    }
}

pub struct SabotagedWorld {
    world: DgmtWorld,
    setup: Setup,
    bugs: Vec<(HostId, Wrap)>,
}

impl World for SabotagedWorld {
    type Summary = Summary;

    fn boot(&mut self, host: HostId) -> Box<dyn Node> {
        let bugs = self.bugs.iter().filter(|(victim, _)| *victim == host);
        bugs.fold(self.world.boot(host), |node, (_, wrap)| wrap(node, &self.setup))
    }

    fn label(&mut self, from: HostId, to: HostId, frame: &Bytes) -> Label {
        self.world.label(from, to, frame)
    }

    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        self.world.observe(event, findings);
    }

    fn deadline(&self) -> Option<Time> {
        self.world.deadline()
    }

    fn finish(&mut self, stuck: &[Stuck], findings: &mut Findings) -> Summary {
        self.world.finish(stuck, findings)
    }

    fn outcome(summary: &Summary) -> &'static str {
        DgmtWorld::outcome(summary)
    }
}

/// Keeps the `Setup` of its run, which a test has no other way to make.
#[derive(Clone, Debug, Default)]
struct Spy(Dgmt, Arc<std::sync::Mutex<Option<Setup>>>);

impl Protocol for Spy {
    type World = DgmtWorld;

    fn catalogue() -> &'static Catalogue {
        Dgmt::catalogue()
    }

    fn hosts(&self) -> Vec<String> {
        self.0.hosts()
    }

    fn expand(&mut self, _: Preset, _: &mut Setup) -> Vec<Fault> {
        Vec::new()
    }

    fn check(&self) -> Result<(), String> {
        Ok(())
    }

    fn world(&self, setup: &Setup, faults: &[Fault]) -> DgmtWorld {
        *self.1.lock().unwrap() = Some(setup.clone());
        self.0.world(setup, faults)
    }
}
