//! The settings that Graveyard adds to a scenario, and their keys in a file.

use std::ops::RangeInclusive;
use std::time::Duration;

use rand::seq::IndexedRandom;

use super::banqi::Seat;
use super::catalogue::{CATALOGUE, Defences};
use super::client::Plan;
use super::wire::{Header, Identifier, PORT};
use super::world::GraveyardWorld;
use crate::input::{InputError, Table};
use crate::sim::climate::Climate;
use crate::sim::scenario::Stored;
use crate::sim::{Catalogue, Fault, HostId, Preset, Protocol, Setup};

pub(super) const SERVER: HostId = HostId(0);
const PLAYERS: RangeInclusive<u32> = 2..=128;
const MAX_GAMES: RangeInclusive<u32> = 1..=64;
const MOVE_LIMIT: RangeInclusive<u32> = 1..=1000;
/// The steps around which a fault is most telling.
const MOMENTS: [&str; 7] =
    ["CREATE", "JOIN", "FORWARD_JOIN", "UPDATE", "POLL_UPDATE", "applied", "finished"];

/// A relay server and bots in pairs. An odd bot out tries to join the last pair's game.
#[derive(Clone, Debug, Default)]
pub(crate) struct Graveyard {
    pub(crate) players: Option<u32>,
    max_games: Option<u32>,
    move_limit: Option<u32>,
}

pub(super) fn host_name(host: HostId) -> String {
    if host == SERVER { "server".to_owned() } else { format!("bot{}", host.0 - 1) }
}

impl Graveyard {
    fn player_count(&self) -> u32 {
        self.players.unwrap_or(2)
    }

    pub(super) fn max_games(&self) -> usize {
        self.max_games.unwrap_or(*MAX_GAMES.end()) as usize
    }

    fn move_limit(&self) -> u32 {
        self.move_limit.unwrap_or(300)
    }

    pub(super) fn plan_for(&self, host: HostId, defences: Defences) -> Plan {
        let bot = host.0 as u32 - 1;
        let table = (bot / 2).min(self.player_count() / 2 - 1);
        let place = bot - 2 * table;
        let letters = [table / 26, table % 26].map(|digit| b'a' + digit as u8);
        let identifier =
            |stem: &[u8]| Identifier::new(&[stem, &letters].concat()).expect("it is a few letters");
        let seat = if place == 0 { Seat::Creator } else { Seat::Joiner };
        Plan {
            server: (SERVER.ip(), PORT).into(),
            header: Header { seat, game: identifier(b"table"), password: identifier(b"secret") },
            delay: Duration::from_millis(500) * place,
            move_limit: self.move_limit(),
            defences,
        }
    }
}

impl Protocol for Graveyard {
    type World = GraveyardWorld;

    fn catalogue() -> &'static Catalogue {
        &CATALOGUE
    }

    fn hosts(&self) -> Vec<String> {
        (0..=self.player_count() as usize).map(HostId).map(host_name).collect()
    }

    fn expand(&mut self, preset: Preset, setup: &mut Setup) -> Vec<Fault> {
        if preset == Preset::Swarm {
            let random = &mut setup.seed().stream("settings");
            let choices = [
                (&mut self.players, [2, 2, 2, 3, 3, 4, 4, 5]),
                (&mut self.max_games, [1, 1, 1, 2, 2, 2, 2, 2]),
                (&mut self.move_limit, [5, 8, 11, 16, 21, 30, 41, 150]),
            ];
            for (setting, values) in choices {
                *setting = setting.or(values.choose(random).copied());
            }
        }
        let climate = Climate {
            hosts: &self.hosts(),
            moments: &MOMENTS,
            // A move takes about a second.
            busy_for: Duration::from_secs(u64::from(self.move_limit().min(80)) + 2),
            outage: Duration::from_secs(8)..=Duration::from_secs(25),
        };
        climate.draw(preset, setup, &CATALOGUE)
    }

    fn simpler(&self, faults: &[Fault]) -> Vec<(Self, Vec<Fault>)> {
        let mut steps = Vec::new();
        for players in *PLAYERS.start()..self.player_count() {
            let fewer = Self { players: Some(players), ..self.clone() };
            let hosts = fewer.hosts();
            let kept = |name: &str| hosts.iter().find(|host| *host == name).cloned();
            steps.push((fewer, faults.iter().filter_map(|fault| fault.renamed(kept)).collect()));
        }
        let unlimited = self.max_games.map(|_| Self { max_games: None, ..self.clone() });
        let limits = [4, 10, 40].into_iter().filter(|&limit| limit < self.move_limit());
        let shorter = limits.map(|limit| Self { move_limit: Some(limit), ..self.clone() });
        steps.extend(unlimited.into_iter().chain(shorter).map(|it| (it, faults.to_vec())));
        steps
    }

    fn check(&self) -> Result<(), String> {
        match self.player_count() {
            players if PLAYERS.contains(&players) => Ok(()),
            players => Err(format!(
                "graveyard needs {} to {} players, not {players}",
                PLAYERS.start(),
                PLAYERS.end()
            )),
        }
    }

    fn world(&self, setup: &Setup, _: &[Fault]) -> GraveyardWorld {
        GraveyardWorld::new(self, setup)
    }
}

impl Stored for Graveyard {
    const KEYS: &[&str] = &["players", "max_games", "move_limit"];

    fn read(table: &Table<'_>) -> Result<Self, InputError> {
        Ok(Self {
            players: table.optional("players", |value| value.integer(PLAYERS))?,
            max_games: table.optional("max_games", |value| value.integer(MAX_GAMES))?,
            move_limit: table.optional("move_limit", |value| value.integer(MOVE_LIMIT))?,
        })
    }

    fn write(&self, table: &mut toml::Table) {
        let values = Self::KEYS.iter().zip([self.players, self.max_games, self.move_limit]);
        table.extend(values.filter_map(|(&key, value)| Some((key.to_owned(), value?.into()))));
    }
}
