//! Honest hosts keep their traffic and their queues within bounds.

use std::time::Duration;

use crate::dgmt::judge::rules::{CONNECTIONS_BOUNDED, FRAMES_BOUNDED, QUEUE_BOUNDED, SLEEPS};
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::sim::{Happening, HostId, Packet, Rule, Verdicts};
use crate::time::Time;

/// Frames that a connection may carry each way beyond one of each signed message of its lobby.
const SPARE_FRAMES_A_HOST: u64 = 16;
const SPARE_FRAMES_A_SECOND: u64 = 10;
/// Sending everything several times over is wasteful, and no storm. Without `relay-dedup` a storm is to
/// be expected, and saved finds end at the plain bound.
const WASTE: u64 = 8;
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
pub(crate) struct Bounded {
    /// Two for each connection.
    flows: Vec<Flow>,
    /// By the host that dialled.
    connections: Vec<u64>,
}

impl Check for Bounded {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        match event.happening() {
            Some(Happening::Send(packet)) => self.sent(packet, facts, verdicts),
            Some(Happening::Receive(packet)) => {
                let flow = self.flow(packet);
                flow.queued = flow.queued.saturating_sub(packet.bytes.len() as u64);
            }
            Some(Happening::Open { connection, from, to, .. }) => {
                let (now, hosts) = (facts.now, facts.hosts());
                self.flows.resize(self.flows.len().max(2 * connection.0 + 2), Flow::default());
                self.flows[2 * connection.0..][..2].fill(Flow { opened: now, ..Flow::default() });
                self.connections.resize(hosts, 0);
                self.connections[from.0] += 1;
                let millis = now.max(verdicts.local(from)).as_millis();
                let most =
                    hosts as u64 * (SPARE_CONNECTIONS + CONNECTIONS_A_SECOND * millis / 1000);
                let excess = (self.connections[from.0] > most)
                    .then(|| format!("has made more than {most} connections, the last"));
                judge(&CONNECTIONS_BOUNDED, [from, to], excess, facts, verdicts);
            }
            _ => {}
        }
    }

    fn sweep(&mut self, facts: &Facts, verdicts: &mut Verdicts) {
        for host in (0..facts.hosts()).map(HostId) {
            verdicts.require(&SLEEPS, &[host], !verdicts.sleepless.contains(&host), || {
                let name = host_name(host);
                format!("{name} never sleeps: timer after timer leaves its deadline in the past")
            });
        }
    }
}

impl Bounded {
    #[inline]
    fn sent(&mut self, packet: Packet<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        let (hosts, flow) = (facts.hosts() as u64, self.flow(packet));
        flow.frames += 1;
        flow.queued += packet.bytes.len() as u64;
        let largest_round = 600 + 21 * hosts;
        let is_queue_long = flow.queued > QUEUED_ROUNDS * hosts * largest_round;
        if flow.frames <= flow.allowed && !is_queue_long {
            return;
        }
        let (ends, now) = ([packet.from, packet.to], facts.now);
        let (signed, gain) = if ends.contains(&SERVER) {
            // A client asks, and so is answered, by its own clock.
            (0, verdicts.local(packet.from.max(packet.to)) - now)
        } else {
            let stay = facts.stays.latest(packet.from);
            (stay.map_or(0, |it| facts.authorship.total(it.session)), Duration::ZERO)
        };
        let spare = SPARE_FRAMES_A_HOST * hosts
            + SPARE_FRAMES_A_SECOND * (now - flow.opened + gain).as_secs();
        flow.allowed =
            (signed + spare) * if facts.defences.has(Defence::RelayDedup) { WASTE } else { 1 };
        let excess = (flow.frames > flow.allowed).then(|| {
            format!(
                "has sent {} frames, where only {signed} were ever signed, on one connection",
                flow.frames
            )
        });
        judge(&FRAMES_BOUNDED, ends, excess, facts, verdicts);
        let excess = is_queue_long.then(|| format!("has {} bytes on their way", flow.queued));
        judge(&QUEUE_BOUNDED, ends, excess, facts, verdicts);
    }

    #[inline]
    fn flow(&mut self, packet: Packet<'_>) -> &mut Flow {
        if self.flows.len() < 2 * packet.connection.0 + 2 {
            self.flows.resize(2 * packet.connection.0 + 2, Flow::default());
        }
        &mut self.flows[2 * packet.connection.0 + usize::from(packet.from < packet.to)]
    }
}

/// An excess ends the run, since it could grow without end.
fn judge(
    rule: &'static Rule,
    [from, to]: [HostId; 2],
    excess: Option<String>,
    facts: &Facts,
    verdicts: &mut Verdicts,
) {
    let flaw = excess.map(|excess| format!("{} {excess} to {}", host_name(from), host_name(to)));
    // The server owes a flood of requests its answers.
    if (from != SERVER || facts.is_honest(to)) && !verdicts.judge(rule, &[from, to], flaw) {
        verdicts.halt();
    }
}
