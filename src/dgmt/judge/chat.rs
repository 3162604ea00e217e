//! A line of chat goes to every neighbour, is passed on where it must be, and is heard where it arrives.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;

use super::history::History;
use super::links::Links;
use super::rule::{Basis, Breach, Verdict};
use crate::dgmt::Topology;
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::{Chat, PeerId, SessionId, Signed};
use crate::sim::{ConnectionId, Entry, HostId, Packet};

pub(super) const INVARIANT: Entry = Entry {
    name: "chat",
    summary: "An honest line of chat is sent on every link, passed on where it must be, and heard wherever it arrives",
};

/// A line that an honest host said, by its place among all of them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LineId(usize);

struct Line {
    speaker: HostId,
    author: PeerId,
    session: SessionId,
    text: String,
}

#[derive(Default)]
pub(super) struct Chatter {
    lines: Vec<Line>,
    by_signature: BTreeMap<Bytes, LineId>,
    /// By frame, its line and the author that an envelope names.
    on_the_way: BTreeMap<u64, (LineId, Option<PeerId>)>,
    reached: BTreeSet<(HostId, LineId)>,
    /// What must be sent, and what must be heard, before this moment is over.
    to_send: BTreeMap<(HostId, ConnectionId, LineId), HostId>,
    to_hear: Vec<(HostId, ConnectionId, LineId)>,
}

impl Chatter {
    /// The line in a frame that `sender` sends, unless no honest host said it.
    pub(super) fn identify(
        &mut self,
        sender: HostId,
        named: Option<PeerId>,
        chat: &Signed<Chat>,
        history: &History,
        links: &Links,
    ) -> Option<LineId> {
        if let Some(&known) = self.by_signature.get(chat.signature()) {
            let (line, said) = (&self.lines[known.0], chat.body());
            let is_intact = line.text == said.text
                && (line.session == said.session_id || !history.settings.revision.binds_chat());
            return is_intact.then_some(known);
        }
        let stay = history
            .stays
            .of(sender)
            .filter(|stay| history.is_honest(sender) && named.is_none_or(|it| it == stay.me))?;
        let id = LineId(self.lines.len());
        self.lines.push(Line {
            speaker: sender,
            author: stay.me,
            session: stay.session,
            text: chat.body().text.clone(),
        });
        self.by_signature.insert(chat.signature().clone(), id);
        self.must_spread(sender, id, &[], history, links);
        Some(id)
    }

    fn must_spread(
        &mut self,
        host: HostId,
        line: LineId,
        except: &[PeerId],
        history: &History,
        links: &Links,
    ) {
        let neighbours = links
            .neighbours(host)
            .filter(|(_, _, peer)| history.is_ours(host) && !except.contains(peer));
        self.to_send
            .extend(neighbours.map(|(connection, other, _)| ((host, connection, line), other)));
    }

    pub(super) fn sent(&mut self, packet: Packet<'_>, line: LineId, named: Option<PeerId>) {
        self.on_the_way.insert(packet.id, (line, named));
        self.to_send.remove(&(packet.from, packet.connection, line));
    }

    #[inline]
    pub(super) fn received(&mut self, packet: Packet<'_>, history: &History, links: &Links) {
        if self.on_the_way.last_key_value().is_some_and(|(last, _)| packet.id <= *last)
            && let Some((line, named)) = self.on_the_way.remove(&packet.id)
            && history.is_honest(packet.to)
        {
            if self.reached.insert((packet.to, line)) {
                self.arrives(packet, line, named, history, links);
            } else {
                // Its first copy may have gone down with a link. Whoever sent this one has the line.
                self.to_send.retain(|&(host, _, id), other| {
                    (host, id, *other) != (packet.to, line, packet.from)
                });
            }
        }
    }

    fn arrives(
        &mut self,
        packet: Packet<'_>,
        id: LineId,
        named: Option<PeerId>,
        history: &History,
        links: &Links,
    ) {
        let (line, host) = (&self.lines[id.0], packet.to);
        let (Some(stay), Some(via)) =
            (history.stays.of(host), links.peer_on(packet.connection, host))
        else {
            return;
        };
        let is_genuine = named.unwrap_or(via) == line.author && line.session == stay.session;
        if is_genuine
            && stay.fellows.get(&line.author).is_some_and(|it| it.host == Some(line.speaker))
        {
            self.to_hear.push((host, packet.connection, id));
            if named.is_some() || history.settings.topology.unwrap_or_default() != Topology::Mesh {
                self.must_spread(host, id, &[via, line.author], history, links);
            }
        }
    }

