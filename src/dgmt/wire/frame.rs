//! Any frame, as an onlooker sees it.

use std::ops::Range;

use bytes::Bytes;
use smallvec::SmallVec;
use strum::VariantNames;

use super::reader::Reader;
use super::server::FROM_SERVER;
use super::{
    ClientMessage, DecodeError, EncodeError, Link, PeerMessage, Revision, ServerMessage, answer,
    json,
};

/// A message of any of the three kinds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Frame {
    /// From a client to the server.
    Client(ClientMessage),
    /// From the server to a client.
    Server(ServerMessage),
    /// From a peer to a peer.
    Peer(PeerMessage),
}

impl Frame {
    /// The name of every message of 1.2.0.1, once each.
    pub const NAMES: &[&str] = &all_names();

    /// Every answer and status code, as (message, code, meaning).
    #[doc(hidden)]
    pub const ANSWERS: &[(&str, u8, &str)] = answer::ALL;

    /// The name of every message of `revision`, once each.
    pub fn names_in(revision: Revision) -> Vec<&'static str> {
        let mut names = Self::NAMES.to_vec();
        if !revision.authenticates_links() {
            names.retain(|name| !name.starts_with("CONNECTION_"));
            names.push("HELLO_FROM_PEER");
        }
        names
    }

    /// Reads one whole frame, telling its kind by its magic and type.
    ///
    /// A keep-alive on a server link does not say who sent it, and is taken to be the client's.
    pub fn decode(frame: &Bytes) -> Result<Self, DecodeError> {
        Self::decode_as(frame, Revision::V1_2_0_1)
    }

    /// Like [`decode`](Self::decode), for a frame of `revision`.
    pub fn decode_as(frame: &Bytes, revision: Revision) -> Result<Self, DecodeError> {
        Self::decode_masked_as(frame, revision).map(|(message, _)| message)
    }

    /// Like [`decode`](Self::decode), and also says where the keys, signatures and ciphertexts are.
    pub fn decode_masked(frame: &Bytes) -> Result<(Self, Mask), DecodeError> {
        Self::decode_masked_as(frame, Revision::V1_2_0_1)
    }

    /// Like [`decode_masked`](Self::decode_masked), for a frame of `revision`.
    pub fn decode_masked_as(
        frame: &Bytes,
        revision: Revision,
    ) -> Result<(Self, Mask), DecodeError> {
        let link = Link::of(frame);
        let mut reader = Reader::new(frame, revision);
        let message = reader.frame(link, |r, kind| Self::read(r, link, kind))?;
        Ok((message, reader.into_mask()))
    }

    pub(super) fn read(
        r: &mut Reader<'_>,
        link: Link,
        kind: Option<u8>,
    ) -> Result<Self, DecodeError> {
        match (link, kind) {
            (Link::Peer, _) => PeerMessage::read(r, kind).map(Self::Peer),
            (Link::Server, Some(FROM_SERVER..)) => ServerMessage::read(r, kind).map(Self::Server),
            (Link::Server, _) => ClientMessage::read(r, kind).map(Self::Client),
        }
    }

    /// The whole frame.
    pub fn encode(&self) -> Result<Bytes, EncodeError> {
        self.encode_as(Revision::V1_2_0_1)
    }

    /// The whole frame in `revision`.
    pub fn encode_as(&self, revision: Revision) -> Result<Bytes, EncodeError> {
        match self {
            Self::Client(message) => message.encode_as(revision),
            Self::Server(message) => message.encode_as(revision),
            Self::Peer(message) => message.encode_as(revision),
        }
    }

    /// The specification's name for the message.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Client(message) => message.name(),
            Self::Server(message) => message.name(),
            Self::Peer(message) => message.name(),
        }
    }

    /// The fields as a JSON object, in wire order. Bytes and 64-bit numbers are in hex.
    pub fn fields(&self) -> serde_json::Value {
        self.fields_as(Revision::V1_2_0_1)
    }

    /// The fields that the message has in `revision`.
    pub fn fields_as(&self, revision: Revision) -> serde_json::Value {
        match self {
            Self::Client(message) => json::client(message, revision),
            Self::Server(message) => json::server(message, revision),
            Self::Peer(message) => json::peer(message, revision),
        }
    }

    /// The answer or status code, if the message has one.
    pub fn answer(&self) -> Option<u8> {
        Some(match self {
            Self::Client(ClientMessage::LoadedGame { answer }) => answer.code(),
            Self::Server(ServerMessage::Hello { answer, .. }) => answer.code(),
            Self::Server(ServerMessage::UserCreation { answer }) => answer.code(),
            Self::Server(ServerMessage::LoginReply { answer }) => answer.code(),
            Self::Server(ServerMessage::LobbyCreation { answer, .. }) => answer.code(),
            Self::Server(ServerMessage::JoinedLobby { answer, .. }) => answer.code(),
            Self::Server(ServerMessage::UpdateClientStatus { status, .. }) => status.code(),
            Self::Server(ServerMessage::GameStarting { answer }) => answer.code(),
            _ => return None,
        })
    }
}

/// Each of the three enums starts with KEEP_ALIVE, which is listed only for the first. The
/// variants that only 1.1.0.1 has come last, and are left out.
const NAME_LISTS: [&[&str]; 3] = [
    ClientMessage::VARIANTS.split_at(ClientMessage::VARIANTS.len() - 2).0,
    ServerMessage::VARIANTS.split_at(1).1,
    PeerMessage::VARIANTS.split_at(PeerMessage::VARIANTS.len() - 1).0.split_at(1).1,
];
const NAME_COUNT: usize = NAME_LISTS[0].len() + NAME_LISTS[1].len() + NAME_LISTS[2].len();

const fn all_names() -> [&'static str; NAME_COUNT] {
    let [client, server, peer] = NAME_LISTS;
    let mut names = [""; NAME_COUNT];
    let (first, rest) = names.split_at_mut(client.len());
    let (second, third) = rest.split_at_mut(server.len());
    first.copy_from_slice(client);
    second.copy_from_slice(server);
    third.copy_from_slice(peer);
    names
}

/// Where a frame has key, signature and ciphertext bytes, those of a relayed frame included.
/// Their length fields are not part of it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Mask(SmallVec<[Range<usize>; 3]>);

impl Mask {
    /// The masked ranges, in order. They do not overlap.
    pub fn ranges(&self) -> &[Range<usize>] {
        &self.0
    }

    /// The parts of `frame` outside the mask, in order.
    ///
    /// # Panics
    /// If `frame` is shorter than the one that the mask came from.
    pub fn plain_parts<'a>(&'a self, frame: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        let starts = [0].into_iter().chain(self.0.iter().map(|range| range.end));
        let ends = self.0.iter().map(|range| range.start).chain([frame.len()]);
        starts.zip(ends).map(|(start, end)| &frame[start..end])
    }

    pub(super) fn hide(&mut self, range: Range<usize>) {
        self.0.push(range);
    }
}
