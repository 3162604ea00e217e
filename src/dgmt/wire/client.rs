//! What a client sends to the server.

use bytes::Bytes;
use strum::{IntoStaticStr, VariantNames};

use super::answer::Answer;
use super::codec::codec;
use super::link::Prefix::{self, U8, U16};
use super::reader::{Decoded, Reader, fault};
use super::writer::{Writer, Written, fit};
use super::{
    DecodeError, EncodeError, Link, LoadAnswer, LobbyId, PeerId, Problem, PublicKey, Revision,
    Version,
};

/// The longest email field, in bytes.
pub const MAX_EMAIL_LEN: usize = 320;

const HELLO_FROM_CLIENT: u8 = 0x00;
const CREATE_USER: u8 = 0x01;
const LOGIN: u8 = 0x02;
const CREATE_LOBBY: u8 = 0x03;
const GET_LOBBY_LIST: u8 = 0x04;
const JOIN_LOBBY: u8 = 0x05;
const LEAVE_LOBBY: u8 = 0x06;
const KICK_USER_FROM_LOBBY: u8 = 0x07;
const START_GAME: u8 = 0x10;
const LOADED_GAME: u8 = 0x11;
const GIVE_NEW_PIECES: u8 = 0x13;
const GAME_END: u8 = 0x14;

/// A message from a client to the server.
#[derive(Clone, Debug, PartialEq, Eq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
#[non_exhaustive]
pub enum ClientMessage {
    /// An empty frame: the client is still there.
    KeepAlive,
    /// Opens the conversation.
    #[strum(serialize = "HELLO_FROM_CLIENT")]
    Hello {
        /// The revision that the client speaks.
        version: Version,
    },
    /// Registers an account.
    CreateUser {
        /// The name to log in with.
        username: String,
        /// The name shown to others.
        display_name: String,
        /// An address of at most [`MAX_EMAIL_LEN`] bytes.
        email: String,
        /// The password, under the server's key.
        encrypted_password: Bytes,
    },
    /// Logs in.
    Login {
        /// The account's name.
        username: String,
        /// The password, under the server's key.
        encrypted_password: Bytes,
    },
    /// Creates a lobby and enters it. In 1.1.0.1 it has no port or key, and JOIN_LOBBY must follow.
    CreateLobby {
        /// Its name.
        name: String,
        /// How many it admits.
        max_players: u8,
        /// Its password, if it has one, under the server's key.
        encrypted_password: Option<Bytes>,
        /// Where the client listens for peers.
        port: u16,
        /// The key that checks the client's signatures.
        public_key: PublicKey,
    },
    /// Asks which lobbies there are.
    GetLobbyList,
    /// Asks to enter a lobby.
    JoinLobby {
        /// The lobby.
        lobby_id: LobbyId,
        /// Its password, in the clear; empty for none.
        password: String,
        /// Where the client listens for peers.
        port: u16,
        /// The key that checks the client's signatures.
        public_key: PublicKey,
    },
    /// Leaves the lobby.
    LeaveLobby,
    /// The creator puts a member out.
    KickUserFromLobby {
        /// That member.
        peer_id: PeerId,
    },
    /// The creator asks for the game to start.
    StartGame,
    /// Answers LOAD_GAME.
    LoadedGame {
        /// Whether the client is ready.
        answer: LoadAnswer,
    },
    /// Asks for more of the piece sequence.
    GiveNewPieces {
        /// The number of the first piece wanted.
        offset: u32,
        /// How many are wanted.
        count: u8,
    },
    /// Reports how the game ended.
    GameEnd {
        /// One entry a player.
        results: Vec<PlayerResult>,
    },
    /// Registers an account in 1.1.0.1.
    #[strum(serialize = "CREATE_USER")]
    SealedCreateUser {
        /// The names, email and password, in one block under the server's key.
        encrypted_user_info: Bytes,
    },
    /// Logs in, in 1.1.0.1.
    #[strum(serialize = "LOGIN")]
    SealedLogin {
        /// The name and password, in one block under the server's key.
        encrypted_login_info: Bytes,
    },
}

/// One player's entry in a GAME_END.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct PlayerResult {
    /// The player.
    pub peer_id: PeerId,
    /// 1 for the winner, or 0 if the reporter cannot tell.
    pub rank: u8,
    /// The final score.
    pub score: u32,
}

codec!(ClientMessage, Link::Server);

