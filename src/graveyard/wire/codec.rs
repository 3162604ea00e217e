//! Messages to bytes and back. The code and the sender fix a message's length.

use bytes::Bytes;

use super::identifier::WIDTH;
use super::{ErrorCode, Header, Identifier, Message};
use crate::graveyard::banqi::{Layout, Move, SQUARES, Seat, Square};

pub(crate) const ID_AT: usize = 2;
pub(crate) const NAME_AT: usize = ID_AT + 2;
pub(crate) const PASSWORD_AT: usize = NAME_AT + WIDTH + 1;
const HEADER_LEN: usize = PASSWORD_AT + WIDTH;
const MOVE_LEN: usize = ":00:00".len();
const LAYOUT_LEN: usize = 2 * (1 + SQUARES);

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Sender {
    Client,
    Server,
}

/// Why some bytes are no message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum WireError {
    #[error("the frame is empty")]
    Empty,
    #[error("{0:#04x} is no code that a {1} sends")]
    Code(u8, Sender),
    #[error("the message must have {expected} bytes, not {found}")]
    Length { expected: usize, found: usize },
    #[error("there is no colon before {0}")]
    Colon(&'static str),
    #[error("{0} must be 1 or 2")]
    ClientId(&'static str),
    #[error("{0} must be 1 to 20 lowercase letters")]
    Identifier(&'static str),
    #[error("{0} must be a column from 0 to 7 and a row from 0 to 3")]
    Square(&'static str),
    #[error("pieces must be letters of LVZGSWP, and piece-player letters of OP")]
    Layout,
}

impl WireError {
    /// What the receiver answers.
    pub(crate) fn code(self) -> ErrorCode {
        match self {
            Self::Identifier(_) => ErrorCode::InvalidName,
            Self::ClientId(_) => ErrorCode::WrongCredentials,
            _ => ErrorCode::InvalidMessage,
        }
    }
}

impl Sender {
    /// Who sent the message at the start of `bytes`. No code is a colon, so a colon means a header.
    fn of(bytes: &[u8]) -> Self {
        match bytes {
            [b'D' | b'F' | b'H' | b'J', ..] => Self::Server,
            [b'B' | b'C' | b'E' | b'G' | b'K', ..] | [_, b':', ..] => Self::Client,
            _ => Self::Server,
        }
    }

    pub(super) fn message_len(self, code: u8) -> Result<usize, WireError> {
        let is_error = ErrorCode::of(code).is_some();
        Ok(match (self, code) {
            (Self::Client, b'A' | b'B' | b'G' | b'K') | (Self::Server, b'F') => HEADER_LEN,
            (Self::Client, b'C') => HEADER_LEN + MOVE_LEN,
            (Self::Server, b'D') => HEADER_LEN + MOVE_LEN + ":1".len(),
            (Self::Client, b'E') | (Self::Server, b'H') => HEADER_LEN + LAYOUT_LEN,
            (Self::Server, b'A' | b'J') => 1,
            (Self::Client, _) if is_error => HEADER_LEN,
            (Self::Server, _) if is_error => 1,
            _ => return Err(WireError::Code(code, self)),
        })
    }
}

/// The length of the message that `bytes` start with, whoever sent it.
pub(crate) fn frame_len(bytes: &[u8]) -> Option<usize> {
    Sender::of(bytes).message_len(*bytes.first()?).ok()
}

impl Message {
    fn code(&self) -> u8 {
        match self {
            Self::Keepalive(_) => b'A',
            Self::PollUpdate(_) => b'B',
            Self::Update(..) => b'C',
            Self::ForwardUpdate(..) => b'D',
            Self::Create(..) => b'E',
            Self::GameCreated(_) => b'F',
            Self::Join(_) => b'G',
            Self::ForwardJoin(..) => b'H',
            Self::ForwardLeave => b'J',
            Self::PollJoined(_) => b'K',
            Self::Error(code, _) => *code as u8,
        }
    }

    pub(crate) fn encode(&self) -> Bytes {
        let mut bytes = vec![self.code()];
        let mut field = |field: &[u8]| {
            bytes.push(b':');
            bytes.extend_from_slice(field);
        };
        if let Some(header) = self.header() {
            field(&[b'0' + header.seat.id()]);
            field(header.game.padded());
            field(header.password.padded());
        }
        match self {
            Self::Create(_, layout) | Self::ForwardJoin(_, layout) => {
                field(layout.to_string().as_bytes());
            }
            Self::Update(_, step) => field(step.to_string().as_bytes()),
            Self::ForwardUpdate(_, step, by) => field(format!("{step}:{}", by.id()).as_bytes()),
            _ => {}
        }
        bytes.into()
    }

    /// Reads one whole frame, from either end.
    pub(crate) fn decode(frame: &[u8]) -> Result<Self, WireError> {
        let (&code, rest) = frame.split_first().ok_or(WireError::Empty)?;
        let sender = Sender::of(frame);
        let expected = sender.message_len(code)?;
        if frame.len() != expected {
            return Err(WireError::Length { expected, found: frame.len() });
        }
        let mut fields = Fields(rest);
        Ok(match code {
            b'B' => Self::PollUpdate(fields.header()?),
            b'C' => Self::Update(fields.header()?, fields.step()?),
            b'D' => Self::ForwardUpdate(
                fields.header()?,
                fields.step()?,
                fields.seat("who-last-updated")?,
            ),
            b'E' => Self::Create(fields.header()?, fields.layout()?),
            b'F' => Self::GameCreated(fields.header()?),
            b'G' => Self::Join(fields.header()?),
            b'H' => Self::ForwardJoin(fields.header()?, fields.layout()?),
            b'J' => Self::ForwardLeave,
            b'K' => Self::PollJoined(fields.header()?),
            _ => {
                let header = (sender == Sender::Client).then(|| fields.header()).transpose()?;
                ErrorCode::of(code).map_or(Self::Keepalive(header), |it| Self::Error(it, header))
            }
        })
    }
}

/// What is left of a frame whose length is right.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn next(&mut self, name: &'static str, len: usize) -> Result<&'a [u8], WireError> {
        let field = self.0.split_off(..=len).and_then(|field| field.strip_prefix(b":"));
        field.ok_or(WireError::Colon(name))
    }

    fn seat(&mut self, name: &'static str) -> Result<Seat, WireError> {
        match self.next(name, 1)? {
            b"1" => Ok(Seat::Creator),
            b"2" => Ok(Seat::Joiner),
            _ => Err(WireError::ClientId(name)),
        }
    }

    fn identifier(&mut self, name: &'static str) -> Result<Identifier, WireError> {
        Identifier::new(self.next(name, WIDTH)?).ok_or(WireError::Identifier(name))
    }

    fn header(&mut self) -> Result<Header, WireError> {
        Ok(Header {
            seat: self.seat("client-id")?,
            game: self.identifier("game-name")?,
            password: self.identifier("game-password")?,
        })
    }

    fn square(&mut self, name: &'static str) -> Result<Square, WireError> {
        let digits = self.next(name, 2)?;
        Square::new(digits[0].wrapping_sub(b'0'), digits[1].wrapping_sub(b'0'))
            .ok_or(WireError::Square(name))
    }

    fn step(&mut self) -> Result<Move, WireError> {
        Ok(Move { from: self.square("move-from")?, to: self.square("move-to")? })
    }

    fn layout(&mut self) -> Result<Layout, WireError> {
        Layout::parse(self.next("pieces", SQUARES)?, self.next("piece-player", SQUARES)?)
            .ok_or(WireError::Layout)
    }
}
