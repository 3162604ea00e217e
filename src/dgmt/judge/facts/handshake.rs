//! How far each end of a peer link has come with its handshake, and whether what it read was sound.

use super::Facts;
use super::stays::Stay;
use crate::dgmt::wire::{ConnectionRequest, Handshake, PeerId, PeerMessage, SessionId, Signed};
use crate::sim::{ConnectionId, HostId, Verdicts};
use crate::time::Time;

/// Who is at the other end, in which session, and since when.
#[derive(Clone, Copy)]
pub(crate) struct Bond {
    pub(crate) peer: PeerId,
    pub(crate) session: SessionId,
    pub(crate) since: Time,
}

#[derive(Clone, Copy, Default)]
pub(crate) enum Step {
    Dialled,
    #[default]
    Listening,
    /// It has sent the HELLO_FROM_PEER of 1.1.0.1.
    Greeted,
    Requested(ConnectionRequest),
    Heard(ConnectionRequest),
    Accepted(Handshake),
    /// It knows the other end, and has yet to say the last word: on these terms, or a hello.
    Answering(Bond, Option<Handshake>),
    Up(Bond),
}

/// A frame that was not the sound next step of a handshake.
pub(crate) struct Refusal {
    pub(crate) flaw: &'static str,
    /// By the reader's waking time.
    pub(crate) since: Time,
    /// A peer may keep it until the server's news of its sender has come.
    message: Option<PeerMessage>,
}

pub(crate) fn is_handshake(message: &str) -> bool {
    message.starts_with("CONNECTION_") || message == "HELLO_FROM_PEER"
}

impl Step {
    #[inline]
    pub(crate) fn bond(self) -> Option<Bond> {
        if let Self::Up(bond) | Self::Answering(bond, _) = self { Some(bond) } else { None }
    }

    pub(super) fn after_sending(self, message: &PeerMessage) -> Self {
        match (self, message) {
            (Self::Dialled, PeerMessage::Hello { .. }) => Self::Greeted,
            (Self::Dialled, PeerMessage::ConnectionRequest(request)) => Self::Requested(*request),
            (Self::Heard(_), PeerMessage::ConnectionAccepted(it)) => Self::Accepted(*it.body()),
            (Self::Answering(bond, _), _) => Self::Up(bond),
            _ => self,
        }
    }

    fn after_reading(
        self,
        message: Option<&PeerMessage>,
        from: HostId,
        stay: &Stay,
        facts: &Facts,
    ) -> Result<Self, &'static str> {
        let bond = |peer| Bond { peer, session: stay.session, since: facts.now };
        let proves = |peer: PeerId, terms: Handshake, signed: &Signed<Handshake>| {
            if *signed.body() != terms {
                Err("a handshake that is not the one under way")
            } else if stay.holders(peer).any(|it| facts.verifies(&it.key, signed)) {
                Ok(bond(peer))
            } else {
                Err("a handshake with a false signature")
            }
        };
        match (self, message) {
            (Self::Listening, Some(&PeerMessage::ConnectionRequest(it))) => {
                let is_for_it = (it.lobby_id, it.listening_peer_id) == (stay.lobby, stay.me);
                (is_for_it && stay.holders(it.initiating_peer_id).next().is_some())
                    .then_some(Self::Heard(it))
                    .ok_or("a request with a wrong lobby or peer id")
            }
            (Self::Requested(request), Some(PeerMessage::ConnectionAccepted(signed))) => {
                let terms = request.accept(signed.body().listening_challenge);
                Ok(Self::Answering(proves(request.listening_peer_id, terms, signed)?, Some(terms)))
            }
            (Self::Accepted(terms), Some(PeerMessage::ConnectionAcknowledged(signed))) => {
                proves(terms.initiating_peer_id, terms, signed).map(Self::Up)
            }
            (Self::Listening | Self::Greeted, Some(&PeerMessage::Hello { peer_id, lobby_id })) => {
                let listens = matches!(self, Self::Listening);
                let is_expected = stay.holders(peer_id).any(|it| listens || it.host == Some(from));
                let next = if listens {
                    Self::Answering(bond(peer_id), None)
                } else {
                    Self::Up(bond(peer_id))
                };
                (is_expected && lobby_id == stay.lobby)
                    .then_some(next)
                    .ok_or("a hello with a wrong lobby or peer id")
            }
            // It says nothing, so a peer may as well pass over it.
            (_, Some(PeerMessage::KeepAlive)) => Ok(self),
            _ => Err("something else than the next step of the handshake"),
        }
    }
}

impl Facts {
    /// `host` reads a frame on a link that is not up, which is `message` if it has been decoded.
    pub(super) fn shake(
        &mut self,
        (connection, host): (ConnectionId, HostId),
        message: Option<&PeerMessage>,
        clocks: &Verdicts,
    ) {
        let Some(link) = self.links.get(connection).filter(|it| it.end(host).refusal.is_none())
        else {
            return;
        };
        let stay = self.stays.latest(host).ok_or("a handshake, while it was in no lobby");
        let step = link.end(host).step;
        let next = stay.and_then(|it| step.after_reading(message, link.other(host), it, self));
        let Some(end) = self.links.get_mut(connection).map(|it| it.end_mut(host)) else { return };
        match next {
            Ok(step) => {
                (end.step, end.last_sent) = (step, clocks.waking(host));
                self.links.met.extend(step.bond().map(|bond| (host, bond.session, bond.peer)));
            }
            Err(flaw) => {
                let (since, message) = (clocks.waking(host), message.cloned());
                end.refusal = Some(Box::new(Refusal { flaw, since, message }));
            }
        }
    }

    /// `host` has had news of its lobby, which may make a handshake sound that was not.
    pub(super) fn shake_again(&mut self, host: HostId, clocks: &Verdicts) {
        let refused = self.links.open_at(host).filter(|(_, it)| it.end(host).refusal.is_some());
        for connection in refused.map(|(connection, _)| connection).collect::<Vec<_>>() {
            let link = self.links.get_mut(connection);
            if let Some(refusal) = link.and_then(|link| link.end_mut(host).refusal.take()) {
                self.shake((connection, host), refusal.message.as_ref(), clocks);
            }
        }
    }
}
