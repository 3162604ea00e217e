//! What is acknowledged has arrived, and what is reported lost has no effect.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use xxhash_rust::xxh3::xxh3_64;

use super::History;
use super::history::body;
use super::rules::{ACKED_CAME, COMMAND_ACKED, DUPLICATE_IGNORED, LOST_IS_VOID};
use crate::abendstern::note::{Fact, Ports};
use crate::abendstern::wire::Body;
use crate::sim::{self, Event, Happening, HostId, Packet, Verdicts};

/// Longer than a link outlives its last usable packet.
const ACK_WITHIN: Duration = Duration::from_secs(20);
/// A command that is resent from further behind its sender's latest packet may be outside the window.
const SURELY_IN_WINDOW: u16 = 256;

/// A packet, by its sender, receiver, ports and sequence number.
type Key = (HostId, HostId, Ports, u16);

#[derive(Default)]
pub(super) struct Check {
    arrived: BTreeSet<Key>,
    used: BTreeSet<Key>,
    denied: BTreeSet<Key>,
    /// Each direction's next sequence number.
    next: BTreeMap<(HostId, HostId, Ports), u16>,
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
        verdicts: &mut Verdicts,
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
                    if matches!(packet.message, "STX" | "XON" | "XOF")
                        && history.is_on_link(&packet)
                    {
                        self.owe_ack(key, packet.message, history, verdicts);
                    }
                }
            }
            Happening::Send(packet) if matches!(packet.message, "ACK" | "ACKS") => {
                let (Some((ours, theirs)), Some(body)) = (packet.ports, body(packet.bytes)) else {
                    return;
                };
                let fates = match body {
                    Body::Acks(report)
                        if !report.bits.is_empty()
                            && self.reports.insert((
                                (packet.from, packet.to, (ours, theirs), report.base.unwrap_or(0)),
                                xxh3_64(&report.bits),
                            )) =>
                    {
                        report.verdicts().collect()
                    }
                    Body::Ack { acknowledged } => {
                        verdicts.paid(
                            &COMMAND_ACKED,
                            packet.from,
                            sim::Key(packet.to.0, acknowledged.into()),
                        );
                        vec![(acknowledged, true)]
                    }
                    _ => Vec::new(),
                };
                for (sequence, was_taken) in fates {
                    let key = (packet.to, packet.from, (theirs, ours), sequence);
                    if !was_taken {
                        self.denied.insert(key);
                        self.compare(key, history, verdicts);
                    } else {
                        verdicts.require(
                            &ACKED_CAME,
                            &[key.1, key.0],
                            self.arrived.contains(&key),
                            || breach(key, "acknowledges", "which never came", history),
                        );
                    }
                }
            }
            _ => {}
        }
    }

    fn owe_ack(&self, key: Key, command: &str, history: &History, verdicts: &mut Verdicts) {
        let (from, to, ports, sequence) = key;
        if self
            .next
            .get(&(from, to, ports))
            .is_some_and(|next| next.wrapping_sub(sequence) <= SURELY_IN_WINDOW)
        {
            let why = breach(key, "does not acknowledge", &format!("an {command}"), history);
            verdicts.owe(
                &COMMAND_ACKED,
                &[to, from],
                sim::Key(from.0, sequence.into()),
                ACK_WITHIN,
                || why,
            );
        }
    }

    /// Numbers wrap, so what was said of the last packet with this one no longer holds.
    fn renew(&mut self, packet: Packet<'_>) {
        let (Some(ports), Some(&sequence)) = (packet.ports, packet.bytes.first_chunk()) else {
            return;
        };
        let key @ (from, to, _, sequence) =
            (packet.from, packet.to, ports, u16::from_le_bytes(sequence));
        let next = self.next.entry((from, to, ports)).or_default();
        if *next == sequence {
            *next = sequence.wrapping_add(1);
            self.used.remove(&key);
            self.denied.remove(&key);
        }
    }

    pub(super) fn judge(
        &mut self,
        host: HostId,
        fact: &Fact,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        if let Fact::Left { peer, .. } = fact
            && let Some(peer) = history.player(peer)
        {
            verdicts.waive_all(host, |rule, key| rule.id == COMMAND_ACKED.id && key.0 == peer.0);
        }
        if let Fact::Mirrored { .. } | Fact::Heard { .. } | Fact::Chat { .. } | Fact::Hit { .. } =
            fact
            && let Some(&key) = self.in_hand.get(&host)
        {
            let is_first_use = self.used.insert(key);
            // One packet of sequential text may release several messages.
            if !matches!(fact, Fact::Heard { .. }) {
                verdicts.require(&DUPLICATE_IGNORED, &[host, key.0], is_first_use, || {
                    breach(key, "acts on", "for the second time", history)
                });
            }
            self.compare(key, history, verdicts);
        }
    }

    fn compare(&self, key: Key, history: &History, verdicts: &mut Verdicts) {
        if self.denied.contains(&key) {
            verdicts.require(&LOST_IS_VOID, &[key.1, key.0], !self.used.contains(&key), || {
                breach(key, "acts on", "which it reports lost", history)
            });
        }
    }
}

fn breach((from, to, _, sequence): Key, deed: &str, but: &str, history: &History) -> String {
    format!("{} {deed} packet {sequence} from {}, {but}", history.name(to), history.name(from))
}
