//! What is acknowledged has arrived, and what is reported lost has no effect.

use std::collections::{BTreeMap, BTreeSet};

use super::History;
use crate::abendstern::note::{Fact, Ports};
use crate::abendstern::wire::{Body, Datagram};
use crate::sim::{Entry, Event, Findings, Happening, HostId};

pub(super) const INVARIANT: Entry = Entry {
    name: "truthful-acks",
    summary: "An acknowledged packet has arrived, and one reported lost has no effect",
};

/// One direction of a link: the sender, the receiver and their ports.
type Way = (HostId, HostId, Ports);
/// A packet, by a sequence number that does not wrap.
type Key = (Way, i64);

#[derive(Default)]
pub(super) struct Check {
    greatest: BTreeMap<Way, i64>,
    arrived: BTreeSet<Key>,
    used: BTreeSet<Key>,
    denied: BTreeSet<Key>,
    /// By host: the packet that it is reacting to.
    in_hand: BTreeMap<HostId, Key>,
}

impl Check {
    fn key(&self, way: Way, sequence: u16) -> Key {
        let greatest = self.greatest.get(&way).copied().unwrap_or(0);
        (way, greatest + i64::from(sequence.wrapping_sub(greatest as u16).cast_signed()))
    }

    pub(super) fn observe(
        &mut self,
        event: &Event<'_>,
        history: &History,
        findings: &mut Findings,
    ) {
        match event.what {
            Happening::Receive(packet) => {
                if let (Some(ports), Some(&sequence)) = (packet.ports, packet.bytes.first_chunk()) {
                    let key @ (way, position) =
                        self.key((packet.from, packet.to, ports), u16::from_le_bytes(sequence));
                    self.greatest
                        .entry(way)
                        .and_modify(|it| *it = position.max(*it))
                        .or_insert(position);
                    self.arrived.insert(key);
                    self.in_hand.insert(packet.to, key);
                }
            }
            Happening::Send(packet) if matches!(packet.message, "ACK" | "ACKS") => {
                let (Some((ours, theirs)), Ok(Datagram::Packet { body, .. })) =
                    (packet.ports, Datagram::decode(packet.bytes))
                else {
                    return;
                };
                let verdicts = match body {
                    Body::Acks(report) => report.verdicts().collect(),
                    Body::Ack { acknowledged } => vec![(acknowledged, true)],
                    _ => Vec::new(),
                };
                for (sequence, was_taken) in verdicts {
                    let key = self.key((packet.to, packet.from, (theirs, ours)), sequence);
                    if !was_taken {
                        self.denied.insert(key);
                        self.compare(key, history, findings);
                    } else if !self.arrived.contains(&key) {
                        breach(key, "acknowledges", "which never came", history, findings);
                    }
                }
            }
            _ => {}
        }
    }

    pub(super) fn judge(
        &mut self,
        host: HostId,
        fact: &Fact,
        history: &History,
        findings: &mut Findings,
    ) {
        if let Fact::Mirrored { .. } | Fact::Heard { .. } | Fact::Chat { .. } | Fact::Hit { .. } =
            fact
            && let Some(&key) = self.in_hand.get(&host)
        {
            self.used.insert(key);
            self.compare(key, history, findings);
        }
    }

    fn compare(&self, key: Key, history: &History, findings: &mut Findings) {
        if self.used.contains(&key) && self.denied.contains(&key) {
            breach(key, "acts on", "which it reports lost", history, findings);
        }
    }
}

fn breach(key: Key, deed: &str, but: &str, history: &History, findings: &mut Findings) {
    let ((from, to, _), sequence) = (key.0, key.1 as u16);
    let detail =
        format!("{} {deed} packet {sequence} from {}, {but}", history.life(to).name, from.ip());
    findings.violate(INVARIANT.name, &[to, from], detail);
}
