//! Passes each event to the digest, the invariants, the log and the observer.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::clues::Clues;
use super::hasher::Hasher;
use super::schedule::Schedule;
use super::{
    ConnectionId, Digest, Event, Findings, Happening, HostId, Label, Observer, Packet, log, own,
};
use crate::node::{Node, Note};
use crate::program::{Aside, Blame, Mishap};
use crate::time::Time;

/// The world and the observer of a run, whatever their types.
pub(super) trait Audience: std::any::Any {
    fn boot(&mut self, host: HostId) -> Box<dyn Node>;
    fn label(&mut self, from: HostId, to: HostId, frame: &Bytes) -> Label;
    /// Shows the event to the observer, and then to the world.
    fn judge(&mut self, event: &Event<'_>, findings: &mut Findings);
    fn caption(&self, host: HostId, note: &dyn Note) -> Option<String>;
    fn deadline(&self) -> Option<Time>;
    fn progressed(&self) -> Time;
    fn observer(&mut self) -> &mut dyn Observer;
}

pub(super) struct Recorder {
    pub(super) audience: Box<dyn Audience>,
    pub(super) schedule: Schedule,
    pub(super) findings: Findings,
    pub(super) hosts: Vec<String>,
    /// A list, since a name is found faster by its address. Equal names may have several.
    messages: Vec<(&'static str, u64)>,
    pub(super) wants_glimpses: bool,
    clues: Clues,
    /// Of the frames that are lost with one connection, the first is a clue.
    last_loss: Option<ConnectionId>,
    hasher: Hasher,
    /// How many of the violations have been told as events.
    announced: usize,
    /// What a program has asked for that cannot be simulated.
    pub(super) unsupported: Option<String>,
}

impl Recorder {
    pub(super) fn new(
        mut audience: Box<dyn Audience>,
        schedule: Schedule,
        hosts: Vec<String>,
    ) -> Self {
        let (findings, messages, hasher) = Default::default();
        let (wants_glimpses, clues) =
            (audience.observer().wants_glimpses(), Clues::new(hosts.len()));
        Self {
            wants_glimpses,
            clues,
            last_loss: None,
            audience,
            schedule,
            findings,
            hosts,
            messages,
            hasher,
            announced: 0,
            unsupported: None,
        }
    }

    pub(super) fn digest(&self) -> Digest {
        Digest(self.hasher.digest())
    }

    /// How many of each message were sent.
    pub(super) fn messages(&self) -> BTreeMap<&'static str, u64> {
        let mut counts = BTreeMap::new();
        self.messages.iter().for_each(|&(name, count)| *counts.entry(name).or_default() += count);
        counts
    }

    /// Takes note of a frame whose event is to follow.
    pub(super) fn count_send(&mut self, now: Time, packet: Packet<'_>, content: u64) {
        match self.messages.iter().rposition(|(name, _)| std::ptr::eq(*name, packet.message)) {
            Some(place) => self.messages[place].1 += 1,
            None => self.messages.push((packet.message, 1)),
        }
        self.hasher.update(&content.to_le_bytes());
        self.schedule.cue(now, packet.from, packet.message);
    }

    /// For what happens at an end that the world has seen close.
    pub(super) fn record_unjudged(&mut self, now: Time, what: Happening<'_>) {
        let event = Event { at: now, what };
        self.fingerprint(&event);
        log::event(&event, &self.hosts);
        self.audience.observer().observe(&event);
    }

    pub(super) fn record(&mut self, now: Time, what: Happening<'_>) {
        let event = Event { at: now, what };
        self.fingerprint(&event);
        match what {
            Happening::Note(host, note) => {
                self.schedule.cue(now, host, note.name());
                if !note.is_routine()
                    && let Some(caption) = self.audience.caption(host, note)
                {
                    self.clues.add(now, Some(host), format!("{}: {caption}", self.hosts[host.0]));
                }
            }
            Happening::Lost(packet)
                if self.last_loss.replace(packet.connection) != Some(packet.connection) =>
            {
                self.clues.add(now, Some(packet.to), what.describe(&self.hosts).to_string())
            }
            Happening::FaultStart(..) | Happening::FaultEnd(..) => {
                self.clues.add(now, None, what.describe(&self.hosts).to_string())
            }
            _ => {}
        }
        log::event(&event, &self.hosts);
        self.audience.judge(&event, &mut self.findings);
        self.announce_violations();
    }

