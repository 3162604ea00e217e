//! What the server sends to a client.

use bytes::Bytes;
use strum::{IntoStaticStr, VariantNames};

use super::answer::Answer;
use super::codec::codec;
use super::link::Prefix::U8;
use super::reader::{Decoded, Reader};
use super::writer::{Writer, Written};
use super::{
    ClientStatus, DecodeError, EncodeError, HelloAnswer, JoinAnswer, Link, LobbyCreationAnswer,
    LobbyId, LobbySummary, LoginAnswer, PeerId, Problem, PublicKey, Revision, SessionId,
    StartAnswer, UserCreationAnswer,
};

/// Set in the type of every server message, and of no client message.
pub(super) const FROM_SERVER: u8 = 0x80;

const HELLO_FROM_SERVER: u8 = 0x80;
const USER_CREATION: u8 = 0x81;
const LOGIN_REPLY: u8 = 0x82;
const LOBBY_CREATION: u8 = 0x83;
const LOBBY_LIST: u8 = 0x84;
const JOINED_LOBBY: u8 = 0x85;
const UPDATE_CLIENT_STATUS: u8 = 0x88;
const GAME_STARTING: u8 = 0x90;
const LOAD_GAME: u8 = 0x91;
const BEGIN_GAME: u8 = 0x92;
const NEW_PIECES: u8 = 0x93;

/// A message from the server to a client.
#[derive(Clone, Debug, PartialEq, Eq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
#[non_exhaustive]
pub enum ServerMessage {
    /// An empty frame. The specification asks only clients to send it.
    KeepAlive,
    /// Answers a client's hello.
    #[strum(serialize = "HELLO_FROM_SERVER")]
    Hello {
        /// Whether the client is welcome.
        answer: HelloAnswer,
        /// The key to encrypt passwords with. A refusal has one too.
        public_key: PublicKey,
        /// A greeting, or the reason for a refusal.
        message: String,
    },
    /// Answers CREATE_USER.
    UserCreation {
        /// Whether the account was made.
        answer: UserCreationAnswer,
    },
    /// Answers LOGIN.
    LoginReply {
        /// Whether the client is logged in.
        answer: LoginAnswer,
    },
    /// Answers CREATE_LOBBY. A refusal has the ids too, as zeros.
    LobbyCreation {
        /// Whether the lobby was made.
        answer: LobbyCreationAnswer,
        /// The new lobby.
        lobby_id: LobbyId,
        /// The creator's id in it.
        peer_id: PeerId,
        /// The number that its members' signed messages carry.
        session_id: SessionId,
    },
    /// Answers GET_LOBBY_LIST.
    LobbyList {
        /// At most 255 lobbies.
        lobbies: Vec<LobbySummary>,
    },
    /// Answers JOIN_LOBBY.
    JoinedLobby {
        /// The lobby that was asked for.
        lobby_id: LobbyId,
        /// Whether the client is in.
        answer: JoinAnswer,
    },
    /// Tells a lobby that a member came or went.
    UpdateClientStatus {
        /// The lobby.
        lobby_id: LobbyId,
        /// The member.
        peer_id: PeerId,
        /// What became of it.
        status: ClientStatus,
    },
    /// Answers START_GAME.
    GameStarting {
        /// Whether the game will load.
        answer: StartAnswer,
    },
    /// Tells a lobby to get ready.
    LoadGame {
        /// The ids of the first pieces.
        pieces: Vec<u8>,
    },
    /// Starts round 0.
    BeginGame,
    /// Gives more of the piece sequence.
    NewPieces {
        /// The number of the first of these pieces.
        offset: u32,
        /// Their ids.
        pieces: Vec<u8>,
    },
}

codec!(ServerMessage, Link::Server);

