//! A program in the place of a node: each input is a turn.

use serde::Deserialize;
use serde_json::{Value, json};

use super::disk::Mount;
use super::lines::{Done, Synced};
use super::links::Links;
use super::session::Session;
use super::{Aside, Disk, Mishap};
use crate::child::CommandLine;
use crate::node::{Input, Node, Outputs, Waiting};
use crate::time::Time;

/// The most outputs in one turn, and the most questions.
const MOST_IN_A_TURN: usize = 10_000;
/// The largest integer that JavaScript holds exactly.
const LATEST_DEADLINE: f64 = ((1_u64 << 53) - 1) as f64;

/// What a protocol does for a program.
pub(crate) trait Rig {
    /// The keys that it adds to `start`.
    fn briefing(&mut self) -> Value;

    /// The answer to a question that the program asks within its turn.
    fn answer(&mut self, question: &Value) -> Result<Value, String>;

    /// The length of the frame that `bytes` begin with, once it is whole. An error is the program's fault.
    fn frame_len(&self, bytes: &[u8]) -> Result<Option<usize>, String>;
}

pub(crate) struct ProgramNode {
    command: CommandLine,
    rig: Box<dyn Rig>,
    disk: Disk,
    mount: Option<Mount>,
    session: Option<Session>,
    links: Links,
    deadline: Option<Time>,
    waiting_for: Option<String>,
}

impl ProgramNode {
    pub(crate) fn new(command: CommandLine, rig: impl Rig + 'static, disk: Disk) -> Self {
        let (mount, session, links, deadline, waiting_for) = Default::default();
        Self { command, rig: Box::new(rig), disk, mount, session, links, deadline, waiting_for }
    }

    fn start(&mut self, now: Time, out: &mut Outputs) -> Result<(), Mishap> {
        let session = Session::open(&self.command)?;
        let (version, syncs) = (session.hello.version, session.hello.syncs);
        self.session = Some(session);
        let mut start = json!({"type": "start", "now": now, "version": version});
        if let (Some(start), Value::Object(briefing)) = (start.as_object_mut(), self.rig.briefing())
        {
            start.extend(briefing);
        }
        self.links.version = version;
        if version > 1 {
            self.links.buffers = out.buffers();
            start["tcp"] = if out.buffers().is_some() { "full" } else { "simple" }.into();
            start["buffers"] = out.buffers().into();
        }
        let shown = start.to_string();
        let mount = self.disk.mount(syncs);
        let mount = mount
            .map_err(|error| Mishap::misconduct(format!("cannot be given a disk: {error}")))?;
        start["disk"] = self.mount.insert(mount).path().to_string_lossy().into();
        self.converse(&start.to_string(), shown, out)
    }

    fn react(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) -> Result<(), Mishap> {
        let message = match input {
            Input::Start => self.start(now, out).map(|()| None)?,
            Input::Timer => Some(json!({"type": "timer", "now": now})),
            input => self.links.message(now, input, out),
        };
        message.into_iter().try_for_each(|message| self.take_turn(&message, out))?;
        while let Some(room) = self.links.next_room(now) {
            self.take_turn(&room, out)?;
        }
        Ok(())
    }

    fn take_turn(&mut self, message: &Value, out: &mut Outputs) -> Result<(), Mishap> {
        let (line, unsent) = (message.to_string(), self.links.unsent());
        self.disk.begin_turn();
        self.converse(&line, line.clone(), out)?;
        // A wrong size in a header would otherwise look like silence.
        if self.links.unsent() > unsent {
            out.note(Aside::Stderr(format!(
                "(the simulator holds {} bytes back that are not yet a whole frame)",
                self.links.unsent()
            )));
        }
        Ok(())
    }

    /// `shown` is the line without what differs from run to run.
    fn converse(&mut self, line: &str, shown: String, out: &mut Outputs) -> Result<(), Mishap> {
        let Some(mut session) = self.session.take() else { return Ok(()) };
        session.begin_turn();
        session.tell(line, shown, out);
        for _ in 0..MOST_IN_A_TURN {
            let reply = session.hear(out)?;
            if reply["type"] == "done" {
                self.carry_out(&reply, out).map_err(|what| session.blame(what))?;
                session.end_turn(out)?;
                self.session = Some(session);
                return Ok(());
            } else if reply["type"] == "crash" {
                let mishap = session.crashed(reply["text"].as_str().unwrap_or_default());
                session.put_by();
                return Err(mishap);
            } else if reply["type"] == "unsupported" {
                return Err(Mishap::unsupported(&reply));
            }
            let answer =
                self.answer(&reply).map_err(|why| session.blame(no_message(why)))?.to_string();
            session.tell(&answer, answer.clone(), out);
        }
        Err(session.blame(format!("floods: it asks over {MOST_IN_A_TURN} questions in one turn")))
    }

    fn answer(&mut self, question: &Value) -> Result<Value, String> {
        if question["type"] != "sync" {
            return self.rig.answer(question);
        }
        let Synced { path, always } = Synced::deserialize(question).map_err(|it| it.to_string())?;
        self.mount.iter_mut().for_each(|mount| mount.sync(&path, always));
        Ok(json!({"type": "answer"}))
    }

    fn carry_out(&mut self, reply: &Value, out: &mut Outputs) -> Result<(), String> {
        let done = Done::deserialize(reply).map_err(no_message)?;
        if done.outputs.len() > MOST_IN_A_TURN {
            return Err(format!("floods: it gives over {MOST_IN_A_TURN} outputs in one turn"));
        }
        self.deadline = done
            .deadline
            .map(|millis| Time::from_millis(millis.clamp(0.0, LATEST_DEADLINE).ceil() as u64));
        self.waiting_for = done.waiting_for;
        done.outputs.into_iter().try_for_each(|wish| self.links.grant(wish, &*self.rig, out))
    }
}

pub(super) fn no_message(why: impl std::fmt::Display) -> String {
    format!("writes a line that is no message: {why}")
}

impl Node for ProgramNode {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        if let Err(mishap) = self.react(now, input, out) {
            out.note(Aside::Mishap(mishap));
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.deadline
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.waiting_for.as_ref().map(|what| what as Waiting<'_>)
    }
}

impl Drop for ProgramNode {
    fn drop(&mut self) {
        self.session.take().into_iter().for_each(Session::put_by);
    }
}
