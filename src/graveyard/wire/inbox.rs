//! Cuts a stream into messages.

use bytes::BytesMut;

use super::{Message, Sender, WireError};

/// What has arrived on one connection and is not yet read.
#[derive(Debug)]
pub(crate) struct Inbox {
    sender: Sender,
    bytes: BytesMut,
}

impl Inbox {
    pub(crate) fn new(sender: Sender) -> Self {
        Self { sender, bytes: BytesMut::new() }
    }

    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// The next message, once it is whole. After an error, the stream cannot be read any further.
    pub(crate) fn pop(&mut self) -> Option<Result<Message, WireError>> {
        match self.sender.message_len(*self.bytes.first()?) {
            Ok(len) => {
                (len <= self.bytes.len()).then(|| Message::decode(&self.bytes.split_to(len)))
            }
            Err(error) => Some(Err(error)),
        }
    }
}
