//! What is acknowledged has arrived, and what is reported lost has no effect.

use std::collections::{BTreeMap, BTreeSet};

use xxhash_rust::xxh3::xxh3_64;

use super::History;
use crate::abendstern::note::{Fact, Ports};
use crate::abendstern::wire::{Body, Datagram};
use crate::sim::{Entry, Event, Findings, Happening, HostId, Packet};

pub(super) const INVARIANT: Entry = Entry {
    name: "truthful-acks",
    summary: "An acknowledged packet has arrived, and one reported lost has no effect",
};

/// A packet, by its sender, receiver, ports and sequence number.
type Key = (HostId, HostId, Ports, u16);

#[derive(Default)]
pub(super) struct Check {
    arrived: BTreeSet<Key>,
    used: BTreeSet<Key>,
    denied: BTreeSet<Key>,
    /// Each direction's next sequence number, in place of that of a packet.
    next: BTreeSet<Key>,
    /// Reports that have been judged. One may be sent again when its numbers stand for other packets.
    reports: BTreeSet<(Key, u64)>,
    /// By host: the packet that it is reacting to.
    in_hand: BTreeMap<HostId, Key>,
}

impl Check {
    pub(super) fn observe(
        &mut self,
        event: &Event<'_>,
        history: &History,
        findings: &mut Findings,
    ) {
        if let Happening::Send(packet) = event.what {
            self.renew(packet);
        }
        match event.what {
            Happening::Receive(packet) => {
                if let (Some(ports), Some(&sequence)) = (packet.ports, packet.bytes.first_chunk()) {
                    let key = (packet.from, packet.to, ports, u16::from_le_bytes(sequence));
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
                    Body::Acks(report)
                        if !report.bits.is_empty()
                            && self.reports.insert((
                                (packet.from, packet.to, (ours, theirs), report.base.unwrap_or(0)),
                                xxh3_64(&report.bits),
                            )) =>
                    {
                        report.verdicts().collect()
                    }
                    Body::Ack { acknowledged } => vec![(acknowledged, true)],
                    _ => Vec::new(),
                };
                for (sequence, was_taken) in verdicts {
                    let key = (packet.to, packet.from, (theirs, ours), sequence);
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

    /// Numbers wrap, so what was said of the last packet with this one no longer holds.
    fn renew(&mut self, packet: Packet<'_>) {
        let (Some(ports), Some(&sequence)) = (packet.ports, packet.bytes.first_chunk()) else {
            return;
        };
        let key @ (from, to, _, sequence) =
            (packet.from, packet.to, ports, u16::from_le_bytes(sequence));
        if self.next.remove(&key) || sequence == 0 {
            self.next.insert((from, to, ports, sequence.wrapping_add(1)));
            self.used.remove(&key);
            self.denied.remove(&key);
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
    let (from, to, _, sequence) = key;
    let detail =
        format!("{} {deed} packet {sequence} from {}, {but}", history.life(to).name, from.ip());
    findings.violate(INVARIANT.name, &[to, from], detail);
}
