//! The protocols that the command line knows. This is the one place that lists them.

mod abendstern;
mod circlescape;
mod dgmt;
mod graveyard;
#[cfg(test)]
mod tests;

use bytes::Bytes;
use serde_json::Value;
use strum::{IntoStaticStr, VariantArray};

use super::Error;
use super::flags::Flags;
use crate::bot::BotSpec;
use crate::child::CommandLine;
use crate::sim::Report;
use crate::sim::scenario::Stored;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub(super) enum ProtocolName {
    #[default]
    Dgmt,
    CircleScape,
    Graveyard,
    Abendstern,
}

/// Evaluates `$body` with `$P` standing for the protocol that `$name` names.
macro_rules! with_protocol {
    ($name:expr, $P:ident => $body:expr) => {
        match $name {
            $crate::cli::protocols::ProtocolName::Dgmt => {
                type $P = $crate::dgmt::Dgmt;
                $body
            }
            $crate::cli::protocols::ProtocolName::CircleScape => {
                type $P = $crate::circlescape::CircleScape;
                $body
            }
            $crate::cli::protocols::ProtocolName::Graveyard => {
                type $P = $crate::graveyard::Graveyard;
                $body
            }
            $crate::cli::protocols::ProtocolName::Abendstern => {
                type $P = $crate::abendstern::Abendstern;
                $body
            }
        }
    };
}
pub(super) use with_protocol;

/// What the command line needs of a protocol.
pub(super) trait Frontend: Stored {
    /// The flags that apply to it, apart from those that apply to all.
    const FLAGS: &'static [&'static str];

    /// What a trace calls bytes that are no message.
    const UNREADABLE: &'static str = "JUNK";

    fn apply(&mut self, flags: &Flags) -> Result<(), Error>;

    /// How long the frame at the start of `bytes` says it is. Without that, `decode` takes the rest
    /// of a line as one frame.
    fn frame_len(&self, _bytes: &[u8]) -> Option<usize> {
        None
    }

    /// The name and the fields of one whole frame, or why it is no message.
    fn decode(&self, frame: &Bytes) -> Result<(&'static str, Value), String>;

    /// Settings that decode the frames of the revision that a trace names.
    fn of_revision(revision: &str) -> Result<Self, String> {
        Err(format!("{} has no revision {revision}", Self::catalogue().name))
    }

    /// Another host's frame that this one passes on.
    fn carried(&self, _frame: &Bytes) -> Option<Bytes> {
        None
    }

    /// The bots that are programs, which a run would start.
    fn external_bots(&self) -> Vec<&BotSpec> {
        Vec::new()
    }

    /// The commands of the nodes that are programs.
    fn node_programs(&self) -> Vec<&CommandLine> {
        Vec::new()
    }

    /// Takes in what a run did that its seed does not decide, so that these settings repeat it.
    fn keep_moves(&mut self, _: &Report<Self>) {}

    /// The names that `--bots` takes, with their summaries.
    fn bots() -> Vec<(&'static str, &'static str)> {
        Vec::new()
    }
}