    /// Moves the judges on to `now`.
    pub(super) fn advance(&mut self, now: Time) {
        self.findings.verdicts.advance(now);
        self.announce_violations();
    }

    /// No judge sees what is told of a program, and the digest leaves it out.
    pub(super) fn record_aside(&mut self, now: Time, host: HostId, aside: &Aside) {
        let name = &self.hosts[host.0];
        if let Aside::Mishap(Mishap { blame, text }) = aside {
            let rule = match blame {
                Blame::Crash => &own::NO_CRASH,
                Blame::Hang => &own::TURN_ENDS,
                Blame::Misconduct => &own::NODE_PROTOCOL,
                Blame::Simulator => {
                    self.unsupported.get_or_insert(format!("the program of {name} {text}"));
                    return self.findings.halt();
                }
            };
            self.findings.verdicts.judge(
                rule,
                &[host],
                Some(format!("the program of {name} {text}")),
            );
            self.findings.halt();
            return self.announce_violations();
        }
        for rule in [&own::TURN_ENDS, &own::NODE_PROTOCOL] {
            self.findings.verdicts.judge(rule, &[host], None);
        }
        if !aside.is_routine() {
            self.clues.add(now, Some(host), format!("{name}: {}", aside.quoted()));
        }
        let event = Event { at: now, what: Happening::Note(host, aside) };
        log::event(&event, &self.hosts);
        self.audience.observer().observe(&event);
    }

    /// Violations stay out of the digest, so that a new invariant does not change what a seed means.
    #[inline]
    pub(super) fn announce_violations(&mut self) {
        for violation in &mut self.findings.verdicts.found[self.announced..] {
            violation.context = self.clues.about(&violation.hosts);
            let event = Event { at: violation.at, what: Happening::Violation(violation) };
            log::event(&event, &self.hosts);
            self.audience.observer().observe(&event);
        }
        self.announced = self.findings.verdicts.found.len();
    }

    fn fingerprint(&mut self, event: &Event<'_>) {
        let (tag, numbers): (u8, [usize; 3]) = match event.what {
            Happening::Boot(host) => (0, [host.0, 0, 0]),
            Happening::Halt(host) => (1, [host.0, 0, 0]),
            Happening::Open { connection, from, to, .. } => (2, [from.0, to.0, connection.0]),
            Happening::Close { connection, host, peer, .. } => (3, [host.0, peer.0, connection.0]),
            Happening::Send(packet) => (4, [packet.from.0, packet.to.0, packet.connection.0]),
            Happening::Receive(packet) => (5, [packet.from.0, packet.to.0, packet.id as usize]),
            Happening::Note(host, note) => {
                self.hasher.update(note.name().as_bytes());
                note.digest(&mut |bytes| self.hasher.update(bytes));
                (6, [host.0, 0, 0])
            }
            Happening::FaultStart(_, fault) | Happening::FaultEnd(_, fault) => {
                self.hasher.update(fault.headline().as_bytes());
                (7, [usize::from(matches!(event.what, Happening::FaultEnd(..))), 0, 0])
            }
            Happening::Violation(_)
            | Happening::Dial { .. }
            | Happening::DialFailed { .. }
            | Happening::Lost(_) => return,
        };
        let mut record = [tag; 21];
        record[1..9].copy_from_slice(&event.at.as_millis().to_le_bytes());
        for (place, number) in record[9..].chunks_exact_mut(4).zip(numbers) {
            place.copy_from_slice(&(number as u32).to_le_bytes());
        }
        self.hasher.update(&record);
    }
}