impl ClientMessage {
    pub(super) fn read(r: &mut Reader<'_>, kind: Option<u8>) -> Decoded<Self> {
        let Some(kind) = kind else { return Ok(Self::KeepAlive) };
        Ok(match kind {
            HELLO_FROM_CLIENT => Self::Hello { version: Version(r.array("version")?) },
            CREATE_USER if r.is_1_1() => Self::SealedCreateUser {
                encrypted_user_info: r.crypto("encrypted_user_info", Prefix::None)?,
            },
            LOGIN if r.is_1_1() => Self::SealedLogin {
                encrypted_login_info: r.crypto("encrypted_login_info", Prefix::None)?,
            },
            CREATE_USER => Self::CreateUser {
                username: r.text("username", U8)?,
                display_name: r.text("display_name", U8)?,
                email: read_email(r)?,
                encrypted_password: r.crypto("encrypted_password", U16)?,
            },
            LOGIN => Self::Login {
                username: r.text("username", U8)?,
                encrypted_password: r.crypto("encrypted_password", U16)?,
            },
            CREATE_LOBBY => Self::CreateLobby {
                name: r.text("name", U8)?,
                max_players: r.u8("max_players")?,
                encrypted_password: match r.bool("has_password")? {
                    true => Some(r.crypto("encrypted_password", r.last_prefix())?),
                    false => None,
                },
                port: r.since_1_2(|r| r.u16("port"))?,
                public_key: r.since_1_2(PublicKey::read)?,
            },
            GET_LOBBY_LIST => Self::GetLobbyList,
            JOIN_LOBBY => Self::JoinLobby {
                lobby_id: LobbyId(r.u32("lobby_id")?),
                password: r.text("password", U8)?,
                port: r.u16("port")?,
                public_key: PublicKey::read(r)?,
            },
            LEAVE_LOBBY => Self::LeaveLobby,
            KICK_USER_FROM_LOBBY => Self::KickUserFromLobby { peer_id: PeerId(r.u8("peer_id")?) },
            START_GAME => Self::StartGame,
            LOADED_GAME => Self::LoadedGame { answer: LoadAnswer::read(r)? },
            GIVE_NEW_PIECES => {
                Self::GiveNewPieces { offset: r.u32("offset")?, count: r.u8("count")? }
            }
            GAME_END => Self::GameEnd { results: r.list("results", read_result)? },
            _ => return Err(r.refuse_code("type", Problem::UnknownCode(kind))),
        })
    }

    fn write(&self, w: &mut Writer) -> Written {
        match self {
            Self::KeepAlive => {}
            Self::Hello { version } => {
                w.u8(HELLO_FROM_CLIENT).raw(&version.0);
            }
            Self::CreateUser { username, display_name, email, encrypted_password } => {
                w.only_in(Revision::V1_2_0_1, self.name())?;
                w.u8(CREATE_USER).sized("username", U8, username)?;
                w.sized("display_name", U8, display_name)?;
                fit("email", email.len(), MAX_EMAIL_LEN)?;
                w.sized("email", U16, email)?;
                w.sized("encrypted_password", U16, encrypted_password)?;
            }
            Self::Login { username, encrypted_password } => {
                w.only_in(Revision::V1_2_0_1, self.name())?;
                w.u8(LOGIN).sized("username", U8, username)?;
                w.sized("encrypted_password", U16, encrypted_password)?;
            }
            Self::CreateLobby { name, max_players, encrypted_password, port, public_key } => {
                w.u8(CREATE_LOBBY).sized("name", U8, name)?;
                w.u8(*max_players).u8(encrypted_password.is_some().into());
                if let Some(password) = encrypted_password {
                    w.sized("encrypted_password", w.last_prefix(), password)?;
                }
                if !w.is_1_1() {
                    public_key.write(w.u16(*port))?;
                }
            }
            Self::SealedCreateUser { encrypted_user_info } => {
                w.only_in(Revision::V1_1_0_1, self.name())?;
                w.u8(CREATE_USER).raw(encrypted_user_info);
            }
            Self::SealedLogin { encrypted_login_info } => {
                w.only_in(Revision::V1_1_0_1, self.name())?;
                w.u8(LOGIN).raw(encrypted_login_info);
            }
            Self::GetLobbyList => {
                w.u8(GET_LOBBY_LIST);
            }
            Self::JoinLobby { lobby_id, password, port, public_key } => {
                w.u8(JOIN_LOBBY).u32(lobby_id.0).sized("password", U8, password)?;
                public_key.write(w.u16(*port))?;
            }
            Self::LeaveLobby => {
                w.u8(LEAVE_LOBBY);
            }
            Self::KickUserFromLobby { peer_id } => {
                w.u8(KICK_USER_FROM_LOBBY).u8(peer_id.0);
            }
            Self::StartGame => {
                w.u8(START_GAME);
            }
            Self::LoadedGame { answer } => {
                w.u8(LOADED_GAME).u8(answer.code());
                if let LoadAnswer::Unreachable(peer_ids) = answer {
                    w.count("peer_ids", peer_ids.len())?;
                    for peer_id in peer_ids {
                        w.u8(peer_id.0);
                    }
                }
            }
            Self::GiveNewPieces { offset, count } => {
                w.u8(GIVE_NEW_PIECES).u32(*offset).u8(*count);
            }
            Self::GameEnd { results } => {
                w.u8(GAME_END).count("results", results.len())?;
                for result in results {
                    w.u8(result.peer_id.0).u8(result.rank).u32(result.score);
                }
            }
        }
        Ok(())
    }
}

pub(super) fn read_email(r: &mut Reader<'_>) -> Decoded<String> {
    let offset = r.offset();
    let email = r.text("email", U16)?;
    if email.len() > MAX_EMAIL_LEN {
        let problem = Problem::TooLong { len: email.len(), max: MAX_EMAIL_LEN };
        return Err(fault("email", offset, problem));
    }
    Ok(email)
}

fn read_result(r: &mut Reader<'_>) -> Decoded<PlayerResult> {
    Ok(PlayerResult {
        peer_id: PeerId(r.u8("peer_id")?),
        rank: r.u8("rank")?,
        score: r.u32("score")?,
    })
}
