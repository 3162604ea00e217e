//! The node that follows one visitor's steps.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use bytes::Bytes;

use super::{Crowd, Deed, Manner, Step, Verb};
use crate::node::{Input, LinkId, Node, Note, Outputs, Waiting};
use crate::sim::{Findings, Happening};
use crate::time::{Time, earliest};

/// It hangs up on a server that has not answered for this long.
const PATIENCE: Duration = Duration::from_secs(25);
/// A step that is not yet possible is skipped after this long.
const SHORT_WAIT: Duration = Duration::from_secs(3);
/// For how long connections stay open that it has hoarded, or walked away from.
const HOARDED: Duration = Duration::from_secs(5);
const ABANDONED: Duration = Duration::from_secs(100);

/// A protocol's side of a visitor: what to say for a step, and what the server's words mean.
pub(crate) trait Talk {
    type Verb: Verb;
    const KEEP_ALIVE: Duration;

    /// Forgets the connection.
    fn hang_up(&mut self);

    fn hear(&mut self, now: Time, bytes: &[u8], say: &mut Vec<Bytes>);

    fn awaits_an_answer(&self) -> bool;

    /// Makes the next request that `step` takes, those that lead up to it included.
    fn pursue(
        &mut self,
        now: Time,
        verb: Self::Verb,
        step: &Step<Self::Verb>,
        say: &mut Vec<Bytes>,
    ) -> Progress;

    /// A step is about to be pursued for the first time.
    fn begin_step(&mut self) {}

    /// A frame that may open any connection.
    fn greeting(&mut self) -> Bytes;

    fn keep_alive(&mut self) -> Option<Bytes>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Progress {
    /// Its last request is made, or it has turned out impossible.
    Done,
    Pending,
    NeedsNewConnection,
}

/// The note that a visitor begins a step.
#[derive(Debug)]
pub(crate) struct Stride {
    words: String,
    /// Of a soak, from 1.
    round: Option<u32>,
}

impl Stride {
    pub(crate) const NAME: &str = "visitor-step";

    /// Puts a step on the timeline, unless it is one of a soak's many.
    pub(crate) fn chronicle(what: Happening<'_>, hosts: &[String], findings: &mut Findings) {
        if let Happening::Note(host, note) = what
            && let Some(stride @ Self { round: None, .. }) = (note as &dyn Any).downcast_ref()
        {
            findings.milestone(format!("{}: {stride}", hosts[host.0]));
        }
    }
}

impl fmt::Display for Stride {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.words)?;
        self.round.map_or(Ok(()), |round| write!(f, " (round {round} of the soak)"))
    }
}

impl Note for Stride {
    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn fields(&self) -> serde_json::Value {
        serde_json::json!({"step": self.words, "round": self.round})
    }

    fn digest(&self, feed: &mut dyn FnMut(&[u8])) {
        feed(self.words.as_bytes());
    }
}

struct Errand<V> {
    due: Time,
    step: Rc<Step<V>>,
    round: Option<u32>,
    begun: Option<Time>,
}

enum State {
    /// With the frames that wait for the connection.
    Dialling(Vec<Bytes>),
    Open,
    /// It has stopped reading, and makes nothing of the server's words from then on.
    Deaf,
    Torn,
}

struct Line {
    link: LinkId,
    state: State,
    last_request: Time,
    last_frame: Time,
}

pub(crate) struct Visitor<T: Talk> {
    talk: T,
    server: SocketAddr,
    errands: VecDeque<Errand<T::Verb>>,
    line: Option<Line>,
    /// Other connections, and when it closes each.
    left_open: BTreeMap<LinkId, Time>,
    wakes: Option<Time>,
}

