//! Mistakes in what a host sends, which lead its peer to the error codes.

use bytes::Bytes;

use super::names::Act;
use super::wire::{ID_AT, Message, NAME_AT, PASSWORD_AT};

/// The acts that wait for a message to spoil.
#[derive(Debug, Default)]
pub(super) struct Slips(Vec<Act>);

impl Slips {
    pub(super) fn add(&mut self, act: Act) {
        self.0.extend(act.is_slip().then_some(act));
    }

    /// The bytes of `message`, with every slip that fits it.
    pub(super) fn encode(&mut self, message: Message) -> Bytes {
        let mut bytes = Vec::from(message.encode());
        let header = message.header();
        for act in self.0.extract_if(.., |act| header.is_some() || *act == Act::Garble) {
            match (act, header) {
                (Act::Garble, _) => bytes[0] = b'?',
                (Act::WrongId, Some(header)) => bytes[ID_AT] = b'0' + header.seat.other().id(),
                (Act::BadName, _) => bytes[NAME_AT].make_ascii_uppercase(),
                (Act::WrongPassword, _) => {
                    bytes[PASSWORD_AT] = if bytes[PASSWORD_AT] == b'x' { b'y' } else { b'x' };
                }
                _ => {}
            }
        }
        bytes.into()
    }
}
