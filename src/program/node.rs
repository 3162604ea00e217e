//! A program in the place of a node: each input is a turn.

use std::collections::BTreeMap;

use bytes::Bytes;
use serde::Deserialize;
use serde_json::{Value, json};

use super::disk::Mount;
use super::lines::{Done, VERSION, Wish};
use super::session::Session;
use super::{Aside, Disk, Mishap};
use crate::child::CommandLine;
use crate::node::{Input, LinkId, Node, Outputs, Waiting};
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

struct Link {
    name: String,
    /// The start of a frame. The network carries whole ones.
    unsent: Vec<u8>,
}

pub(crate) struct ProgramNode {
    command: CommandLine,
    rig: Box<dyn Rig>,
    disk: Disk,
    mount: Option<Mount>,
    session: Option<Session>,
    links: BTreeMap<LinkId, Link>,
    /// Closed ones too, since a program may still name them.
    names: BTreeMap<String, LinkId>,
    deadline: Option<Time>,
    waiting_for: Option<String>,
}

impl ProgramNode {
    pub(crate) fn new(command: CommandLine, rig: impl Rig + 'static, disk: Disk) -> Self {
        let (mount, session, links, names, deadline, waiting_for) = Default::default();
        Self {
            command,
            rig: Box::new(rig),
            disk,
            mount,
            session,
            links,
            names,
            deadline,
            waiting_for,
        }
    }

    fn message(&mut self, now: Time, input: Input<'_>) -> Option<Value> {
        Some(match input {
            Input::Start => {
                let mut start = json!({"type": "start", "now": now, "version": VERSION});
                start.as_object_mut()?.append(self.rig.briefing().as_object_mut()?);
                start
            }
            Input::Timer => json!({"type": "timer", "now": now}),
            Input::Connected(link) => {
                json!({"type": "connected", "now": now, "link": self.links.get(&link)?.name})
            }
            Input::Accepted(link, from) => {
                let name = (self.names.len()..)
                    .map(|count| format!("in{count}"))
                    .find(|it| !self.names.contains_key(it))?;
                self.name(link, name.clone());
                json!({"type": "accepted", "now": now, "link": name, "ip": from.ip(), "port": from.port()})
            }
            Input::Received(link, bytes) => {
                json!({"type": "received", "now": now, "link": self.links.get(&link)?.name, "hex": hex::encode(bytes)})
            }
            Input::Closed(link) => {
                json!({"type": "closed", "now": now, "link": self.links.remove(&link)?.name})
            }
            Input::Datagram(..) | Input::Act(_) => return None,
        })
    }

    fn name(&mut self, link: LinkId, name: String) {
        self.names.insert(name.clone(), link);
        self.links.insert(link, Link { name, unsent: Vec::new() });
    }

    fn take_turn(&mut self, mut message: Value, out: &mut Outputs) -> Result<(), Mishap> {
        let shown = message.to_string();
        let mut line = shown.clone();
        if self.mount.is_none() {
            let mount = self
                .disk
                .mount()
                .map_err(|error| Mishap::misconduct(format!("cannot be given a disk: {error}")))?;
            message["disk"] = self.mount.insert(mount).path().to_string_lossy().into();
            (line, self.session) = (message.to_string(), Some(Session::open(&self.command)?));
        }
        let Some(mut session) = self.session.take() else { return Ok(()) };
        session.begin_turn();
        session.tell(&line, shown, out);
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
            }
            let answer =
                self.rig.answer(&reply).map_err(|why| session.blame(no_message(why)))?.to_string();
            session.tell(&answer, answer.clone(), out);
        }
        Err(session.blame(format!("floods: it asks over {MOST_IN_A_TURN} questions in one turn")))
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
        done.outputs.into_iter().try_for_each(|wish| self.grant(wish, out))?;
        Ok(())
    }

    fn grant(&mut self, wish: Wish, out: &mut Outputs) -> Result<(), String> {
        let find = |name: &str| {
            self.names
                .get(name)
                .copied()
                .ok_or_else(|| no_message(format!("there is no link {name:?}")))
        };
        match wish {
            Wish::Listen { port } => out.listen(port),
            Wish::Dial { link, .. } if find(&link).is_ok_and(|id| self.links.contains_key(&id)) => {
                return Err(no_message(format!("the link {link:?} is in use")));
            }
            Wish::Dial { link, ip, port } => self.name(out.dial((ip, port).into()), link),
            Wish::Send { link, hex } => {
                let bytes = hex::decode(hex)
                    .map_err(|error| no_message(format!("its `hex` is not hex: {error}")))?;
                self.send(find(&link)?, &bytes, out)?;
            }
            Wish::Close { link } => {
                let id = find(&link)?;
                self.links
                    .remove(&id)
                    .into_iter()
                    .for_each(|link| out.send(id, link.unsent.into()));
                out.close(id);
            }
        }
        Ok(())
    }

    fn send(&mut self, id: LinkId, bytes: &[u8], out: &mut Outputs) -> Result<(), String> {
        let Some(Link { unsent, .. }) = self.links.get_mut(&id) else { return Ok(()) };
        unsent.extend_from_slice(bytes);
        let mut sent = 0;
        while let Some(length @ 1..) = self.rig.frame_len(&unsent[sent..])? {
            out.send(id, Bytes::copy_from_slice(&unsent[sent..][..length]));
            sent += length;
        }
        unsent.drain(..sent);
        Ok(())
    }

    /// A wrong size in a header would otherwise look like silence.
    fn tell_of_torn_frames(&self, before: usize, out: &mut Outputs) {
        if self.unsent() > before {
            out.note(Aside::Stderr(format!(
                "(the simulator holds {} bytes back that are not yet a whole frame)",
                self.unsent()
            )));
        }
    }

    fn unsent(&self) -> usize {
        self.links.values().map(|link| link.unsent.len()).sum()
    }
}

fn no_message(why: impl std::fmt::Display) -> String {
    format!("writes a line that is no message: {why}")
}

impl Node for ProgramNode {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        let Some(message) = self.message(now, input) else { return };
        let unsent = self.unsent();
        match self.take_turn(message, out) {
            Ok(()) => self.tell_of_torn_frames(unsent, out),
            Err(mishap) => out.note(Aside::Mishap(mishap)),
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
