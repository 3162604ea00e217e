//! The settings that Graveyard adds to a scenario, and their keys in a file.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::banqi::Seat;
use super::client::Plan;
use super::crowd::Request;
use super::names::Defences;
use super::wire::{Header, Identifier, PORT};
use crate::input::{InputError, Table};
use crate::sim::HostId;
use crate::sim::crowd::Crowd;
use crate::sim::scenario::Stored;

pub(super) const SERVER: HostId = HostId(0);
pub(super) const PLAYERS: RangeInclusive<u32> = 2..=128;
pub(super) const MAX_GAMES: RangeInclusive<u32> = 1..=64;
pub(super) const MOVE_LIMIT: RangeInclusive<u32> = 1..=1000;

/// A relay server and bots in pairs. An odd bot out tries to join the last pair's game.
#[derive(Clone, Debug, Default)]
pub(crate) struct Graveyard {
    pub(crate) players: Option<u32>,
    pub(super) max_games: Option<u32>,
    pub(super) move_limit: Option<u32>,
    pub(super) crowd: Crowd<Request>,
}

pub(super) fn host_name(host: HostId) -> String {
    if host == SERVER { "server".to_owned() } else { format!("bot{}", host.0 - 1) }
}

impl Graveyard {
    pub(super) fn player_count(&self) -> u32 {
        self.players.unwrap_or(2)
    }

    /// Its place among the visitors, who come after the bots.
    pub(super) fn visitor_on(&self, host: HostId) -> Option<usize> {
        host.0.checked_sub(self.player_count() as usize + 1)
    }

    pub(super) fn max_games(&self) -> usize {
        self.max_games.unwrap_or(*MAX_GAMES.end()) as usize
    }

    pub(super) fn move_limit(&self) -> u32 {
        self.move_limit.unwrap_or(300)
    }

    pub(super) fn table_of(&self, host: HostId) -> u32 {
        ((host.0 as u32 - 1) / 2).min(self.player_count() / 2 - 1)
    }

    pub(super) fn plan_for(&self, host: HostId, defences: Defences) -> Plan {
        let bot = host.0 as u32 - 1;
        let table = self.table_of(host);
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

impl Stored for Graveyard {
    const KEYS: &[&str] = &["players", "max_games", "move_limit", "crowd", "soak", "soak_rounds"];

    fn read(table: &Table<'_>) -> Result<Self, InputError> {
        Ok(Self {
            players: table.optional("players", |value| value.integer(PLAYERS))?,
            max_games: table.optional("max_games", |value| value.integer(MAX_GAMES))?,
            move_limit: table.optional("move_limit", |value| value.integer(MOVE_LIMIT))?,
            crowd: Crowd::read(table)?,
        })
    }

    fn write(&self, table: &mut toml::Table) {
        let values = Self::KEYS.iter().zip([self.players, self.max_games, self.move_limit]);
        table.extend(values.filter_map(|(&key, value)| Some((key.to_owned(), value?.into()))));
        self.crowd.write(table);
    }
}
