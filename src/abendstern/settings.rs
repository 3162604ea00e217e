//! What Abendstern adds to a scenario.

use std::ops::RangeInclusive;
use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;
use serde::Serialize;
use strum::{IntoStaticStr, VariantArray};

use super::catalogue::CATALOGUE;
use super::wire::Family;
use super::world::AbendsternWorld;
use crate::input::{InputError, Table, Value};
use crate::sim::climate::Climate;
use crate::sim::scenario::Stored;
use crate::sim::{Catalogue, Fault, Preset, Protocol, Setup};

pub(super) const STRANGER: &str = "stranger";
const PLAYERS: RangeInclusive<usize> = 2..=16;
const PIECES: RangeInclusive<u32> = 1..=1000;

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

    pub(super) fn piece_count(&self) -> u32 {
        self.pieces.unwrap_or(30)
    }
}

impl Protocol for Abendstern {
    type World = AbendsternWorld;

    fn catalogue() -> &'static Catalogue {
        &CATALOGUE
    }

    fn hosts(&self) -> Vec<String> {
        let stranger = (self.stranger == Some(true)).then(|| STRANGER.to_owned());
        (0..self.player_count()).map(|index| format!("bot{index}")).chain(stranger).collect()
    }

    fn expand(&mut self, preset: Preset, setup: &mut Setup) -> Vec<Fault> {
        if preset == Preset::Swarm {
            let random = &mut setup.seed().stream("settings");
            self.players = self.players.or(Some(random.random_range(2..=4_u8).into()));
            self.pieces = self.pieces.or(Some(random.random_range(10..=30)));
            self.network = self.network.or(Network::VARIANTS.choose(random).copied());
            self.ids = self.ids.or(Family::VARIANTS.choose(random).copied());
            self.stranger = self.stranger.or(Some(random.random_ratio(1, 4)));
        }
        let climate = Climate {
            hosts: &self.hosts()[..self.player_count()],
            moments: &["STX", "XON", "FRAGMENT", "DAMAGE", "ready", "last-piece"],
            busy_for: Duration::from_millis(200) * self.piece_count(),
            outage: Duration::from_secs(9)..=Duration::from_secs(45),
        };
        climate.draw(preset, setup, &CATALOGUE)
    }

    fn simpler(&self, faults: &[Fault]) -> Vec<(Self, Vec<Fault>)> {
        let steps = [
            (self.player_count() > 2)
                .then(|| Self { players: Some(self.player_count() - 1), ..self.clone() }),
            self.stranger.map(|_| Self { stranger: None, ..self.clone() }),
            self.network.map(|_| Self { network: None, ..self.clone() }),
            self.ids.map(|_| Self { ids: None, ..self.clone() }),
            (self.piece_count() > 1)
                .then(|| Self { pieces: Some(self.piece_count() / 2), ..self.clone() }),
        ];
        let with_faults = |step: Self| {
            let hosts = step.hosts();
            let keep = |name: &str| hosts.iter().find(|host| *host == name).cloned();
            (step, faults.iter().filter_map(|fault| fault.renamed(keep)).collect())
        };
        steps.into_iter().flatten().map(with_faults).collect()
    }

    fn check(&self) -> Result<(), String> {
        if !PLAYERS.contains(&self.player_count()) {
            return Err(format!(
                "abendstern needs {} to {} players",
                PLAYERS.start(),
                PLAYERS.end()
            ));
        }
        Ok(())
    }

    fn world(&self, setup: &Setup, _: &[Fault]) -> AbendsternWorld {
        AbendsternWorld::new(self, setup)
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
