//! The parts of peer messages that are signed.

use bytes::Bytes;

use super::link::Prefix::U16;
use super::reader::{Decoded, Reader};
use super::writer::{Writer, Written};
use super::{Challenge, EncodeError, LobbyId, PeerId, Revision, RoundHash, SessionId};

/// Something that a peer signs.
pub trait Signable {
    /// The exact bytes that the signature covers.
    fn to_bytes(&self) -> Result<Bytes, EncodeError>;

    /// The exact bytes that the signature covers in `revision`.
    fn to_bytes_as(&self, _revision: Revision) -> Result<Bytes, EncodeError> {
        self.to_bytes()
    }
}

/// A body, the bytes that it travels as, and a signature over them that nobody has checked yet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signed<T> {
    signature: Bytes,
    signed_bytes: Bytes,
    body: T,
}

impl<T: Signable> Signed<T> {
    /// Encodes `body` once, and has `sign` make the signature of those bytes.
    pub fn new(body: T, sign: impl FnOnce(&Bytes) -> Bytes) -> Result<Self, EncodeError> {
        Self::new_as(body, Revision::V1_2_0_1, sign)
    }

    /// Like [`new`](Self::new), for a frame of `revision`.
    pub fn new_as(
        body: T,
        revision: Revision,
        sign: impl FnOnce(&Bytes) -> Bytes,
    ) -> Result<Self, EncodeError> {
        let signed_bytes = body.to_bytes_as(revision)?;
        Ok(Self { signature: sign(&signed_bytes), signed_bytes, body })
    }
}

impl<T> Signed<T> {
    /// The signature.
    pub fn signature(&self) -> &Bytes {
        &self.signature
    }

    /// The bytes that the signature covers. After decoding they are a slice of the frame.
    pub fn signed_bytes(&self) -> &Bytes {
        &self.signed_bytes
    }

    /// What those bytes say.
    pub fn body(&self) -> &T {
        &self.body
    }

    /// What those bytes say, for keeping.
    pub fn into_body(self) -> T {
        self.body
    }

    pub(super) fn read_signature_first(
        r: &mut Reader<'_>,
        body: impl FnOnce(&mut Reader<'_>) -> Decoded<T>,
    ) -> Decoded<Self> {
        let signature = r.crypto("signature", U16)?;
        let (body, signed_bytes) = r.spanned(body)?;
        Ok(Self { signature, signed_bytes, body })
    }

    pub(super) fn read_signature_last(
        r: &mut Reader<'_>,
        body: impl FnOnce(&mut Reader<'_>) -> Decoded<T>,
    ) -> Decoded<Self> {
        let (body, signed_bytes) = r.spanned(body)?;
        Ok(Self { signature: r.crypto("signature", U16)?, signed_bytes, body })
    }

    pub(super) fn write_signature_first(&self, w: &mut Writer) -> Written {
        w.sized("signature", U16, &self.signature)?;
        w.raw(&self.signed_bytes);
        Ok(())
    }

    pub(super) fn write_signature_last(&self, w: &mut Writer) -> Written {
        w.raw(&self.signed_bytes).sized("signature", U16, &self.signature)
    }
}

/// What both ends of a handshake sign. The message type is not part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handshake {
    /// The lobby that both are in.
    pub lobby_id: LobbyId,
    /// The peer that dialled.
    pub initiating_peer_id: PeerId,
    /// The peer that was dialled.
    pub listening_peer_id: PeerId,
    /// The dialler's nonce.
    pub initiating_challenge: Challenge,
    /// The listener's nonce.
    pub listening_challenge: Challenge,
}

impl Handshake {
    pub(super) fn read(r: &mut Reader<'_>) -> Decoded<Self> {
        let request = super::ConnectionRequest::read(r)?;
        Ok(request.accept(Challenge(r.u64("listening_challenge")?)))
    }
}

impl Signable for Handshake {
    fn to_bytes(&self) -> Result<Bytes, EncodeError> {
        Writer::bare(|w| {
            w.u32(self.lobby_id.0).u8(self.initiating_peer_id.0).u8(self.listening_peer_id.0);
            w.u64(self.initiating_challenge.0).u64(self.listening_challenge.0);
            Ok(())
        })
    }
}

/// A line of chat.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chat {
    /// The session that it was said in. 1.1.0.1 does not carry it.
    pub session_id: SessionId,
    /// What was said.
    pub text: String,
}

