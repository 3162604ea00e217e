//! A program's connections: their names, the frames that it has begun, and the room in their buffers.

use std::collections::BTreeMap;

use bytes::Bytes;
use serde_json::{Value, json};

use super::Rig;
use super::lines::Wish;
use super::node::no_message;
use crate::node::{Control, Failure, Input, LinkId, Outputs};
use crate::time::Time;

struct Link {
    name: String,
    is_dialling: bool,
    /// The start of a frame. The network carries whole ones.
    unsent: Vec<u8>,
    /// The bytes that the program has sent and not been given room for again.
    owed: usize,
    /// Those of them that are still in the network's queue.
    queued: usize,
}

#[derive(Default)]
pub(super) struct Links {
    open: BTreeMap<LinkId, Link>,
    /// Closed ones too, since a program may still name them.
    names: BTreeMap<String, LinkId>,
    pub(super) version: u64,
    /// The size of a send buffer, if the program is told of full TCP.
    pub(super) buffers: Option<usize>,
    /// The links that may have room to give.
    drained: Vec<LinkId>,
}

impl Links {
    /// The line for an input about a link, if the program is to hear of it.
    pub(super) fn message(
        &mut self,
        now: Time,
        input: Input<'_>,
        out: &mut Outputs,
    ) -> Option<Value> {
        let line = |kind: &str, link: &Link| json!({"type": kind, "now": now, "link": link.name});
        Some(match input {
            Input::Connected(id) => {
                let link = self.open.get_mut(&id)?;
                link.is_dialling = false;
                line("connected", link)
            }
            Input::Accepted(id, from) => {
                let mut names = (self.names.len()..).map(|count| format!("in{count}"));
                let name = names.find(|it| !self.names.contains_key(it))?;
                self.add(id, name, false, out);
                let mut line = line("accepted", &self.open[&id]);
                (line["ip"], line["port"]) = (json!(from.ip()), json!(from.port()));
                line
            }
            Input::Received(id, bytes) => {
                let mut line = line("received", self.open.get(&id)?);
                line["hex"] = hex::encode(bytes).into();
                line
            }
            Input::Ended(id) => line("eof", self.open.get(&id)?),
            Input::Closed(id) | Input::Failed(id, _) => {
                let link = self.open.remove(&id)?;
                let mut line = line("closed", &link);
                let why = match input {
                    Input::Failed(_, why) => Some(why),
                    _ => (link.is_dialling && self.version > 1).then_some(Failure::Refused),
                };
                why.into_iter().for_each(|why| line["why"] = <&str>::from(why).into());
                line
            }
            Input::Drained(id, bytes) => {
                let link = self.open.get_mut(&id)?;
                link.queued = link.queued.saturating_sub(bytes);
                self.drained.push(id);
                return None;
            }
            _ => return None,
        })
    }

    /// A turn for each write would be slow, so room is given only when half of it is used.
    pub(super) fn next_room(&mut self, now: Time) -> Option<Value> {
        let half = self.buffers? / 2;
        loop {
            let link = self.open.get_mut(&self.drained.pop()?);
            if let Some(link) = link.filter(|it| it.owed > half && it.owed > it.queued) {
                let bytes = std::mem::replace(&mut link.owed, link.queued) - link.queued;
                return Some(
                    json!({"type": "room", "now": now, "link": link.name, "bytes": bytes}),
                );
            }
        }
    }

    fn add(&mut self, id: LinkId, name: String, is_dialling: bool, out: &mut Outputs) {
        self.names.insert(name.clone(), id);
        self.open.insert(id, Link { name, is_dialling, unsent: Vec::new(), owed: 0, queued: 0 });
        if self.buffers.is_some() {
            out.control(id, Control::Watch);
        }
    }

    fn find(&self, name: &str) -> Result<LinkId, String> {
        let id = self.names.get(name).copied();
        id.ok_or_else(|| no_message(format!("there is no link {name:?}")))
    }

    pub(super) fn grant(
        &mut self,
        wish: Wish,
        rig: &dyn Rig,
        out: &mut Outputs,
    ) -> Result<(), String> {
        match wish {
            Wish::Listen { port } => out.listen(port),
            Wish::Dial { link, .. }
                if self.find(&link).is_ok_and(|it| self.open.contains_key(&it)) =>
            {
                return Err(no_message(format!("the link {link:?} is in use")));
            }
            Wish::Dial { link, ip, port } => self.add(out.dial((ip, port).into()), link, true, out),
            Wish::Send { link, hex } => {
                let bytes = hex::decode(hex)
                    .map_err(|error| no_message(format!("its `hex` is not hex: {error}")))?;
                self.send(self.find(&link)?, &bytes, rig, out)?;
            }
            Wish::Pause { link } => out.hold(self.find(&link)?, true),
            Wish::Resume { link } => out.hold(self.find(&link)?, false),
            Wish::Shut { link } => {
                let id = self.flush(&link, out)?;
                out.shut(id);
            }
            Wish::Close { ref link } | Wish::Abort { ref link, .. } => {
                let id = self.flush(link, out)?;
                self.open.remove(&id);
                match wish {
                    Wish::Abort { reset: true, .. } => out.abort(id),
                    Wish::Abort { .. } => out.control(id, Control::Abandon),
                    _ if self.buffers.is_some() => out.control(id, Control::Release),
                    _ => out.close(id),
                }
            }
        }
        Ok(())
    }

    /// Sends a frame that will never be whole.
    fn flush(&mut self, name: &str, out: &mut Outputs) -> Result<LinkId, String> {
        let id = self.find(name)?;
        if let Some(link) = self.open.get_mut(&id) {
            link.queued += link.unsent.len();
            out.send(id, std::mem::take(&mut link.unsent).into());
        }
        Ok(id)
    }

    fn send(
        &mut self,
        id: LinkId,
        bytes: &[u8],
        rig: &dyn Rig,
        out: &mut Outputs,
    ) -> Result<(), String> {
        let Some(Link { unsent, owed, queued, .. }) = self.open.get_mut(&id) else { return Ok(()) };
        unsent.extend_from_slice(bytes);
        let mut sent = 0;
        while let Some(length @ 1..) = rig.frame_len(&unsent[sent..])? {
            out.send(id, Bytes::copy_from_slice(&unsent[sent..][..length]));
            sent += length;
        }
        unsent.drain(..sent);
        (*owed, *queued) = (*owed + bytes.len(), *queued + sent);
        // What is held back takes no room, or a frame that is larger than the buffer would never be whole.
        if self.buffers.is_some() && !unsent.is_empty() {
            self.drained.push(id);
        }
        Ok(())
    }

    pub(super) fn unsent(&self) -> usize {
        self.open.values().map(|link| link.unsent.len()).sum()
    }
}