impl ServerMessage {
    pub(super) fn read(r: &mut Reader<'_>, kind: Option<u8>) -> Decoded<Self> {
        let Some(kind) = kind else { return Ok(Self::KeepAlive) };
        Ok(match kind {
            HELLO_FROM_SERVER => Self::Hello {
                answer: HelloAnswer::read(r)?,
                public_key: PublicKey::read(r)?,
                message: r.text("message", r.last_prefix())?,
            },
            USER_CREATION => Self::UserCreation { answer: UserCreationAnswer::read(r)? },
            LOGIN_REPLY => Self::LoginReply { answer: LoginAnswer::read(r)? },
            LOBBY_CREATION => Self::LobbyCreation {
                answer: LobbyCreationAnswer::read(r)?,
                lobby_id: LobbyId(r.u32("lobby_id")?),
                peer_id: PeerId(r.since_1_2(|r| r.u8("peer_id"))?),
                session_id: SessionId(r.u64("session_id")?),
            },
            LOBBY_LIST => Self::LobbyList { lobbies: r.list("lobbies", LobbySummary::read)? },
            JOINED_LOBBY => Self::JoinedLobby {
                lobby_id: LobbyId(r.since_1_2(|r| r.u32("lobby_id"))?),
                answer: JoinAnswer::read(r)?,
            },
            UPDATE_CLIENT_STATUS if r.is_1_1() => Self::UpdateClientStatus {
                lobby_id: LobbyId::default(),
                peer_id: PeerId(r.u8("peer_id")?),
                status: ClientStatus::read(r)?,
            },
            UPDATE_CLIENT_STATUS => {
                let lobby_id = LobbyId(r.u32("lobby_id")?);
                // The peer id stands between the status and its payload.
                let (offset, code) = (r.offset(), r.u8("status")?);
                let peer_id = PeerId(r.u8("peer_id")?);
                let status = ClientStatus::read_payload(code, offset, r)?;
                Self::UpdateClientStatus { lobby_id, peer_id, status }
            }
            GAME_STARTING => Self::GameStarting { answer: StartAnswer::read(r)? },
            LOAD_GAME => Self::LoadGame { pieces: read_pieces(r)? },
            BEGIN_GAME => Self::BeginGame,
            NEW_PIECES => Self::NewPieces { offset: r.u32("offset")?, pieces: read_pieces(r)? },
            _ => return Err(r.refuse_code("type", Problem::UnknownCode(kind))),
        })
    }

    fn write(&self, w: &mut Writer) -> Written {
        match self {
            Self::KeepAlive => {}
            Self::Hello { answer, public_key, message } => {
                public_key.write(w.u8(HELLO_FROM_SERVER).u8(answer.code()))?;
                w.sized("message", w.last_prefix(), message)?;
            }
            Self::UserCreation { answer } => {
                w.u8(USER_CREATION).u8(answer.code());
            }
            Self::LoginReply { answer } => {
                w.u8(LOGIN_REPLY).u8(answer.code());
                if let LoginAnswer::Success(display_name) = answer {
                    w.sized("display_name", U8, display_name)?;
                }
            }
            Self::LobbyCreation { answer, lobby_id, peer_id, session_id } => {
                w.u8(LOBBY_CREATION).u8(answer.code());
                w.u32(lobby_id.0).since_1_2(|w| w.u8(peer_id.0)).u64(session_id.0);
            }
            Self::LobbyList { lobbies } => {
                w.u8(LOBBY_LIST).count("lobbies", lobbies.len())?;
                lobbies.iter().try_for_each(|lobby| lobby.write(w))?;
            }
            Self::JoinedLobby { lobby_id, answer } => {
                w.u8(JOINED_LOBBY).since_1_2(|w| w.u32(lobby_id.0)).u8(answer.code());
                if let JoinAnswer::Success(lobby) = answer {
                    lobby.write(w)?;
                }
            }
            Self::UpdateClientStatus { lobby_id, peer_id, status } => {
                w.u8(UPDATE_CLIENT_STATUS);
                if w.is_1_1() {
                    w.u8(peer_id.0).u8(status.code());
                } else {
                    w.u32(lobby_id.0).u8(status.code()).u8(peer_id.0);
                }
                if let ClientStatus::Joined(profile) = status {
                    profile.write(w)?;
                }
            }
            Self::GameStarting { answer } => {
                w.u8(GAME_STARTING).u8(answer.code());
            }
            Self::LoadGame { pieces } => w.u8(LOAD_GAME).sized("pieces", U8, pieces)?,
            Self::BeginGame => {
                w.u8(BEGIN_GAME);
            }
            Self::NewPieces { offset, pieces } => {
                w.u8(NEW_PIECES).u32(*offset).sized("pieces", U8, pieces)?;
            }
        }
        Ok(())
    }
}

fn read_pieces(r: &mut Reader<'_>) -> Decoded<Vec<u8>> {
    r.list("pieces", |r| r.u8("pieces"))
}
