//! The three-way handshake, in which each end signs the other's challenge; and the exchange of
//! hellos that 1.1.0.1 has in its place, in which each end takes the other's word.

use rand::RngExt;

use super::roster::Roster;
use crate::dgmt::client::Kit;
use crate::dgmt::wire::{Challenge, ConnectionRequest, Handshake, PeerId, PeerMessage, Signed};

/// Where one end of a link stands before it is authenticated.
#[derive(Clone, Copy, Debug)]
pub(super) enum Shaking {
    Dialling(PeerId),
    Requested(ConnectionRequest),
    Greeted(PeerId),
    Listening,
    Accepted(Handshake),
}

pub(super) enum Step {
    Reply(Shaking, PeerMessage),
    /// The other end is this peer. There may be a last word to send.
    Done(PeerId, Option<PeerMessage>),
    Fail,
}

impl Shaking {
    /// Whom this end dialled, if it is the dialler.
    pub(super) fn dialled(self) -> Option<PeerId> {
        match self {
            Self::Dialling(peer) | Self::Greeted(peer) => Some(peer),
            Self::Requested(request) => Some(request.listening_peer_id),
            Self::Listening | Self::Accepted(_) => None,
        }
    }

    pub(super) fn connected(self, kit: &mut Kit, roster: &Roster) -> Step {
        let Self::Dialling(peer) = self else { return Step::Fail };
        if !kit.revision.authenticates_links() {
            return Step::Reply(Self::Greeted(peer), hello(roster));
        }
        let request = ConnectionRequest {
            lobby_id: roster.lobby,
            initiating_peer_id: roster.me,
            listening_peer_id: peer,
            initiating_challenge: Challenge(kit.challenges.random()),
        };
        Step::Reply(Self::Requested(request), PeerMessage::ConnectionRequest(request))
    }

    pub(super) fn receive(self, message: PeerMessage, kit: &mut Kit, roster: &Roster) -> Step {
        let is_from =
            |peer: PeerId, signed: &Signed<Handshake>| roster.vouches(&kit.crypto, peer, signed);
        match (self, message) {
            (Self::Listening, PeerMessage::ConnectionRequest(request))
                if (request.lobby_id, request.listening_peer_id) == (roster.lobby, roster.me)
                    && roster.others.contains_key(&request.initiating_peer_id) =>
            {
                let terms = request.accept(Challenge(kit.challenges.random()));
                Step::Reply(Self::Accepted(terms), PeerMessage::ConnectionAccepted(kit.sign(terms)))
            }
            (Self::Requested(request), PeerMessage::ConnectionAccepted(signed))
                if *signed.body() == request.accept(signed.body().listening_challenge)
                    && is_from(request.listening_peer_id, &signed) =>
            {
                let last_word = PeerMessage::ConnectionAcknowledged(kit.sign(*signed.body()));
                Step::Done(request.listening_peer_id, Some(last_word))
            }
            (Self::Accepted(terms), PeerMessage::ConnectionAcknowledged(signed))
                if *signed.body() == terms && is_from(terms.initiating_peer_id, &signed) =>
            {
                Step::Done(terms.initiating_peer_id, None)
            }
            (Self::Listening, PeerMessage::Hello { peer_id, lobby_id })
                if lobby_id == roster.lobby && roster.others.contains_key(&peer_id) =>
            {
                Step::Done(peer_id, Some(hello(roster)))
            }
            (Self::Greeted(peer), PeerMessage::Hello { peer_id, lobby_id })
                if (peer_id, lobby_id) == (peer, roster.lobby) =>
            {
                Step::Done(peer, None)
            }
            _ => Step::Fail,
        }
    }
}

fn hello(roster: &Roster) -> PeerMessage {
    PeerMessage::Hello { peer_id: roster.me, lobby_id: roster.lobby }
}
