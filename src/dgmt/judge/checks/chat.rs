//! A line of chat goes to every neighbour, is passed on where it must be, and is heard where it arrives.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use bytes::Bytes;

use crate::dgmt::Topology;
use crate::dgmt::judge::facts::speech::Gist;
use crate::dgmt::judge::facts::stays::Phase;
use crate::dgmt::judge::rules::{
    BEACON_PASSED_ON, CHAT_FLOODED, CHAT_HEARD, CHAT_SENT, LOADED_IS_TRUE,
};
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{Chat, ClientMessage, LoadAnswer, PeerId, SessionId, Signed};
use crate::sim::{ConnectionId, HostId, Packet, Rule, Verdicts};
use crate::time::Time;

/// How long a host may sit on a line, by its waking time.
const PATIENCE: Duration = Duration::from_secs(2);

/// A line that an honest host said.
struct Line {
    speaker: HostId,
    author: PeerId,
    session: SessionId,
    text: String,
    /// By host: whether anyone has sent it the line, and whether it has read it.
    is_sent: Vec<bool>,
    is_read: Vec<bool>,
}

/// A host has said a line or read it, and is to do something about it.
struct Duty {
    rule: &'static Rule,
    line: usize,
    /// The link that it came by.
    via: Option<ConnectionId>,
    at: Time,
    due: Time,
}

#[derive(Default)]
pub(crate) struct Chatter {
    lines: Vec<Line>,
    by_signature: BTreeMap<Bytes, usize>,
    /// By frame, its line and the author that an envelope names.
    on_the_way: BTreeMap<u64, (usize, Option<PeerId>)>,
    /// By host, oldest first.
    duties: BTreeMap<HostId, VecDeque<Duty>>,
    /// Whose lines have reached each host.
    in_touch: BTreeSet<(HostId, HostId, SessionId)>,
}

impl Check for Chatter {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        match event {
            Event::PeerSends(packet, _) => {
                if let Gist::Line(named, chat) = &facts.speech.gist {
                    self.sends(packet, *named, chat, facts, verdicts);
                }
            }
            Event::PeerReads(packet, _) => {
                if self.on_the_way.last_key_value().is_some_and(|(last, _)| packet.id <= *last)
                    && let Some((line, named)) = self.on_the_way.remove(&packet.id)
                {
                    self.arrives(packet, line, named, facts, verdicts);
                }
            }
            Event::BotSays(host, BotNote::HeardChat { peer_id, text }) => {
                let duties = self.duties.entry(host).or_default();
                let is_it = |it: &Duty| {
                    let line = &self.lines[it.line];
                    it.rule.id == CHAT_HEARD.id && (line.author, &line.text) == (*peer_id, text)
                };
                if duties.iter().rposition(is_it).and_then(|place| duties.remove(place)).is_some() {
                    verdicts.judge(&CHAT_HEARD, &[host], None);
                }
            }
            Event::ClientSends(
                packet,
                ClientMessage::LoadedGame { answer: LoadAnswer::Loaded },
            ) => self.has_loaded(packet.from, facts, verdicts),
            _ => {}
        }
    }

    fn sweep(&mut self, facts: &Facts, verdicts: &mut Verdicts) {
        for (&host, duties) in &mut self.duties {
            while let Some(duty) = duties.pop_front_if(|it| it.due < verdicts.waking(host)) {
                review(host, &duty, &self.lines[duty.line], facts, verdicts);
            }
        }
    }
}

impl Chatter {
    fn sends(
        &mut self,
        packet: Packet<'_>,
        named: Option<PeerId>,
        chat: &Signed<Chat>,
        facts: &Facts,
        verdicts: &mut Verdicts,
    ) {
        let (speaker, said) = (packet.from, chat.body());
        let id = match self.by_signature.get(chat.signature()) {
            Some(&known) => known,
            None => {
                let own = facts.stays.of(speaker).filter(|it| named.is_none_or(|id| id == it.me));
                let Some(stay) = own.filter(|_| facts.is_honest(speaker)) else { return };
                let (id, is_sent) = (self.lines.len(), vec![false; facts.hosts()]);
                let (author, session, text) = (stay.me, stay.session, said.text.clone());
                self.lines.push(Line {
                    speaker,
                    author,
                    session,
                    text,
                    is_read: is_sent.clone(),
                    is_sent,
                });
                self.by_signature.insert(chat.signature().clone(), id);
                self.add_duty(&CHAT_SENT, speaker, (id, None), verdicts);
                id
            }
        };
        let line = &mut self.lines[id];
        if line.text == said.text
            && (line.session == said.session_id || !facts.settings.revision.binds_chat())
        {
            line.is_sent[packet.to.0] = true;
            self.on_the_way.insert(packet.id, (id, named));
        }
    }

