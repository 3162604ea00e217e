//! What peers send to each other.

use bytes::Bytes;
use strum::{IntoStaticStr, VariantNames};

use super::codec::codec;
use super::link::Prefix::U16;
use super::reader::{Decoded, Reader};
use super::writer::{Writer, Written};
use super::{
    Challenge, Chat, DecodeError, EncodeError, Handshake, Link, LobbyId, PeerId, Problem, Revision,
    RoundData, Signed,
};

const CONNECTION_REQUEST: u8 = 0x00;
const CONNECTION_ACCEPTED: u8 = 0x01;
const CONNECTION_ACKNOWLEDGED: u8 = 0x02;
const HELLO_FROM_PEER: u8 = 0x00;

/// The types of the messages that both revisions have.
struct Types {
    chat_send: u8,
    round: u8,
    message_from: u8,
}

impl Types {
    const fn of(is_1_1: bool) -> Self {
        if is_1_1 {
            Self { chat_send: 0x01, round: 0x02, message_from: 0x04 }
        } else {
            Self { chat_send: 0x10, round: 0x11, message_from: 0x12 }
        }
    }
}

/// A message from one peer to another.
#[derive(Clone, Debug, PartialEq, Eq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
#[non_exhaustive]
pub enum PeerMessage {
    /// An empty frame: the peer is still there.
    KeepAlive,
    /// The dialler opens the handshake.
    ConnectionRequest(ConnectionRequest),
    /// The listener proves who it is.
    ConnectionAccepted(Signed<Handshake>),
    /// The dialler proves who it is.
    ConnectionAcknowledged(Signed<Handshake>),
    /// A line of chat.
    ChatSend(Signed<Chat>),
    /// One round of play.
    Round(Signed<RoundData>),
    /// Another peer's message, passed on.
    MessageFrom(MessageFrom),
    /// The whole handshake of 1.1.0.1: each end says who it is, and proves nothing.
    #[strum(serialize = "HELLO_FROM_PEER")]
    Hello {
        /// Who the sender claims to be.
        peer_id: PeerId,
        /// The lobby that both are in.
        lobby_id: LobbyId,
    },
}

/// The first message of a handshake. It is not signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ConnectionRequest {
    /// The lobby that both are in.
    pub lobby_id: LobbyId,
    /// The peer that dialled.
    pub initiating_peer_id: PeerId,
    /// The peer that was dialled.
    pub listening_peer_id: PeerId,
    /// The dialler's nonce.
    pub initiating_challenge: Challenge,
}

impl ConnectionRequest {
    /// What both ends sign once the listener has added its own nonce.
    pub fn accept(self, listening_challenge: Challenge) -> Handshake {
        Handshake {
            lobby_id: self.lobby_id,
            initiating_peer_id: self.initiating_peer_id,
            listening_peer_id: self.listening_peer_id,
            initiating_challenge: self.initiating_challenge,
            listening_challenge,
        }
    }

    pub(super) fn read(r: &mut Reader<'_>) -> Decoded<Self> {
        Ok(Self {
            lobby_id: LobbyId(r.u32("lobby_id")?),
            initiating_peer_id: PeerId(r.u8("initiating_peer_id")?),
            listening_peer_id: PeerId(r.u8("listening_peer_id")?),
            initiating_challenge: Challenge(r.u64("initiating_challenge")?),
        })
    }
}

/// A relayed frame. It stays as bytes, so that it can be compared and passed on as it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MessageFrom {
    /// The claimed author. No signature covers this field.
    pub from: PeerId,
    /// The author's whole frame, header included.
    pub frame: Bytes,
}

impl MessageFrom {
    /// Decodes the relayed frame. This cannot fail if `self` came from decoding.
    pub fn inner(&self) -> Result<PeerMessage, DecodeError> {
        self.inner_as(Revision::V1_2_0_1)
    }

    /// Decodes the relayed frame as one of `revision`.
    pub fn inner_as(&self, revision: Revision) -> Result<PeerMessage, DecodeError> {
        read_inner(&mut Reader::new(&self.frame, revision))
    }
}

fn read_inner(r: &mut Reader<'_>) -> Decoded<PeerMessage> {
    r.frame(Link::Peer, |r, kind| match kind {
        Some(kind) if kind == Types::of(r.is_1_1()).message_from => {
            Err(r.refuse_code("type", Problem::Nested))
        }
        _ => PeerMessage::read(r, kind),
    })
}

codec!(PeerMessage, Link::Peer);

impl PeerMessage {
    pub(super) fn read(r: &mut Reader<'_>, kind: Option<u8>) -> Decoded<Self> {
        let Some(kind) = kind else { return Ok(Self::KeepAlive) };
        let types = Types::of(r.is_1_1());
        Ok(match kind {
            _ if kind == types.chat_send => Self::ChatSend(Signed::read_chat(r)?),
            _ if kind == types.round => {
                Self::Round(Signed::read_signature_first(r, RoundData::read)?)
            }
            _ if kind == types.message_from => Self::MessageFrom(MessageFrom {
                from: PeerId(r.u8("from_peer_id")?),
                frame: r.enclosed("inner", U16, |r| read_inner(r).map(drop))?,
            }),
            HELLO_FROM_PEER if r.is_1_1() => Self::Hello {
                peer_id: PeerId(r.u8("peer_id")?),
                lobby_id: LobbyId(r.u32("lobby_id")?),
            },
            CONNECTION_REQUEST => Self::ConnectionRequest(ConnectionRequest::read(r)?),
            CONNECTION_ACCEPTED => {
                Self::ConnectionAccepted(Signed::read_signature_last(r, Handshake::read)?)
            }
            CONNECTION_ACKNOWLEDGED => {
                Self::ConnectionAcknowledged(Signed::read_signature_last(r, Handshake::read)?)
            }

            _ => return Err(r.refuse_code("type", Problem::UnknownCode(kind))),
        })
    }

    fn write(&self, w: &mut Writer) -> Written {
        let types = Types::of(w.is_1_1());
        if let Self::ConnectionRequest(_)
        | Self::ConnectionAccepted(_)
        | Self::ConnectionAcknowledged(_) = self
        {
            w.only_in(Revision::V1_2_0_1, self.name())?;
        }
        match self {
            Self::KeepAlive => Ok(()),
            Self::Hello { peer_id, lobby_id } => {
                w.only_in(Revision::V1_1_0_1, self.name())?;
                w.u8(HELLO_FROM_PEER).u8(peer_id.0).u32(lobby_id.0);
                Ok(())
            }
            Self::ConnectionRequest(request) => {
                w.u8(CONNECTION_REQUEST).u32(request.lobby_id.0);
                w.u8(request.initiating_peer_id.0).u8(request.listening_peer_id.0);
                w.u64(request.initiating_challenge.0);
                Ok(())
            }
            Self::ConnectionAccepted(signed) => {
                signed.write_signature_last(w.u8(CONNECTION_ACCEPTED))
            }
            Self::ConnectionAcknowledged(signed) => {
                signed.write_signature_last(w.u8(CONNECTION_ACKNOWLEDGED))
            }
            Self::ChatSend(signed) => signed.write_chat(w.u8(types.chat_send)),
            Self::Round(signed) => signed.write_signature_first(w.u8(types.round)),
            Self::MessageFrom(relayed) => {
                relayed.inner_as(w.revision()).map_err(EncodeError::BadInnerFrame)?;
                w.u8(types.message_from).u8(relayed.from.0).sized("inner", U16, &relayed.frame)
            }
        }
    }
}
