//! CircleScape on the command line.

use bytes::Bytes;
use serde_json::Value;

use super::Frontend;
use crate::circlescape::{CircleScape, inspect};
use crate::cli::Error;
use crate::cli::flags::Flags;

impl Frontend for CircleScape {
    const FLAGS: &[&str] = &["--players"];

    fn apply(&mut self, flags: &Flags) -> Result<(), Error> {
        self.players = flags.players.or(self.players);
        Ok(())
    }

    fn decode(&self, frame: &Bytes) -> Result<(&'static str, Value), String> {
        inspect(frame)
    }
}
