//! Honest hosts keep their traffic and their queues within bounds.

use super::authorship::Authorship;
use crate::dgmt::judge::history::{History, Seen};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::sim::{Entry, Findings, Happening, Packet};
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
        let (now, hosts) = (findings.now(), history.hosts() as u64);
        let (from, to, excess) = match seen {
            Seen::ClientSends(packet, _)
            | Seen::ServerSends(packet, _)
            | Seen::PeerSends(packet, _)
            | Seen::Other(Happening::Send(packet)) => {
                let is_peer_link = packet.from != SERVER && packet.to != SERVER;
                let signed = history
                    .membership(packet.from)
                    .filter(|_| is_peer_link)
                    .map_or(0, |it| authorship.total(it.session));
                (packet.from, packet.to, self.flow(packet).send(now, packet, hosts, signed))
            }
            Seen::ServerReads(packet, _)
            | Seen::ClientReads(packet, _)
            | Seen::Other(Happening::Receive(packet)) => {
                let flow = self.flow(packet);
                flow.queued = flow.queued.saturating_sub(packet.bytes.len() as u64);
                return;
            }
            Seen::Other(Happening::Open { connection, from, to, .. }) => {
                self.flows.resize(self.flows.len().max(2 * connection.0 + 2), Flow::default());
                self.flows[2 * connection.0..][..2].fill(Flow { opened: now, ..Flow::default() });
                self.connections.resize(history.hosts(), 0);
                self.connections[from.0] += 1;
                let most =
                    hosts * (SPARE_CONNECTIONS + CONNECTIONS_A_SECOND * now.as_millis() / 1000);
                (
                    from,
                    to,
                    (self.connections[from.0] > most)
                        .then(|| format!("has made more than {most} connections, the last")),
                )
            }
            _ => return,
        };
        if let Some(excess) = excess.filter(|_| history.is_honest(from)) {
            findings.violate(
                INVARIANT.name,
                &[from, to],
                format!("{} {excess} to {}", host_name(from), host_name(to)),
            );
            findings.halt();
        }
    }

    fn flow(&mut self, packet: Packet<'_>) -> &mut Flow {
        self.flows.resize(self.flows.len().max(2 * packet.connection.0 + 2), Flow::default());
        &mut self.flows[2 * packet.connection.0 + usize::from(packet.from < packet.to)]
    }
}

impl Flow {
    fn send(&mut self, now: Time, packet: Packet<'_>, hosts: u64, signed: u64) -> Option<String> {
        self.frames += 1;
        self.queued += packet.bytes.len() as u64;
        let most_frames = signed
            + SPARE_FRAMES_A_HOST * hosts
            + SPARE_FRAMES_A_SECOND * (now - self.opened).as_secs();
        let largest_round = 600 + 21 * hosts;
        if self.frames > most_frames {
            Some(format!(
                "has sent {} frames, where only {signed} were ever signed, on one connection",
                self.frames
            ))
        } else if self.queued > QUEUED_ROUNDS * hosts * largest_round {
            Some(format!("has {} bytes on their way", self.queued))
        } else {
            None
        }
    }
}
