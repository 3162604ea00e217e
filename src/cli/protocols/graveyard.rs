//! Graveyard on the command line.

use bytes::Bytes;
use serde_json::Value;

use super::Frontend;
use crate::cli::Error;
use crate::cli::flags::Flags;
use crate::graveyard::Graveyard;
use crate::graveyard::wire::{self, Message};

impl Frontend for Graveyard {
    const FLAGS: &[&str] = &["--players"];

    fn apply(&mut self, flags: &Flags) -> Result<(), Error> {
        self.players = flags.players.map(|players| players as u32).or(self.players);
        Ok(())
    }

    fn frame_len(&self, bytes: &[u8]) -> Option<usize> {
        wire::frame_len(bytes)
    }

    fn decode(&self, frame: &Bytes) -> Result<(&'static str, Value), String> {
        let message = Message::decode(frame).map_err(|error| error.to_string())?;
        Ok((message.name(), message.fields()))
    }
}
