//! The protocols that the command line knows. This is the one place that lists them.

mod circlescape;

use bytes::Bytes;
use serde_json::Value;
use strum::{IntoStaticStr, VariantArray};

use super::Error;
use super::flags::Flags;
use crate::bot::BotSpec;
use crate::dgmt::Dgmt;
use crate::dgmt::entrant::Entrant;
use crate::dgmt::wire::{Frame, PeerMessage, UnknownRevision};
use crate::sim::Report;
use crate::sim::scenario::Stored;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub(super) enum ProtocolName {
    #[default]
    Dgmt,
    CircleScape,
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

    /// Takes in what a run did that its seed does not decide, so that these settings repeat it.
    fn keep_moves(&mut self, _: &Report<Self>) {}

    /// The names that `--bots` takes, with their summaries.
    fn bots() -> Vec<(&'static str, &'static str)> {
        Vec::new()
    }
}

impl Frontend for Dgmt {
    const FLAGS: &[&str] =
        &["--players", "--bots", "--topology", "--revision", "--hold", "--allow-programs"];

    fn apply(&mut self, flags: &Flags) -> Result<(), Error> {
        if !flags.bots.is_empty() {
            *self = self.clone().bots(&flags.bots)?;
        } else if let Some(players) = flags.players {
            self.bots.truncate(players);
        }
        self.players = flags.players.or(self.players.map(|players| players.max(flags.bots.len())));
        self.topology = flags.topology.or(self.topology);
        self.hold |= flags.hold;
        self.revision = flags.revision.unwrap_or(self.revision);
        Ok(())
    }

    fn decode(&self, frame: &Bytes) -> Result<(&'static str, Value), String> {
        let frame = Frame::decode_as(frame, self.revision).map_err(|error| error.to_string())?;
        Ok((frame.name(), frame.fields_as(self.revision)))
    }

    fn of_revision(revision: &str) -> Result<Self, String> {
        let revision = revision.parse().map_err(|error: UnknownRevision| error.to_string())?;
        Ok(Self::default().revision(revision))
    }

    fn external_bots(&self) -> Vec<&BotSpec> {
        self.bots.iter().filter_map(Entrant::external).collect()
    }

    fn keep_moves(&mut self, report: &Report<Self>) {
        self.record(&report.summary);
    }

    fn carried(&self, frame: &Bytes) -> Option<Bytes> {
        match PeerMessage::decode_as(frame, self.revision) {
            Ok(PeerMessage::MessageFrom(relayed)) => Some(relayed.frame),
            _ => None,
        }
    }

    fn bots() -> Vec<(&'static str, &'static str)> {
        Entrant::built_in().collect()
    }
}
