//! Handshakes are sound and checked. Links come up, are kept alive, and are closed when their time is over.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::dgmt::Topology;
use crate::dgmt::judge::facts::handshake::{Bond, Step};
use crate::dgmt::judge::facts::links::{Contact, Link};
use crate::dgmt::judge::facts::states::Stage;
use crate::dgmt::judge::facts::stays::Stay;
use crate::dgmt::judge::facts::weather::Need;
use crate::dgmt::judge::rules::{
    EARLY_KEEP_ALIVE, FRESH_CHALLENGE, HANDSHAKE_CHECKED, HANDSHAKE_TERMS, KEEP_ALIVE,
    LINKS_COME_UP, LINKS_RELEASED,
};
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::{Challenge, PeerMessage};
use crate::sim::{ConnectionId, Happening, HostId, Packet, Rule, Verdicts};
use crate::time::Time;

/// The specification's 60 s, and a little for a timer that is late.
const LONGEST_QUIET: Duration = Duration::from_secs(63);
/// After a longer quiet, a delay of 15 s is enough to get a client dropped.
const RISKY_QUIET: Duration = Duration::from_secs(45);
const TIME_TO_CLOSE: Duration = Duration::from_secs(15);
const TIME_TO_LINK: Duration = Duration::from_secs(30);
/// Three challenges in a row that lie this close together come from a counter or a clock.
const GUESSABLE: u64 = 1 << 16;

#[derive(Default)]
pub(crate) struct Upkeep {
    challenges: BTreeSet<(HostId, u64)>,
    /// Each host's last two.
    latest: BTreeMap<HostId, [Option<u64>; 2]>,
    /// Since when two hosts have lacked a link that they should have, and could.
    missing: BTreeMap<[HostId; 2], Time>,
}

impl Check for Upkeep {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        match event {
            Event::PeerSends(packet, message) => {
                if let Some(link) = facts.links.get(packet.connection)
                    && !matches!(link.end(packet.from).step, Step::Up(_))
                    && facts.is_honest(packet.from)
                {
                    self.shakes(packet, message, link, facts, verdicts);
                }
            }
            Event::Other(Happening::Close { connection, host, .. }) => {
                closes(connection, host, facts, verdicts)
            }
            _ => {}
        }
    }

    fn sweep(&mut self, facts: &Facts, verdicts: &mut Verdicts) {
        for host in facts.honest_players() {
            for (connection, link) in facts.links.open_at(host).filter(|(_, it)| !it.is_reset) {
                is_kept_up(connection, link, host, facts, verdicts);
            }
        }
        // In 1.1.0.1 anyone can take a link's place.
        if facts.settings.topology.unwrap_or_default() == Topology::Mesh
            && facts.settings.revision.authenticates_links()
            && facts.defences.has(Defence::HandshakeTimeout)
        {
            self.finds_missing_links(facts, verdicts);
        }
    }
}

/// `what` has `{}` for the other host.
#[inline]
fn require(
    rule: &'static Rule,
    [host, other]: [HostId; 2],
    holds: bool,
    what: impl FnOnce() -> String,
    verdicts: &mut Verdicts,
) {
    verdicts.require(rule, &[host, other], holds, || {
        format!("{} {}", host_name(host), what().replace("{}", &host_name(other)))
    });
}

impl Upkeep {
    fn shakes(
        &mut self,
        packet: Packet<'_>,
        message: &PeerMessage,
        link: &Link,
        facts: &Facts,
        verdicts: &mut Verdicts,
    ) {
        let (ends, end) = ([packet.from, packet.to], link.end(packet.from));
        // What was sound and came before the false frame may still be answered.
        let owes_an_answer = matches!(end.step, Step::Heard(_) | Step::Answering(..));
        if let Some(refusal) = end.refusal.as_ref().filter(|_| !owes_an_answer) {
            let what = || format!("goes on with a link on which {{}} sent {}", refusal.flaw);
            return require(&HANDSHAKE_CHECKED, ends, false, what, verdicts);
        }
        // A dial may be answered only after its host has moved to another lobby.
        let stay = facts.stays.latest(packet.from).filter(|stay| stay.entered <= link.dialled);
        let (is_sound, challenge) = match (end.step, message) {
            (Step::Dialled, PeerMessage::ConnectionRequest(it)) => {
                let fits = |stay: &Stay| {
                    (it.lobby_id, it.initiating_peer_id) == (stay.lobby, stay.me)
                        && stay.holders(it.listening_peer_id).any(|it| it.host == Some(packet.to))
                };
                (stay.is_none_or(fits), Some(it.initiating_challenge))
            }
            (Step::Heard(request), PeerMessage::ConnectionAccepted(signed)) => {
                let own = signed.body().listening_challenge;
                (*signed.body() == request.accept(own), Some(own))
            }
            (Step::Answering(_, Some(terms)), PeerMessage::ConnectionAcknowledged(signed)) => {
                (*signed.body() == terms, None)
            }
            (_, &PeerMessage::Hello { peer_id, lobby_id }) => {
                (stay.is_none_or(|stay| (lobby_id, peer_id) == (stay.lobby, stay.me)), None)
            }
            _ => return,
        };
        let sends = |flaw: &str| format!("sends {{}} a {} {flaw}", packet.message);
        let what = || sends("whose ids or challenge are not those of this link");
        require(&HANDSHAKE_TERMS, ends, is_sound, what, verdicts);
        if let Some(challenge) = challenge {
            let flaw = self.stale(packet.from, challenge);
            let what = || sends(flaw.unwrap_or_default());
            require(&FRESH_CHALLENGE, ends, flaw.is_none(), what, verdicts);
        }
    }