impl<T: Talk> Visitor<T> {
    pub(crate) fn new(talk: T, server: SocketAddr, crowd: &Crowd<T::Verb>, visitor: usize) -> Self {
        let own = |steps: &[Step<T::Verb>]| -> Vec<_> {
            steps.iter().filter(|step| step.visitor == visitor).cloned().map(Rc::new).collect()
        };
        let (soak, steps) = (own(&crowd.soak), own(&crowd.steps));
        let close = [Rc::new(Step::new(Duration::ZERO, visitor, Deed::Do(Manner::Close)))];
        let mut errands = VecDeque::new();
        let mut add = |start: Time, steps: &[Rc<Step<T::Verb>>], round| {
            for step in steps.iter().cloned() {
                errands.push_back(Errand { due: start + step.at, step, round, begun: None });
            }
        };
        for round in 0..crowd.rounds {
            add(Time::ZERO + crowd.period() * round, &soak, Some(round + 1));
        }
        add(crowd.soak_end(), &close, None);
        add(crowd.soak_end(), &steps, None);
        add(crowd.end(), &close, None);
        Self { talk, server, errands, line: None, left_open: BTreeMap::new(), wakes: None }
    }

    /// Takes the steps that are due, and gives the time at which to go on.
    fn advance(&mut self, now: Time, out: &mut Outputs) -> Option<Time> {
        loop {
            if self.gives_up_at().is_some_and(|at| at <= now) {
                self.lose_the_line().into_iter().for_each(|link| out.close(link));
            }
            let (gives_up, is_dialling) = (self.gives_up_at(), self.is_dialling());
            let errand = self.errands.front_mut()?;
            let step = errand.step.clone();
            if errand.due > now {
                return Some(errand.due);
            } else if is_dialling || (gives_up.is_some() && !step.is_hasty) {
                return gives_up;
            }
            let is_idle =
                self.line.is_none() && matches!(step.deed, Deed::Do(it) if it.needs_a_connection());
            if errand.begun.is_none() && !is_idle {
                out.note(Stride { words: step.words(), round: errand.round });
                self.talk.begin_step();
            }
            let skips_at = *errand.begun.get_or_insert(now) + SHORT_WAIT;
            let mut say = Vec::new();
            let progress = self.take(now, &step, &mut say, out);
            let has_spoken = !say.is_empty();
            self.ask(now, say, out);
            match progress {
                Progress::NeedsNewConnection => {
                    self.take_the_line().into_iter().for_each(|link| out.close(link))
                }
                Progress::Pending if has_spoken => {}
                Progress::Pending if let Some(at) = self.gives_up_at() => return Some(at),
                Progress::Pending if now < skips_at => return Some(skips_at),
                Progress::Pending | Progress::Done => _ = self.errands.pop_front(),
            }
        }
    }

    fn take(
        &mut self,
        now: Time,
        step: &Step<T::Verb>,
        say: &mut Vec<Bytes>,
        out: &mut Outputs,
    ) -> Progress {
        let is_spent =
            self.line.as_ref().is_some_and(|line| matches!(line.state, State::Deaf | State::Torn));
        let manner = match step.deed {
            Deed::Ask(_) | Deed::Do(Manner::Pester | Manner::Connect) if is_spent => {
                return Progress::NeedsNewConnection;
            }
            Deed::Ask(verb) => return self.talk.pursue(now, verb, step, say),
            Deed::Do(manner) => manner,
        };
        match (manner, &mut self.line) {
            (Manner::Connect | Manner::Tear, None) => {
                self.dial(now, Vec::new(), out);
                return if manner == Manner::Tear { Progress::Pending } else { Progress::Done };
            }
            (Manner::Pester, _) => return self.pester(now, step.number, say, out),
            (Manner::Hoard, _) => {
                let links = (0..step.number).map(|_| (out.dial(self.server), now + HOARDED));
                self.left_open.extend(links);
            }
            (Manner::Tear, Some(line)) if !matches!(line.state, State::Torn) => {
                let frame = self.talk.greeting();
                out.send(line.link, frame.slice(..usize::from(step.number).min(frame.len() - 1)));
                line.state = State::Torn;
            }
            (Manner::ReadOn, Some(line)) => out.hold(line.link, false),
            (Manner::Close | Manner::Reset | Manner::HalfClose | Manner::FallSilent, _) => {
                self.depart(now, manner, out)
            }
            _ => {}
        }
        Progress::Done
    }

    fn depart(&mut self, now: Time, manner: Manner, out: &mut Outputs) {
        let Some(link) = self.take_the_line() else { return };
        match manner {
            Manner::Close => return out.close(link),
            Manner::Reset => return out.abort(link),
            Manner::HalfClose => out.shut(link),
            _ => {}
        }
        self.left_open.insert(link, now + ABANDONED);
    }

