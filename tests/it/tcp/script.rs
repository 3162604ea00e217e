//! A protocol in which `a` dials `b`, and both do what a script says and log what they are told.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt;
use std::rc::Rc;
use std::sync::LazyLock;

use bytes::Bytes;
use mindtris_sim::Time;
use mindtris_sim::node::{Control, Failure, Input, LinkId, Node, Outputs, Waiting};
use mindtris_sim::sim::{
    Catalogue, Event, Fault, Findings, HostId, Label, Preset, Protocol, Setup, Stuck, World,
};
use serde::Serialize;

const PORT: u16 = 7;
const END: Time = Time::from_millis(400_000);

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Send(usize),
    Close,
    Do(Control),
}

/// By host: each step, and its time in milliseconds.
#[derive(Clone, Debug, Default)]
pub struct Script(pub [Vec<(u64, Step)>; 2]);

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Seen {
    pub opened: Option<u64>,
    pub sent: usize,
    pub drained: usize,
    pub read: usize,
    pub largest_read: usize,
    pub ended: Option<u64>,
    #[serde(skip)]
    pub failed: Option<(Failure, u64)>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Log {
    pub hosts: [Seen; 2],
}

impl fmt::Display for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:?}")
    }
}

impl Protocol for Script {
    type World = Stage;

    fn catalogue() -> &'static Catalogue {
        static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(Catalogue::default);
        &CATALOGUE
    }

    fn hosts(&self) -> Vec<String> {
        vec!["a".to_owned(), "b".to_owned()]
    }

    fn expand(&mut self, _: Preset, _: &mut Setup) -> Vec<Fault> {
        Vec::new()
    }

    fn check(&self) -> Result<(), String> {
        Ok(())
    }

    fn world(&self, _: &Setup, _: &[Fault]) -> Stage {
        Stage(self.clone(), Rc::default())
    }
}

pub struct Stage(Script, Rc<RefCell<Log>>);

impl World for Stage {
    type Summary = Log;

    /// A host that comes back has no steps left.
    fn boot(&mut self, HostId(host): HostId) -> Box<dyn Node> {
        let steps = std::mem::take(&mut self.0.0[host]).into();
        Box::new(Actor { host, steps, log: self.1.clone(), link: None, is_done: false })
    }

    fn label(&mut self, _: HostId, _: HostId, frame: &Bytes) -> Label {
        Label::new("DATA", frame.len() as u64)
    }

    fn observe(&mut self, _: &Event<'_>, _: &mut Findings) {}

    fn deadline(&self) -> Option<Time> {
        None
    }

    fn finish(&mut self, _: &[Stuck], _: &mut Findings) -> Log {
        self.1.take()
    }

    fn outcome(_: &Log) -> &'static str {
        "played"
    }
}

struct Actor {
    host: usize,
    steps: VecDeque<(u64, Step)>,
    log: Rc<RefCell<Log>>,
    link: Option<LinkId>,
    is_done: bool,
}

fn byte(offset: usize) -> u8 {
    (offset % 251) as u8
}

impl Node for Actor {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        let (seen, millis) = (&mut self.log.borrow_mut().hosts[self.host], now.as_millis());
        match input {
            Input::Start if self.host == 1 => out.listen(PORT),
            Input::Start if millis == 0 => {
                let link = *self.link.insert(out.dial((HostId(1).ip(), PORT).into()));
                out.control(link, Control::Watch);
            }
            Input::Accepted(link, _) | Input::Connected(link) => {
                (self.link, seen.opened) = (Some(link), Some(millis));
                out.control(link, Control::Watch);
            }
            Input::Received(_, bytes) => {
                assert!(seen.ended.is_none() && seen.failed.is_none(), "data after the end");
                assert!(bytes.iter().zip(seen.read..).all(|(it, offset)| *it == byte(offset)));
                seen.read += bytes.len();
                seen.largest_read = seen.largest_read.max(bytes.len());
            }
            Input::Drained(_, bytes) => seen.drained += bytes,
            Input::Ended(_) => assert_eq!(seen.ended.replace(millis), None),
            Input::Failed(_, why) => assert_eq!(seen.failed.replace((why, millis)), None),
            _ => {}
        }
        self.is_done = now >= END;
        while let Some((_, step)) = self.steps.pop_front_if(|(at, _)| *at <= millis) {
            match (step, self.link.filter(|_| seen.opened.is_some())) {
                (_, None) => {}
                (Step::Send(len), Some(link)) => {
                    out.send(link, (seen.sent..seen.sent + len).map(byte).collect());
                    seen.sent += len;
                }
                (Step::Close, Some(link)) => out.close(link),
                (Step::Do(control), Some(link)) => out.control(link, control),
            }
        }
    }

    fn deadline(&self) -> Option<Time> {
        let next = self.steps.front().map(|(at, _)| Time::from_millis(*at));
        next.or((!self.is_done).then_some(END))
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        (!self.is_done).then_some(&"the end")
    }
}
