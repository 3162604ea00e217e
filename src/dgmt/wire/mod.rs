//! The messages of DGMT revisions 1.2.0.1 and 1.1.0.1, and their bytes.
//!
//! A [`Framer`] cuts a stream into frames. [`ClientMessage`], [`ServerMessage`] and [`PeerMessage`]
//! each decode and encode one whole frame, and [`Frame`] decodes one whose sender is not known.
//! The codec checks structure alone: whether a key is strong, a name valid or a move legal is for
//! its caller to judge.
//!
//! `encode`, `decode` and `fields` speak 1.2.0.1, and their `_as` forms any [`Revision`]. A field
//! that a revision lacks is left out of its frames, and is zero or empty when they are read.
//!
//! ```
//! use mindtris_sim::dgmt::wire::{ClientMessage, Framer, Link, Revision};
//!
//! let hello = ClientMessage::Hello { version: Revision::V1_2_0_1.version() };
//! let bytes = hello.encode()?;
//! assert_eq!(&bytes[..], b"DGMT\x00\x0b\x00\x01\x02\x00\x01");
//!
//! let mut framer = Framer::new(Link::Server);
//! framer.push(&bytes[..5]);
//! assert_eq!(framer.next_frame()?, None);
//! framer.push(&bytes[5..]);
//! let frame = framer.next_frame()?.expect("the frame is whole");
//! assert_eq!(ClientMessage::decode(&frame)?, hello);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answer;
mod client;
mod codec;
mod error;
mod frame;
mod framer;
mod json;
mod key;
mod link;
mod lobby;
pub(crate) mod parts;
mod peer;
mod reader;
mod recall;
mod revision;
mod sealed;
mod server;
mod signed;
mod values;
mod writer;

pub use answer::{
    ClientStatus, HelloAnswer, JoinAnswer, LoadAnswer, LobbyCreationAnswer, LoginAnswer,
    StartAnswer, UserCreationAnswer,
};
pub use client::{ClientMessage, MAX_EMAIL_LEN, PlayerResult};
pub use error::{DecodeError, EncodeError, Problem};
pub use frame::{Frame, Mask};
pub use framer::Framer;
pub use key::PublicKey;
pub use link::{Link, MAX_FRAME_LEN};
pub use lobby::{JoinedLobby, LobbySummary, Member, Profile};
pub use peer::{ConnectionRequest, MessageFrom, PeerMessage};
pub(crate) use recall::Recall;
pub use revision::{Revision, UnknownRevision, Version};
pub(crate) use sealed::{Login, Registration, open_password, password_block};
pub use server::ServerMessage;
pub use signed::{Chat, Handshake, Move, PeerHash, RoundData, Signable, Signed};
pub use values::{Challenge, LobbyId, PeerId, RoundHash, SessionId};
