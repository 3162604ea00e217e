//! Honest hosts keep their traffic and their queues within bounds.

use std::time::Duration;

use super::authorship::Authorship;
use super::rule::{Basis, Breach};
use crate::dgmt::judge::history::History;
use crate::dgmt::judge::seen::Seen;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::sim::{Entry, Findings, Happening, HostId, Packet};
use crate::time::Time;

pub(super) const INVARIANT: Entry = Entry {
    name: "bounded",
    summary: "An honest host's frames, queued bytes and connections stay within stated bounds",
};

/// Frames that a connection may carry each way beyond one of each signed message of its lobby.
const SPARE_FRAMES_A_HOST: u64 = 16;
const SPARE_FRAMES_A_SECOND: u64 = 10;
/// A queue may hold this many rounds of every player, which is what 100 s of a game make.
const QUEUED_ROUNDS: u64 = 1000;
/// Connections that a host may make to each other host.
const SPARE_CONNECTIONS: u64 = 16;
const CONNECTIONS_A_SECOND: u64 = 4;

#[derive(Clone, Copy, Default)]
struct Flow {
    opened: Time,
    frames: u64,
    /// The bound when it was last worked out. It only grows.
    allowed: u64,
    queued: u64,
}

#[derive(Default)]
pub(super) struct Bounded {
    /// Two for each connection.
    flows: Vec<Flow>,
    /// By the host that dialled.
    connections: Vec<u64>,
}

impl Bounded {
    pub(super) fn observe(
        &mut self,
        seen: Seen<'_>,
        history: &History,
        authorship: &Authorship,
        findings: &mut Findings,
    ) {
        match seen.happening() {
            Some(Happening::Send(packet)) => self.sent(packet, history, authorship, findings),
            Some(Happening::Receive(packet)) => self.received(packet),
            Some(Happening::Open { connection, from, to, .. }) => {
                let (now, hosts) = (findings.now(), history.hosts());
                self.flows.resize(self.flows.len().max(2 * connection.0 + 2), Flow::default());
                self.flows[2 * connection.0..][..2].fill(Flow { opened: now, ..Flow::default() });
                self.connections.resize(hosts, 0);
                self.connections[from.0] += 1;
                let most = hosts as u64
                    * (SPARE_CONNECTIONS
                        + CONNECTIONS_A_SECOND * (now + gain(from, now, history)).as_millis()
                            / 1000);
                if self.connections[from.0] > most {
                    exceed(
                        [from, to],
                        &format!("has made more than {most} connections, the last"),
                        history,
                        findings,
                    );
                }
            }
            _ => {}
        }
    }

    #[inline]
    pub(super) fn sent(
        &mut self,
        packet: Packet<'_>,
        history: &History,
        authorship: &Authorship,
        findings: &mut Findings,
    ) {
        let (now, hosts, flow) = (findings.now(), history.hosts() as u64, self.flow(packet));
        flow.frames += 1;
        flow.queued += packet.bytes.len() as u64;
        if flow.frames > flow.allowed {
            let is_peer_link = packet.from != SERVER && packet.to != SERVER;
            let signed = history
                .membership(packet.from)
                .filter(|_| is_peer_link)
                .map_or(0, |it| authorship.total(it.session));
            // A client asks, and so is answered, by its own clock.
            let gain = if is_peer_link {
                Duration::ZERO
            } else {
                gain(packet.from.max(packet.to), now, history)
            };
            flow.allowed = signed
                + SPARE_FRAMES_A_HOST * hosts
                + SPARE_FRAMES_A_SECOND * (now - flow.opened + gain).as_secs();
            if flow.frames > flow.allowed {
                let excess = format!(
                    "has sent {} frames, where only {signed} were ever signed, on one connection",
                    flow.frames
                );
                return exceed([packet.from, packet.to], &excess, history, findings);
            }
        }
        let largest_round = 600 + 21 * hosts;
        if flow.queued > QUEUED_ROUNDS * hosts * largest_round {
            exceed(
                [packet.from, packet.to],
                &format!("has {} bytes on their way", flow.queued),
                history,
                findings,
            );
        }
    }

    #[inline]
    pub(super) fn received(&mut self, packet: Packet<'_>) {
        let flow = self.flow(packet);
        flow.queued = flow.queued.saturating_sub(packet.bytes.len() as u64);
    }

    #[inline]
    fn flow(&mut self, packet: Packet<'_>) -> &mut Flow {
        if self.flows.len() < 2 * packet.connection.0 + 2 {
            self.flows.resize(2 * packet.connection.0 + 2, Flow::default());
        }
        &mut self.flows[2 * packet.connection.0 + usize::from(packet.from < packet.to)]
    }
}

pub(super) fn sleeps(history: &History, findings: &mut Findings) {
    for host in
        std::mem::take(&mut findings.sleepless).into_iter().filter(|host| history.is_ours(*host))
    {
        let text = format!(
            "{} never sleeps: timer after timer leaves its deadline in the past",
            host_name(host)
        );
        Breach::new(INVARIANT, Basis::Ours, &[host], text).report(findings);
    }
}

/// How far a host's clock has run ahead.
fn gain(host: HostId, now: Time, history: &History) -> Duration {
    history.conditions.local(host, now) - now
}

fn exceed([from, to]: [HostId; 2], excess: &str, history: &History, findings: &mut Findings) {
    // The server owes a flood of requests its answers.
    if history.is_honest(from) && (from != SERVER || history.is_honest(to)) {
        findings.violate(
            INVARIANT.name,
            &[from, to],
            format!("{} {excess} to {}", host_name(from), host_name(to)),
        );
        findings.halt();
    }
}