    fn pester(
        &mut self,
        now: Time,
        count: u16,
        say: &mut Vec<Bytes>,
        out: &mut Outputs,
    ) -> Progress {
        let question = Step::new(Duration::ZERO, 0, Deed::Ask(T::Verb::QUESTION));
        let progress = self.talk.pursue(now, T::Verb::QUESTION, &question, say);
        if progress == Progress::Done
            && !say.is_empty()
            && let Some(line @ Line { state: State::Open, .. }) = &mut self.line
        {
            (1..count).for_each(|_| _ = self.talk.pursue(now, T::Verb::QUESTION, &question, say));
            line.state = State::Deaf;
            out.hold(line.link, true);
        }
        progress
    }

    fn ask(&mut self, now: Time, frames: Vec<Bytes>, out: &mut Outputs) {
        match &mut self.line {
            _ if frames.is_empty() => {}
            Some(line) => {
                frames.into_iter().for_each(|frame| out.send(line.link, frame));
                (line.last_request, line.last_frame) = (now, now);
            }
            None => self.dial(now, frames, out),
        }
    }

    fn dial(&mut self, now: Time, frames: Vec<Bytes>, out: &mut Outputs) {
        let (link, state) = (out.dial(self.server), State::Dialling(frames));
        self.line = Some(Line { link, state, last_request: now, last_frame: now });
    }

    fn take_the_line(&mut self) -> Option<LinkId> {
        self.talk.hang_up();
        self.line.take().map(|line| line.link)
    }

    /// The step under way is lost with it.
    fn lose_the_line(&mut self) -> Option<LinkId> {
        self.errands.pop_front_if(|errand| errand.begun.is_some());
        self.take_the_line()
    }

    fn is_dialling(&self) -> bool {
        matches!(self.line, Some(Line { state: State::Dialling(_), .. }))
    }

    /// While it waits for the server, when it hangs up.
    fn gives_up_at(&self) -> Option<Time> {
        let line = self.line.as_ref().filter(|line| match line.state {
            State::Dialling(_) => true,
            State::Open => self.talk.awaits_an_answer(),
            State::Deaf | State::Torn => false,
        });
        line.map(|line| line.last_request + PATIENCE)
    }

    fn keep_alive_due(&self) -> Option<Time> {
        let line = self.line.as_ref().filter(|it| matches!(it.state, State::Open | State::Deaf));
        line.map(|line| line.last_frame + T::KEEP_ALIVE)
    }

    fn tend(&mut self, now: Time, out: &mut Outputs) {
        self.left_open.extract_if(.., |_, due| *due <= now).for_each(|(link, _)| out.close(link));
        if self.keep_alive_due().is_some_and(|due| due <= now)
            && let Some(line) = &mut self.line
        {
            self.talk.keep_alive().into_iter().for_each(|frame| out.send(line.link, frame));
            line.last_frame = now;
        }
    }
}

impl<T: Talk> Node for Visitor<T> {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        match (input, &mut self.line) {
            (Input::Start, _) => self.errands.retain(|errand| errand.due >= now),
            (Input::Timer, _) => self.tend(now, out),
            (Input::Connected(link), Some(line)) if link == line.link => {
                if let State::Dialling(frames) = std::mem::replace(&mut line.state, State::Open) {
                    self.ask(now, frames, out);
                }
            }
            (Input::Connected(link), _) => out.send(link, self.talk.greeting()),
            (Input::Received(on, bytes), Some(Line { link, state: State::Open, .. }))
                if on == *link =>
            {
                let mut say = Vec::new();
                self.talk.hear(now, bytes, &mut say);
                self.ask(now, say, out);
            }
            (Input::Closed(link), Some(line)) if link == line.link => _ = self.lose_the_line(),
            (Input::Closed(link), _) => _ = self.left_open.remove(&link),
            _ => {}
        }
        self.wakes = self.advance(now, out);
    }

    fn deadline(&self) -> Option<Time> {
        let closes = self.left_open.values().min().copied();
        earliest([self.wakes, self.gives_up_at(), self.keep_alive_due(), closes])
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        (!self.errands.is_empty() || !self.left_open.is_empty())
            .then_some(&"the end of its script" as Waiting<'_>)
    }
}