impl Chat {
    pub(super) fn read(r: &mut Reader<'_>) -> Decoded<Self> {
        Ok(Self {
            session_id: SessionId(r.since_1_2(|r| r.u64("session_id"))?),
            text: r.text("text", U16)?,
        })
    }
}

impl Signed<Chat> {
    pub(super) fn read_chat(r: &mut Reader<'_>) -> Decoded<Self> {
        let mut chat = Self::read_signature_first(r, Chat::read)?;
        if r.is_1_1() {
            chat.signed_bytes = chat.signed_bytes.slice(size_of::<u16>()..);
        }
        Ok(chat)
    }

    pub(super) fn write_chat(&self, w: &mut Writer) -> Written {
        let signs_bare_text = self.signed_bytes.len() == self.body.text.len();
        w.only_in(
            if signs_bare_text { Revision::V1_1_0_1 } else { Revision::V1_2_0_1 },
            "CHAT_SEND",
        )?;
        w.sized("signature", U16, &self.signature)?;
        w.since_1_2(|w| w.u64(self.body.session_id.0)).sized("text", U16, &self.body.text)
    }
}

impl Signable for Chat {
    fn to_bytes_as(&self, revision: Revision) -> Result<Bytes, EncodeError> {
        if revision.binds_chat() { self.to_bytes() } else { Ok(self.text.clone().into()) }
    }

    fn to_bytes(&self) -> Result<Bytes, EncodeError> {
        Writer::bare(|w| w.u64(self.session_id.0).sized("text", U16, &self.text))
    }
}

/// What one player did in one round, and what it had seen of the others.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RoundData {
    /// The session that it was played in.
    pub session_id: SessionId,
    /// The round's number, from 0.
    pub round: u32,
    /// The pieces placed, in order.
    pub moves: Vec<Move>,
    /// For each player, the hash of a Round Data of theirs.
    pub hashes: Vec<PeerHash>,
}

/// The placement of one piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Move {
    /// When it was made, in milliseconds.
    pub time_ms: u32,
    /// The piece's place in the sequence, from 0.
    pub piece_number: u32,
    /// Clockwise turns from the spawn orientation.
    pub orientation: u8,
    /// The leftmost column of the piece's bounding box.
    pub x: u8,
    /// The lowest row of the piece's bounding box.
    pub y: u8,
}

/// One entry of a round's hash list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PeerHash {
    /// The author of the hashed Round Data.
    pub peer_id: PeerId,
    /// Its hash.
    pub hash: RoundHash,
}

impl RoundData {
    pub(super) fn read(r: &mut Reader<'_>) -> Decoded<Self> {
        Ok(Self {
            session_id: SessionId(r.u64("session_id")?),
            round: r.u32("round")?,
            moves: r.list("moves", |r| {
                Ok(Move {
                    time_ms: r.u32("time_ms")?,
                    piece_number: r.u32("piece_number")?,
                    orientation: r.u8("orientation")?,
                    x: r.u8("x")?,
                    y: r.u8("y")?,
                })
            })?,
            hashes: r.list("hashes", |r| {
                let peer_id = PeerId(r.u8("peer_id")?);
                Ok(PeerHash { peer_id, hash: RoundHash(r.array("hash")?) })
            })?,
        })
    }
}

impl Signable for RoundData {
    fn to_bytes(&self) -> Result<Bytes, EncodeError> {
        Writer::bare(|w| {
            w.u64(self.session_id.0).u32(self.round).count("moves", self.moves.len())?;
            for &Move { time_ms, piece_number, orientation, x, y } in &self.moves {
                w.u32(time_ms).u32(piece_number).u8(orientation).u8(x).u8(y);
            }
            w.count("hashes", self.hashes.len())?;
            for PeerHash { peer_id, hash } in &self.hashes {
                w.u8(peer_id.0).raw(&hash.0);
            }
            Ok(())
        })
    }
}
