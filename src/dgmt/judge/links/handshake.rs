//! An honest host keeps a link only if the handshake that it read was sound.

use std::collections::{BTreeMap, BTreeSet};

use super::{INVARIANT, Links};
use crate::dgmt::judge::conformance::is_handshake;
use crate::dgmt::judge::history::History;
use crate::dgmt::judge::rule::{Basis, Breach, Verdict};
use crate::dgmt::judge::stays::Stay;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::{ConnectionRequest, Handshake, PeerId, PeerMessage, Signed};
use crate::sim::{ConnectionId, HostId, Packet};
use crate::time::Time;

/// Where one end stands before its link is up.
#[derive(Clone, Copy)]
enum Step {
    Dialled,
    Listening,
    Requested(ConnectionRequest),
    Heard(ConnectionRequest),
    Accepted(Handshake),
}

#[derive(Default)]
pub(super) struct Handshakes {
    steps: BTreeMap<(ConnectionId, HostId), Step>,
    challenges: BTreeSet<(HostId, u64)>,
    /// The ends that must close before this moment is over, and why.
    doomed: BTreeMap<(ConnectionId, HostId), (HostId, Basis, &'static str)>,
}

impl Handshakes {
    pub(super) fn open(&mut self, connection: ConnectionId, from: HostId, to: HostId) {
        if to != SERVER {
            self.steps
                .extend([((connection, from), Step::Dialled), ((connection, to), Step::Listening)]);
        }
    }

    pub(super) fn close(&mut self, connection: ConnectionId, host: HostId) {
        self.steps.remove(&(connection, host));
        self.doomed.remove(&(connection, host));
    }
}

impl Links {
    /// An honest host sends a message that may be part of a handshake.
    pub(in crate::dgmt::judge) fn shakes(
        &mut self,
        packet: Packet<'_>,
        message: &PeerMessage,
        history: &History,
    ) -> Verdict {
        let Some(step) = self.handshakes.steps.get_mut(&(packet.connection, packet.from)) else {
            return Ok(());
        };
        let Some(stay) = history.stays.of(packet.from) else { return Ok(()) };
        let (is_sound, challenge) = match (*step, message) {
            (Step::Dialled, PeerMessage::ConnectionRequest(request)) => {
                *step = Step::Requested(*request);
                let is_there = stay
                    .fellows
                    .get(&request.listening_peer_id)
                    .is_none_or(|it| it.host == Some(packet.to));
                (
                    is_there
                        && (request.lobby_id, request.initiating_peer_id) == (stay.lobby, stay.me),
                    request.initiating_challenge,
                )
            }
            (Step::Heard(request), PeerMessage::ConnectionAccepted(signed)) => {
                let terms = *signed.body();
                *step = Step::Accepted(terms);
                (terms == request.accept(terms.listening_challenge), terms.listening_challenge)
            }
            _ => return Ok(()),
        };
        let flaw = match (is_sound, self.handshakes.challenges.insert((packet.from, challenge.0))) {
            (false, _) => "whose ids or challenge are not those of this link",
            (_, false) => "with a challenge that it has used before",
            _ => return Ok(()),
        };
        let text = format!(
            "{} sends {} a {} {flaw}",
            host_name(packet.from),
            host_name(packet.to),
            packet.message
        );
        Err(Breach::new(INVARIANT, Basis::Spec("4.1"), &[packet.from, packet.to], text))
    }

    /// An honest host reads a frame from a peer, which is `message` if it has been decoded.
    pub(in crate::dgmt::judge) fn hears(
        &mut self,
        now: Time,
        packet: Packet<'_>,
        message: Option<&PeerMessage>,
        history: &History,
    ) {
        let (key, host) = ((packet.connection, packet.to), packet.to);
        let (Some(link), Some(stay)) =
            (self.all.get_mut(key.0.0).and_then(Option::as_mut), history.stays.of(host))
        else {
            return;
        };
        let outcome =
            match self.handshakes.steps.get_mut(&key).filter(|_| link.end(host).peer.is_none()) {
                Some(step) => advance(step, message, packet.from, stay, history)
                    .map_err(|flaw| (Basis::Spec("4.1"), flaw)),
                None if packet.message == "JUNK" && history.is_ours(host) => {
                    Err((Basis::Ours, "a malformed frame"))
                }
                None if is_handshake(packet.message) && history.is_ours(host) => {
                    Err((Basis::Ours, "a handshake after the one that was done"))
                }
                None => Ok(None),
            };
        match outcome {
            Ok(None) => {}
            Ok(Some(peer)) => {
                let end = link.end_mut(host);
                (end.peer, end.last_sent) =
                    (Some((peer, stay.entered)), history.conditions.local(host, now));

                self.handshakes.steps.remove(&key);
            }
            Err((basis, flaw)) => {
                self.handshakes.steps.remove(&key);
                self.handshakes.doomed.entry(key).or_insert((packet.from, basis, flaw));
            }
        }
    }

    pub(in crate::dgmt::judge) fn end_moment(&mut self) -> Verdict {
        let Some(((_, host), (from, basis, flaw))) = self.handshakes.doomed.pop_first() else {
            return Ok(());
        };
        let text =
            format!("{} keeps a link on which {} sent {flaw}", host_name(host), host_name(from));
        Err(Breach::new(INVARIANT, basis, &[host, from], text))
    }
}

/// Gives the peer once the link is up, or says what was wrong with the frame.
fn advance(
    step: &mut Step,
    message: Option<&PeerMessage>,
    from: HostId,
    stay: &Stay,
    history: &History,
) -> Result<Option<PeerId>, &'static str> {
    let proves = |peer: PeerId, terms: Handshake, signed: &Signed<Handshake>| match stay
        .fellows
        .get(&peer)
    {
        _ if *signed.body() != terms => Err("a handshake that is not the one under way"),
        Some(fellow) if !history.verifies(&fellow.key, signed) => {
            Err("a handshake with a false signature")
        }
        Some(_) => Ok(Some(peer)),
        None => Err("the handshake of someone who is no member"),
    };
    match (*step, message) {
        (Step::Listening, Some(&PeerMessage::ConnectionRequest(request))) => {
            *step = Step::Heard(request);
            let is_for_it = (request.lobby_id, request.listening_peer_id) == (stay.lobby, stay.me);
            (is_for_it && stay.fellows.contains_key(&request.initiating_peer_id))
                .then_some(None)
                .ok_or("a request with a wrong lobby or peer id")
        }
        (Step::Requested(request), Some(PeerMessage::ConnectionAccepted(signed))) => proves(
            request.listening_peer_id,
            request.accept(signed.body().listening_challenge),
            signed,
        ),
        (Step::Accepted(terms), Some(PeerMessage::ConnectionAcknowledged(signed))) => {
            proves(terms.initiating_peer_id, terms, signed)
        }
        (Step::Listening | Step::Dialled, Some(&PeerMessage::Hello { peer_id, lobby_id })) => {
            let is_expected = stay
                .fellows
                .get(&peer_id)
                .is_some_and(|it| matches!(step, Step::Listening) || it.host == Some(from));
            (is_expected && lobby_id == stay.lobby)
                .then_some(Some(peer_id))
                .ok_or("a hello with a wrong lobby or peer id")
        }
        _ => Err("something else than the next step of the handshake"),
    }
}
