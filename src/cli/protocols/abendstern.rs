//! Abendstern on the command line.

use bytes::Bytes;
use serde_json::{Value, json};

use super::Frontend;
use crate::abendstern::Abendstern;
use crate::abendstern::wire::Datagram;
use crate::cli::Error;
use crate::cli::flags::Flags;

impl Frontend for Abendstern {
    const FLAGS: &[&str] = &["--players"];

    fn apply(&mut self, flags: &Flags) -> Result<(), Error> {
        self.players = flags.players.or(self.players);
        Ok(())
    }

    fn decode(&self, frame: &Bytes) -> Result<(&'static str, Value), String> {
        let datagram = Datagram::decode(frame).map_err(|error| error.to_string())?;
        Ok((datagram.name(), json!(datagram)))
    }
}
