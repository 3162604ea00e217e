//! The flags that shape a scenario.

use std::borrow::Cow;

use super::Error;
use crate::dgmt::{Dgmt, Topology};
use crate::input::choose_variant;
use crate::sim::{CryptoMode, Preset, Scenario};

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Scenario")]
pub(super) struct Flags {
    /// How many bots play, from 2 to 128 [default: 4, or one for each of --bots]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = players)]
    players: Option<usize>,
    /// Bots by name or strategy file, dealt round the table; see `list bots`
    #[arg(long, value_name = "A,B,..", value_delimiter = ',')]
    bots: Vec<String>,
    /// The shape of the peer links: mesh, ring, star or tree [default: mesh]
    #[arg(long, value_parser = |word: &str| choose_variant::<Topology>("topology", word))]
    topology: Option<Topology>,
    /// The faults to draw from the seed: none or mild [default: mild]
    #[arg(long, value_parser = |word: &str| choose_variant::<Preset>("fault preset", word))]
    faults: Option<Preset>,
    /// real, or model: a fast stand-in that gives the same digest [default: real]
    #[arg(long, value_parser = |word: &str| choose_variant::<CryptoMode>("crypto mode", word))]
    crypto: Option<CryptoMode>,
}

fn players(text: &str) -> Result<usize, String> {
    let allowed = crate::dgmt::settings::PLAYERS;
    let players = text.parse().ok().filter(|players| allowed.contains(players));
    players.ok_or_else(|| format!("a match needs {} to {} players", allowed.start(), allowed.end()))
}

impl Flags {
    pub(super) fn apply(&self, mut scenario: Scenario<Dgmt>) -> Result<Scenario<Dgmt>, Error> {
        let settings = &mut scenario.protocol;
        if !self.bots.is_empty() {
            *settings = settings.clone().bots(&self.bots)?;
        }
        settings.players = self.players.or(settings.players);
        settings.topology = self.topology.or(settings.topology);
        scenario.setup.crypto = self.crypto.unwrap_or(scenario.setup.crypto);
        Ok(self.faults.into_iter().fold(scenario, Scenario::faults))
    }

    /// The flags as they would be typed.
    pub(super) fn words(&self) -> Vec<String> {
        let name = |name: &'static str| name.to_owned();
        let flags = [
            ("--players", self.players.map(|players| players.to_string())),
            ("--bots", (!self.bots.is_empty()).then(|| self.bots.join(","))),
            ("--topology", self.topology.map(Into::into).map(name)),
            ("--faults", self.faults.map(Into::into).map(name)),
            ("--crypto", self.crypto.map(Into::into).map(name)),
        ];
        flags
            .into_iter()
            .filter_map(|(flag, value)| Some([flag.to_owned(), value?]))
            .flatten()
            .collect()
    }
}

/// A command line that a shell reads back as `words`.
pub(super) fn command_line(words: &[String]) -> String {
    let is_safe = |c: char| c.is_alphanumeric() || "-_.,/:=+@".contains(c);
    let quote = |word: &'_ String| -> String {
        let quoted = if word.chars().all(is_safe) && !word.is_empty() {
            Cow::from(word)
        } else {
            format!("'{}'", word.replace('\'', r"'\''")).into()
        };
        crate::text::plain(&quoted)
    };
    ["mindtris-sim".to_owned()]
        .into_iter()
        .chain(words.iter().map(quote))
        .collect::<Vec<_>>()
        .join(" ")
}