    /// Whether a line that `peer` said in `session` has reached `host`. 1.1.0.1 takes one of any session.
    pub(super) fn has_reached(
        &self,
        host: HostId,
        (peer, session): (PeerId, SessionId),
        history: &History,
    ) -> bool {
        let lines = self.reached.range((host, LineId(0))..=(host, LineId(usize::MAX)));
        lines.map(|(_, id)| &self.lines[id.0]).any(|line| {
            line.author == peer
                && (line.session == session || !history.settings.revision.binds_chat())
        })
    }

    /// Only a note can show this.
    pub(super) fn heard(&mut self, host: HostId, author: PeerId, text: &str) {
        let is_it = |&(by, _, id): &(HostId, _, LineId)| {
            by == host && (self.lines[id.0].author, &*self.lines[id.0].text) == (author, text)
        };
        if let Some(place) = self.to_hear.iter().position(is_it) {
            self.to_hear.swap_remove(place);
        }
    }

    /// A link that has closed meanwhile may have taken the line with it.
    pub(super) fn end_moment(
        &mut self,
        links: &Links,
        tells_of_chat: impl Fn(HostId) -> bool,
    ) -> Verdict {
        if self.to_hear.is_empty() && self.to_send.is_empty() {
            return Ok(());
        }
        let (to_hear, to_send) =
            (std::mem::take(&mut self.to_hear), std::mem::take(&mut self.to_send));
        let is_up = |host: HostId, connection| links.peer_on(connection, host).is_some();
        let (host, other, id, verb) = if let Some(&(host, _, id)) =
            to_hear.iter().find(|it| is_up(it.0, it.1) && tells_of_chat(it.0))
        {
            (host, self.lines[id.0].speaker, id, "reads but does not hear".to_owned())
        } else if let Some((&(host, _, id), &other)) = to_send.iter().find(|(it, _)| {
            is_up(it.0, it.1) && to_hear.iter().all(|lost| (lost.0, lost.2) != (it.0, it.2))
        }) {
            (host, other, id, format!("does not send {}", host_name(other)))
        } else {
            return Ok(());
        };
        let Line { speaker, text, .. } = &self.lines[id.0];
        let basis =
            if *speaker == host || *speaker == other { Basis::Spec("4.2") } else { Basis::Ours };
        Err(Breach::new(
            INVARIANT,
            basis,
            &[host, other],
            format!("{} {verb} the line {text:?} of {}", host_name(host), host_name(*speaker)),
        ))
    }
}

#[cfg(test)]
mod tests {
    use crate::dgmt::Dgmt;
    use crate::dgmt::client::Bot;
    use crate::dgmt::wire::PeerMessage;
    use crate::node::{Input, Node, Output, Outputs, Waiting};
    use crate::sim::{CryptoMode, Preset, Scenario};
    use crate::time::Time;

    /// A bot that says each of its lines 600 times more, under fresh signatures.
    struct Chatterbox(Bot);

    impl Node for Chatterbox {
        fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
            self.0.handle(now, input, out);
            for output in Vec::from_iter(std::iter::from_fn(|| out.pop())) {
                if let (Output::Send(link, bytes), Some((kit, _))) = (&output, self.0.seated())
                    && let Ok(PeerMessage::ChatSend(line)) = PeerMessage::decode(bytes)
                {
                    (0..600).for_each(|_| {
                        out.send(
                            *link,
                            PeerMessage::ChatSend(kit.sign(line.body().clone())).encode().unwrap(),
                        )
                    });
                }
                out.push(output);
            }
        }

        fn deadline(&self) -> Option<Time> {
            self.0.deadline()
        }

        fn waiting_for(&self) -> Option<Waiting<'_>> {
            self.0.waiting_for()
        }
    }

    #[test]
    fn more_than_1024_lines_are_heard() {
        let settings = Dgmt::default().sudden_death(Some(0)).bots(&["bcts"]).unwrap();
        let settings =
            settings.seat("chatterbox", |seat| Box::new(Chatterbox(Bot::new(seat.plan, seat.kit))));
        let report =
            Scenario::new(settings).faults(Preset::None).crypto(CryptoMode::Model).run().unwrap();
        assert!(report.sent("CHAT_SEND") > 1200);
        assert_eq!(report.violations, []);
    }
}