    fn stale(&mut self, host: HostId, Challenge(new): Challenge) -> Option<&'static str> {
        let latest = self.latest.entry(host).or_default();
        let [first, second] = std::mem::replace(latest, [latest[1], Some(new)]);
        // A program may write its counter in either order of bytes.
        let is_near = |old: Option<u64>| {
            old.is_some_and(|old| {
                old.abs_diff(new).min(old.swap_bytes().abs_diff(new.swap_bytes())) < GUESSABLE
            })
        };
        if !self.challenges.insert((host, new)) {
            return Some("with a challenge that it has used before");
        }
        (is_near(first) && is_near(second))
            .then_some("with a challenge that can be guessed from its last two")
    }

    fn finds_missing_links(&mut self, facts: &Facts, verdicts: &mut Verdicts) {
        let (Facts { now, weather, .. }, was_missing) = (facts, std::mem::take(&mut self.missing));
        let able = |host| {
            let is_able = facts.is_honest(host) && weather.disables(host, *now).is_none();
            facts.stays.of(host).filter(|_| is_able)
        };
        for (host, stay) in facts.settings.bot_hosts().filter_map(|it| Some((it, able(it)?))) {
            let contacts = facts.links.contacts(host, None, *now);
            for (&peer, fellow) in stay.fellows.range(stay.me..) {
                let Some(other) = fellow.host else { continue };
                if contacts[other.0] != Contact::None {
                    verdicts.judge(&LINKS_COME_UP, &[host], None);
                    continue;
                }
                let knows_it = |it: &Stay| {
                    (it.session, it.me) == (stay.session, peer) && it.fellows.contains_key(&stay.me)
                };
                let ends = [host, other];
                if able(other).is_some_and(knows_it)
                    && weather.separates(ends, Need::Meet, *now).is_none()
                {
                    let since = was_missing.get(&ends).map_or(*now, |it| stay.entered.max(*it));
                    self.missing.insert(ends, since);
                    if *now - since > weather.allowance(TIME_TO_LINK, &ends) {
                        let waited = (*now - since).as_secs();
                        let what = || {
                            format!(
                                "has had no link to {{}} for {waited} s, with nothing in the way"
                            )
                        };
                        require(&LINKS_COME_UP, ends, false, what, verdicts);
                    }
                }
            }
        }
    }
}

/// Since when, by its waking time, `host` has known that a link is of no more use.
fn stale_since(bond: Bond, host: HostId, facts: &Facts) -> Option<Time> {
    let stay = facts.stays.latest(host)?;
    (stay.session != bond.session || stay.has_lost(bond.peer)).then_some(stay.changed.waking)
}

fn is_kept_up(
    connection: ConnectionId,
    link: &Link,
    host: HostId,
    facts: &Facts,
    verdicts: &mut Verdicts,
) {
    let (end, ends, waking) = (link.end(host), [host, link.other(host)], verdicts.waking(host));
    if let Some(refusal) = end.refusal.as_ref().filter(|it| waking - it.since > TIME_TO_CLOSE) {
        let what = || format!("keeps a link on which {{}} sent {}", refusal.flaw);
        require(&HANDSHAKE_CHECKED, ends, false, what, verdicts);
    }
    let is_in_use = match end.step.bond().map(|bond| stale_since(bond, host, facts)) {
        Some(Some(since)) if waking - since > TIME_TO_CLOSE => {
            let what = || "keeps its link to {}, though one of them has left the lobby".to_owned();
            return require(&LINKS_RELEASED, ends, false, what, verdicts);
        }
        Some(stale) => stale.is_none(),
        None => facts.stays.uplink(host) == Some(connection),
    };
    if is_in_use {
        let what = || "has sent {} nothing for over 60 s".to_owned();
        require(&KEEP_ALIVE, ends, waking - end.last_sent <= LONGEST_QUIET, what, verdicts);
    }
}

/// `host` closes its end, or learns that the connection is closed.
fn closes(connection: ConnectionId, host: HostId, facts: &Facts, verdicts: &mut Verdicts) {
    let Some(link) = facts.links.get(connection) else { return };
    let (end, other) = (link.end(host), link.other(host));
    if end.refusal.is_some() {
        verdicts.judge(&HANDSHAKE_CHECKED, &[host], None);
    }
    if end.step.bond().and_then(|bond| stale_since(bond, host, facts)).is_some() {
        verdicts.judge(&LINKS_RELEASED, &[host], None);
    }
    let is_dropped_for_silence = host == SERVER
        && link.is_whole()
        && verdicts.local(SERVER) - end.last_heard > RISKY_QUIET
        && facts.stays.uplink(other) == Some(connection)
        && facts.states.on(connection).read.stage >= Stage::LoggedIn;
    if is_dropped_for_silence {
        let client = link.end(other);
        let quiet = client.probe.map_or(verdicts.waking(other) - client.last_sent, |it| it.quiet);
        verdicts.require(&EARLY_KEEP_ALIVE, &[other, SERVER], quiet <= RISKY_QUIET, || {
            let (name, quiet) = (host_name(other), quiet.as_secs_f64());
            format!(
                "the server drops {name} for silence, after it had sent nothing for {quiet:.1} s"
            )
        });
    }
}
