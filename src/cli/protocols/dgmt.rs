//! DGMT on the command line.

use bytes::Bytes;
use serde_json::Value;

use super::Frontend;
use crate::bot::BotSpec;
use crate::child::CommandLine;
use crate::cli::Error;
use crate::cli::flags::Flags;
use crate::dgmt::Dgmt;
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::guest::Guest;
use crate::dgmt::wire::{Frame, Link, PeerMessage, UnknownRevision};
use crate::sim::Report;

impl Frontend for Dgmt {
    const FLAGS: &[&str] = &[
        "--players",
        "--bots",
        "--server",
        "--topology",
        "--revision",
        "--hold",
        "--rules",
        "--games",
        "--sudden-death",
        "--allow-programs",
    ];

    fn apply(&mut self, flags: &Flags) -> Result<(), Error> {
        if !flags.bots.is_empty() {
            *self = self.clone().bots(&flags.bots)?;
        } else if let Some(players) = flags.players {
            self.bots.truncate(players);
        }
        self.players = flags.players.or(self.players.map(|players| players.max(flags.bots.len())));
        if let Some(word) = &flags.server {
            self.server = Some(Guest::server(word.trim()).map_err(Error::new)?);
        }
        self.topology = flags.topology.or(self.topology);
        self.hold |= flags.hold;
        self.games = flags.games.or(self.games);
        self.sudden_death =
            flags.sudden_death.map(|it| it.0.map(crate::tetris::Round)).or(self.sudden_death);
        if let Some(set) = flags.rules.filter(|set| *set != self.rules().set()) {
            self.guideline = set.tables();
        }
        self.revision = flags.revision.unwrap_or(self.revision);
        self.pinned.extend(
            flags.rules.map(|_| "rules").into_iter().chain(flags.revision.map(|_| "revision")),
        );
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

    fn frame_len(&self, bytes: &[u8]) -> Option<usize> {
        Link::of(bytes).declared_size(bytes).ok().flatten()
    }

    fn external_bots(&self) -> Vec<&BotSpec> {
        self.bots.iter().filter_map(Entrant::external).collect()
    }

    fn node_programs(&self) -> Vec<&CommandLine> {
        let server = self.server.iter().filter_map(|guest| guest.command.as_ref());
        server.chain(self.bots.iter().filter_map(Entrant::node_program)).collect()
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