    fn add_duty(
        &mut self,
        rule: &'static Rule,
        host: HostId,
        (line, via): (usize, Option<ConnectionId>),
        verdicts: &Verdicts,
    ) {
        let (at, due) = (verdicts.now(), verdicts.waking(host) + PATIENCE);
        self.duties.entry(host).or_default().push_back(Duty { rule, line, via, at, due });
    }

    fn arrives(
        &mut self,
        packet: Packet<'_>,
        id: usize,
        named: Option<PeerId>,
        facts: &Facts,
        verdicts: &mut Verdicts,
    ) {
        let (line, host) = (&mut self.lines[id], packet.to);
        self.in_touch.insert((host, line.speaker, line.session));
        let is_new = !std::mem::replace(&mut line.is_read[host.0], true);
        let (true, Some(stay), Some(via)) =
            (is_new, facts.stays.of(host), facts.links.bond(packet.connection, host))
        else {
            return;
        };
        let author = stay.fellows.get(&line.author).filter(|it| it.host == Some(line.speaker));
        if author.is_none()
            || (named.unwrap_or(via.peer), stay.session) != (line.author, line.session)
        {
            return;
        }
        let source = (id, Some(packet.connection));
        if facts.tells_notes[host.0] {
            self.add_duty(&CHAT_HEARD, host, source, verdicts);
        }
        if named.is_some() && matches!(stay.phase, Phase::Loading | Phase::Loaded) {
            self.add_duty(&BEACON_PASSED_ON, host, source, verdicts);
        } else if facts.settings.topology.unwrap_or_default() != Topology::Mesh {
            self.add_duty(&CHAT_FLOODED, host, source, verdicts);
        }
    }

    fn has_loaded(&self, host: HostId, facts: &Facts, verdicts: &mut Verdicts) {
        let Some(stay) = facts.stays.of(host) else { return };
        // In 1.1.0.1 a line of any session will do, and so may a cheat's replay of one.
        let has_line_of = |other: HostId| {
            let mut lines = self
                .in_touch
                .range((host, other, SessionId(0))..=(host, other, SessionId(u64::MAX)));
            lines.any(|it| it.2 == stay.session || !facts.settings.revision.binds_chat())
        };
        let unreached = stay.fellows.iter().find_map(|(&peer, fellow)| {
            let other = fellow.host.filter(|other| facts.is_honest(*other))?;
            let has_met = facts.links.met.contains(&(host, stay.session, peer));
            (!has_met && !has_line_of(other)).then(|| {
                let (name, other) = (host_name(host), host_name(other));
                format!("{name} says that it has loaded, though it has had neither a link to {other} nor a line from it")
            })
        });
        verdicts.judge(&LOADED_IS_TRUE, &[host], unreached);
    }
}

/// A link that has closed meanwhile may have taken the line with it, and a leaver's lines need not go on.
fn review(host: HostId, duty: &Duty, line: &Line, facts: &Facts, verdicts: &mut Verdicts) {
    let stay = facts.stays.of(host).filter(|stay| stay.session == line.session);
    let is_current = stay.is_some_and(|it| host == line.speaker || !it.has_lost(line.author));
    if !is_current || duty.via.is_some_and(|via| facts.links.bond(via, host).is_none()) {
        return;
    }
    let told = |verb: &str| {
        format!(
            "{} {verb} the line {:?} of {}",
            host_name(host),
            line.text,
            host_name(line.speaker)
        )
    };
    if duty.rule.id == CHAT_HEARD.id {
        verdicts.judge(duty.rule, &[host, line.speaker], Some(told("reads but does not hear")));
        return;
    }
    let neighbours = facts.links.neighbours(host).filter(|(_, bond)| {
        bond.since < duty.at
            && bond.peer != line.author
            && stay.is_some_and(|it| !it.has_lost(bond.peer))
    });
    for (other, _) in neighbours {
        verdicts.require(duty.rule, &[host, other], line.is_sent[other.0], || {
            told(&format!("does not send {}", host_name(other)))
        });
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
