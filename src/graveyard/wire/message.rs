//! The messages as values.

use serde_json::{Map, Value};
use strum::{IntoStaticStr, VariantArray, VariantNames};

use super::Identifier;
use crate::graveyard::banqi::{Layout, Move, Seat};

/// Whom a message is from or for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) seat: Seat,
    pub(crate) game: Identifier,
    pub(crate) password: Identifier,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE", prefix = "ERR_")]
#[repr(u8)]
pub(crate) enum ErrorCode {
    InvalidMessage = b'M',
    WrongCredentials = b'P',
    InvalidName = b'Q',
    #[strum(serialize = "3S_A_CROWD")]
    ThreesACrowd = b'R',
    TooManyGames = b'T',
}

impl ErrorCode {
    pub(super) fn of(byte: u8) -> Option<Self> {
        Self::VARIANTS.iter().copied().find(|&code| code as u8 == byte)
    }

    pub(crate) fn name(self) -> &'static str {
        self.into()
    }
}

/// A keep-alive or an error has a header if a client sends it, and none if the server does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub(crate) enum Message {
    Keepalive(Option<Header>),
    PollUpdate(Header),
    Update(Header, Move),
    /// The game's last move, and who made it.
    ForwardUpdate(Header, Move, Seat),
    Create(Header, Layout),
    GameCreated(Header),
    Join(Header),
    ForwardJoin(Header, Layout),
    ForwardLeave,
    PollJoined(Header),
    Error(ErrorCode, Option<Header>),
}

impl Message {
    /// Each error code counts as a message of its own.
    pub(crate) fn names() -> Vec<&'static str> {
        let opcodes = Self::VARIANTS.iter().copied().filter(|&name| name != "ERROR");
        opcodes.chain(ErrorCode::VARIANTS.iter().map(Into::into)).collect()
    }

    pub(crate) fn name(&self) -> &'static str {
        if let Self::Error(code, _) = self { code.name() } else { self.into() }
    }

    pub(crate) fn header(&self) -> Option<Header> {
        match *self {
            Self::Keepalive(header) | Self::Error(_, header) => header,
            Self::ForwardLeave => None,
            Self::PollUpdate(header)
            | Self::Update(header, _)
            | Self::ForwardUpdate(header, ..)
            | Self::Create(header, _)
            | Self::GameCreated(header)
            | Self::Join(header)
            | Self::ForwardJoin(header, _)
            | Self::PollJoined(header) => Some(header),
        }
    }

    /// The fields, under the draft's names.
    pub(crate) fn fields(&self) -> Value {
        let mut fields = Map::new();
        let mut put = |key: &str, value: Value| fields.insert(key.to_owned(), value);
        if let Some(header) = self.header() {
            put("client_id", header.seat.id().into());
            put("game_name", header.game.to_string().into());
            put("game_password", header.password.to_string().into());
        }
        if let Self::Create(_, layout) | Self::ForwardJoin(_, layout) = self {
            put("pieces", layout.pieces().into());
            put("piece_player", layout.owners().into());
        }
        if let Self::Update(_, step) | Self::ForwardUpdate(_, step, _) = self {
            put("move_from", step.from.to_string().into());
            put("move_to", step.to.to_string().into());
        }
        if let Self::ForwardUpdate(.., by) = self {
            put("who_last_updated", by.id().into());
        }
        fields.into()
    }
}
