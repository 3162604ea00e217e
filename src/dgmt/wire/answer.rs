//! Answer and status codes. A code that has a payload carries it in its variant.

use super::link::Prefix::U8;
use super::reader::{Decoded, Reader, fault};
use super::{JoinedLobby, PeerId, Problem, Profile};

/// Defines each enum, its codes, its reader and the table of all meanings from one list, so that
/// they cannot drift apart. A variant with a payload names the function that reads it.
macro_rules! answers {
    ($(
        $(#[$attribute:meta])*
        $name:ident is $field:literal of $message:literal {
            $($code:literal $variant:ident $(($payload:ty = $read:path))? : $meaning:literal,)+
        }
    )+) => {
        $(
            $(#[$attribute])*
            #[derive(Clone, Debug, PartialEq, Eq)]
            #[non_exhaustive]
            pub enum $name {
                $(
                    #[doc = concat!("`", stringify!($code), "`: ", $meaning, ".")]
                    $variant $(($payload))?,
                )+
            }

            impl $name {
                /// The byte on the wire.
                pub const fn code(&self) -> u8 {
                    match self { $(Self::$variant { .. } => $code,)+ }
                }

                /// What it means, in a few words.
                pub const fn meaning(&self) -> &'static str {
                    match self { $(Self::$variant { .. } => $meaning,)+ }
                }
            }

            impl Answer for $name {
                const FIELD: &str = $field;

                fn with_code(code: u8, _r: &mut Reader<'_>) -> Decoded<Option<Self>> {
                    Ok(match code {
                        $($code => Some(Self::$variant $(($read(_r)?))?),)+
                        _ => None,
                    })
                }
            }
        )+

        pub(super) const ALL: &[(&str, u8, &str)] = &[$($(($message, $code, $meaning),)+)+];
    };
}

pub(super) trait Answer: Sized {
    const FIELD: &str;

    /// Reads the payload that goes with `code`, or gives `None` if there is no such code.
    fn with_code(code: u8, r: &mut Reader<'_>) -> Decoded<Option<Self>>;

    /// Reads the payload of a code that was read earlier, at `offset`.
    fn read_payload(code: u8, offset: usize, r: &mut Reader<'_>) -> Decoded<Self> {
        Self::with_code(code, r)?.ok_or(fault(Self::FIELD, offset, Problem::UnknownCode(code)))
    }

    /// Reads a code and the payload right after it.
    fn read(r: &mut Reader<'_>) -> Decoded<Self> {
        let offset = r.offset();
        Self::read_payload(r.u8(Self::FIELD)?, offset, r)
    }
}

answers! {
    /// The server's answer to a hello.
    #[derive(Copy)]
    HelloAnswer is "answer" of "HELLO_FROM_SERVER" {
        0x00 Success: "welcome",
        0x01 WrongProtocolVersion: "wrong protocol version",
        0x02 UnknownError: "unknown error",
    }

    /// The server's answer to CREATE_USER.
    #[derive(Copy)]
    UserCreationAnswer is "answer" of "USER_CREATION" {
        0x00 Success: "user created",
        0x01 UsernameTaken: "username taken",
        0x02 InvalidUsername: "invalid username",
        0x03 InvalidPassword: "invalid password",
        0x04 InvalidEmail: "invalid email",
    }

    /// The server's answer to LOGIN. Only a plain success carries the user's display name.
    LoginAnswer is "answer" of "LOGIN_REPLY" {
        0x00 Success(String = display_name): "logged in",
        0x01 UnknownUser: "no such user",
        0x02 WrongPassword: "wrong password",
        0x03 TooManyTries: "too many tries",
        0x04 ReplacedOtherLogin: "logged in, and another login was closed",
    }

    /// The server's answer to CREATE_LOBBY.
    #[derive(Copy)]
    LobbyCreationAnswer is "answer" of "LOBBY_CREATION" {
        0x00 Success: "lobby created",
        0x01 InvalidPassword: "invalid password",
        0x02 NotAllowed: "not allowed to create a lobby",
    }

    /// The server's answer to JOIN_LOBBY.
    JoinAnswer is "answer" of "JOINED_LOBBY" {
        0x00 Success(JoinedLobby = JoinedLobby::read): "joined",
        0x01 WrongPassword: "wrong password",
        0x02 Full: "lobby full",
        0x03 UnknownError: "unknown error, such as a lobby that is gone or has started",
    }

    /// What became of a member of a lobby.
    ClientStatus is "status" of "UPDATE_CLIENT_STATUS" {
        0x00 Joined(Profile = Profile::read): "joined",
        0x01 Left: "left",
        0x02 Kicked: "kicked",
    }

    /// The server's answer to START_GAME.
    #[derive(Copy)]
    StartAnswer is "answer" of "GAME_STARTING" {
        0x00 Starting: "starting",
        0x01 Refused: "refused",
    }

    /// A client's answer to LOAD_GAME.
    LoadAnswer is "answer" of "LOADED_GAME" {
        0x00 Loaded: "loaded and connected to all peers",
        0x01 Unreachable(Vec<PeerId> = peer_ids): "cannot reach some peers",
    }
}

fn display_name(r: &mut Reader<'_>) -> Decoded<String> {
    r.text("display_name", U8)
}

fn peer_ids(r: &mut Reader<'_>) -> Decoded<Vec<PeerId>> {
    r.list("peer_ids", |r| r.u8("peer_ids").map(PeerId))
}
