//! What a CircleScape scenario sets, and the hosts that follow from it.

use std::ops::RangeInclusive;

use super::catalogue::CATALOGUE;
use super::presets;
use super::world::CircleScapeWorld;
use crate::input::{InputError, Table};
use crate::sim::scenario::Stored;
use crate::sim::{Catalogue, Fault, HostId, Preset, Protocol, Setup};

pub(super) const MASTER: HostId = HostId(0);
/// The master and the stranger come before the slaves.
const FIRST_SLAVE: usize = 2;
const PLAYERS: RangeInclusive<usize> = 1..=128;
const SLAVES: RangeInclusive<usize> = 1..=32;
const WATCH: RangeInclusive<u32> = 1..=3000;

/// What is left open has a default, or is drawn by `swarm`.
#[derive(Clone, Debug, Default)]
pub(crate) struct CircleScape {
    /// How many clients there are.
    pub(crate) players: Option<usize>,
    pub(super) slaves: Option<usize>,
    /// For how many beats after its start the master keeps the run going.
    watch: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Master,
    /// A slave with a wrong secret.
    Stranger,
    Slave,
    Client,
}

impl CircleScape {
    fn player_count(&self) -> usize {
        self.players.unwrap_or(3)
    }

    fn slave_count(&self) -> usize {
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
            _ => Role::Client,
        }
    }

    pub(super) fn all(&self, role: Role) -> impl Iterator<Item = HostId> {
        let hosts = 0..FIRST_SLAVE + self.slave_count() + self.player_count();
        hosts.map(HostId).filter(move |host| self.role(*host) == role)
    }
}

impl Protocol for CircleScape {
    type World = CircleScapeWorld;

    fn catalogue() -> &'static Catalogue {
        &CATALOGUE
    }

    fn hosts(&self) -> Vec<String> {
        let slaves = (0..self.slave_count()).map(|index| format!("slave{index}"));
        let clients = (0..self.player_count()).map(|index| format!("client{index}"));
        ["master", "stranger"].map(String::from).into_iter().chain(slaves).chain(clients).collect()
    }

    fn expand(&mut self, preset: Preset, setup: &mut Setup) -> Vec<Fault> {
        presets::expand(self, preset, setup)
    }

    /// Each slave or client in turn is dropped, and the later ones move up a place.
    fn simpler(&self, faults: &[Fault]) -> Vec<(Self, Vec<Fault>)> {
        let fewer = [
            (Role::Client, Self { players: Some(self.player_count() - 1), ..self.clone() }),
            (Role::Slave, Self { slaves: Some(self.slave_count() - 1), ..self.clone() }),
        ];
        let mut steps = Vec::new();
        for (role, simpler) in fewer.into_iter().filter(|(_, simpler)| simpler.check().is_ok()) {
            for gone in self.all(role) {
                let (mut old, new) = (self.hosts(), simpler.hosts());
                old.remove(gone.0);
                let rename = |name: &str| Some(new[old.iter().position(|it| it == name)?].clone());
                steps.push((
                    simpler.clone(),
                    faults.iter().filter_map(|fault| fault.renamed(rename)).collect(),
                ));
            }
        }
        steps
    }

    fn check(&self) -> Result<(), String> {
        for (what, count, allowed) in
            [("players", self.player_count(), PLAYERS), ("slaves", self.slave_count(), SLAVES)]
        {
            if !allowed.contains(&count) {
                return Err(format!("a run has 1 to {} {what}, not {count}", allowed.end()));
            }
        }
        Ok(())
    }

    fn world(&self, setup: &Setup, _: &[Fault]) -> CircleScapeWorld {
        CircleScapeWorld::new(self, setup)
    }
}

impl Stored for CircleScape {
    const KEYS: &[&str] = &["players", "slaves", "watch"];

    fn read(table: &Table<'_>) -> Result<Self, InputError> {
        Ok(Self {
            players: table.optional("players", |value| value.integer(PLAYERS))?,
            slaves: table.optional("slaves", |value| value.integer(SLAVES))?,
            watch: table.optional("watch", |value| value.integer(WATCH))?,
        })
    }

    fn write(&self, table: &mut toml::Table) {
        table.insert("players".into(), (self.player_count() as u32).into());
        table.insert("slaves".into(), (self.slave_count() as u32).into());
        table.extend(self.watch.map(|beats| ("watch".to_owned(), beats.into())));
    }
}
