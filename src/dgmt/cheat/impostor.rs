//! Opening a link in another member's name.

use super::forgery::encode;
use crate::dgmt::client::Kit;
use crate::dgmt::peer::Peer;
use crate::dgmt::wire::{Challenge, ConnectionRequest, Framer, Link, LobbyId, PeerMessage};
use crate::node::{Input, LinkId, Outputs};

/// A link to the newest other member, on which the cheat claims to be the oldest.
pub(super) struct Disguise {
    link: LinkId,
    framer: Framer,
    claim: ConnectionRequest,
}

impl Disguise {
    /// `None` unless there are two others.
    pub(super) fn dial(peer: &Peer, out: &mut Outputs) -> Option<Self> {
        let mut others = peer.others();
        let (victim, dupe) = (others.next()?, others.next_back()?);
        let claim = ConnectionRequest {
            lobby_id: peer.lobby(),
            initiating_peer_id: victim,
            listening_peer_id: dupe,
            initiating_challenge: Challenge(0),
        };
        Some(Self {
            link: out.dial(peer.address_of(dupe)?),
            framer: Framer::new(Link::Peer),
            claim,
        })
    }

    pub(super) fn lobby(&self) -> LobbyId {
        self.claim.lobby_id
    }

    /// Answers what happens on its link. It has only its own key to sign with.
    pub(super) fn handle(&mut self, kit: &mut Kit, input: Input<'_>, out: &mut Outputs) {
        match input {
            Input::Connected(link) if link == self.link => {
                let opening = if kit.revision.authenticates_links() {
                    PeerMessage::ConnectionRequest(self.claim)
                } else {
                    PeerMessage::Hello {
                        peer_id: self.claim.initiating_peer_id,
                        lobby_id: self.lobby(),
                    }
                };
                out.send(link, encode(kit, opening));
            }
            Input::Received(link, bytes) if link == self.link => {
                self.framer.push(bytes);
                while let Ok(Some(frame)) = self.framer.next_frame() {
                    if let Ok(PeerMessage::ConnectionAccepted(terms)) =
                        PeerMessage::decode_as(&frame, kit.revision)
                    {
                        let last_word =
                            PeerMessage::ConnectionAcknowledged(kit.sign(terms.into_body()));
                        out.send(link, encode(kit, last_word));
                    }
                }
            }
            _ => {}
        }
    }
}
