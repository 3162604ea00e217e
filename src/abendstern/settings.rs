//! What Abendstern adds to a scenario.

use std::ops::RangeInclusive;

use serde::Serialize;
use strum::{IntoStaticStr, VariantArray};

use super::wire::Family;
use crate::input::{InputError, Table, Value};
use crate::sim::scenario::Stored;

pub(super) const STRANGER: &str = "stranger";
pub(super) const PLAYERS: RangeInclusive<usize> = 2..=16;
pub(super) const PIECES: RangeInclusive<u32> = 1..=1000;

/// Where a game is played, which decides how peers prove themselves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, IntoStaticStr, VariantArray)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub(super) enum Network {
    #[default]
    Lan,
    Internet,
}

/// What is `None` has its default, or is drawn by `swarm`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Abendstern {
    pub(crate) players: Option<usize>,
    pub(super) pieces: Option<u32>,
    pub(super) network: Option<Network>,
    pub(super) ids: Option<Family>,
    pub(super) password: Option<String>,
    pub(super) stranger: Option<bool>,
}

impl Abendstern {
    pub(super) fn player_count(&self) -> usize {
        self.players.unwrap_or(3)
    }

    pub(super) fn password(&self) -> &str {
        self.password.as_deref().unwrap_or("vesper")
    }

    pub(super) fn piece_count(&self) -> u32 {
        self.pieces.unwrap_or(30)
    }
}

impl Stored for Abendstern {
    const KEYS: &[&str] = &["players", "pieces", "network", "ids", "password", "stranger"];

    fn read(table: &Table<'_>) -> Result<Self, InputError> {
        Ok(Self {
            players: table.optional("players", |value| value.integer(PLAYERS))?,
            pieces: table.optional("pieces", |value| value.integer(PIECES))?,
            network: table.optional("network", |value| value.variant("network"))?,
            ids: table.optional("ids", |value| value.variant("kind of id"))?,
            password: table.optional("password", Value::string)?.map(str::to_owned),
            stranger: table.optional("stranger", Value::bool)?,
        })
    }

    fn write(&self, table: &mut toml::Table) {
        let values: [Option<toml::Value>; 6] = [
            Some((self.player_count() as u32).into()),
            self.pieces.map(Into::into),
            self.network.map(|network| <&str>::from(network).into()),
            self.ids.map(|ids| <&str>::from(ids).into()),
            self.password.clone().map(Into::into),
            self.stranger.map(Into::into),
        ];
        let entries = Self::KEYS.iter().zip(values);
        table.extend(entries.filter_map(|(&key, value)| Some((key.to_owned(), value?))));
    }
}
