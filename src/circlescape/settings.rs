//! What a CircleScape scenario sets, and the hosts that follow from it.

use std::ops::RangeInclusive;

use super::crowd::Request;
use crate::input::{InputError, Table};
use crate::sim::HostId;
use crate::sim::crowd::Crowd;
use crate::sim::scenario::Stored;

/// The master and the stranger come before the slaves.
const FIRST_SLAVE: usize = 2;
pub(super) const PLAYERS: RangeInclusive<usize> = 1..=128;
pub(super) const SLAVES: RangeInclusive<usize> = 1..=32;
pub(super) const WATCH: RangeInclusive<u32> = 1..=3000;

/// What is left open has a default, or is drawn by `swarm`.
#[derive(Clone, Debug, Default)]
pub(crate) struct CircleScape {
    /// How many clients there are.
    pub(crate) players: Option<usize>,
    pub(super) slaves: Option<usize>,
    /// For how many beats after its start the master keeps the run going.
    pub(super) watch: Option<u32>,
    pub(super) crowd: Crowd<Request>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Master,
    /// A slave with a wrong secret.
    Stranger,
    Slave,
    Client,
    /// With its place among the visitors.
    Visitor(usize),
}

impl CircleScape {
    pub(super) fn player_count(&self) -> usize {
        self.players.unwrap_or(3)
    }

    pub(super) fn slave_count(&self) -> usize {
        self.slaves.unwrap_or(2)
    }

    pub(super) fn watch_beats(&self) -> u32 {
        self.watch.unwrap_or(50)
    }

    pub(super) fn role(&self, host: HostId) -> Role {
        match host.0 {
            0 => Role::Master,
            1 => Role::Stranger,
            index if index < FIRST_SLAVE + self.slave_count() => Role::Slave,
            index => index
                .checked_sub(FIRST_SLAVE + self.slave_count() + self.player_count())
                .map_or(Role::Client, Role::Visitor),
        }
    }

    pub(super) fn all(&self, role: Role) -> impl Iterator<Item = HostId> {
        let hosts = 0..FIRST_SLAVE + self.slave_count() + self.player_count();
        hosts.map(HostId).filter(move |host| self.role(*host) == role)
    }
}

impl Stored for CircleScape {
    const KEYS: &[&str] = &["players", "slaves", "watch", "crowd", "soak", "soak_rounds"];

    fn read(table: &Table<'_>) -> Result<Self, InputError> {
        Ok(Self {
            players: table.optional("players", |value| value.integer(PLAYERS))?,
            slaves: table.optional("slaves", |value| value.integer(SLAVES))?,
            watch: table.optional("watch", |value| value.integer(WATCH))?,
            crowd: Crowd::read(table)?,
        })
    }

    fn write(&self, table: &mut toml::Table) {
        table.insert("players".into(), (self.player_count() as u32).into());
        table.insert("slaves".into(), (self.slave_count() as u32).into());
        table.extend(self.watch.map(|beats| ("watch".to_owned(), beats.into())));
        self.crowd.write(table);
    }
}
