//! Graveyard's messages, as bytes and as values.

mod codec;
mod identifier;
mod inbox;
mod message;
#[cfg(test)]
mod tests;

pub(crate) use codec::frame_len;
pub(super) use codec::{ID_AT, NAME_AT, PASSWORD_AT, Sender, WireError};
pub(super) use identifier::Identifier;
pub(super) use inbox::Inbox;
pub(crate) use message::Message;
pub(super) use message::{ErrorCode, Header};

pub(super) const PORT: u16 = 6413;
/// How long either end bears the other's silence: the least that the draft allows.
pub(super) const TIMEOUT: std::time::Duration = std::time::Duration::from_secs(10);
