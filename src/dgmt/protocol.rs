//! DGMT as the simulator sees it.

use std::sync::Arc;

use super::names::host::{SERVER, host_name};
use super::scenario::entrant::Entrant;
use super::scenario::settings::{Dgmt, GAMES, PLAYERS, check_lobby_password};
use super::scenario::{presets, simpler};
use super::wire::Revision;
use super::{DgmtWorld, Summary, catalogue};
use crate::sim::{Catalogue, Fault, HostId, Preset, Protocol, Setup};

impl Protocol for Dgmt {
    type World = DgmtWorld;

    fn catalogue() -> &'static Catalogue {
        &catalogue::CATALOGUE
    }

    fn other_revision(&self) -> Option<String> {
        (self.revision != Revision::default()).then(|| self.revision.to_string())
    }

    fn out_of_reach(&self) -> Vec<&'static str> {
        catalogue::out_of_reach(self)
    }

    fn hosts(&self) -> Vec<String> {
        let own = [SERVER].into_iter().chain(self.bot_hosts()).map(host_name);
        own.chain(self.crowd.hosts()).collect()
    }

    fn expand(&mut self, preset: Preset, setup: &mut Setup) -> Vec<Fault> {
        presets::expand(self, preset, setup)
    }

    fn simpler(&self, faults: &[Fault]) -> Vec<(Self, Vec<Fault>)> {
        simpler::simpler(self, faults)
    }

    fn check(&self) -> Result<(), String> {
        let (players, lobbies) = (self.player_count(), self.lobbies.unwrap_or(1));
        if !PLAYERS.contains(&players) {
            return Err(format!(
                "a match needs {} to {} players, not {players}",
                PLAYERS.start(),
                PLAYERS.end()
            ));
        }
        if self.bots.len() > players {
            return Err(format!(
                "{} bots are named, but there are only {players} players",
                self.bots.len()
            ));
        }
        if players < 2 * lobbies {
            return Err(format!(
                "{lobbies} lobbies need at least {} players, not {players}",
                2 * lobbies
            ));
        }
        if let Some(password) = &self.lobby_password {
            check_lobby_password(password, self.revision)
                .map_err(|rule| format!("in revision {}, {rule}", self.revision))?;
        }
        self.crowd.check("bot")?;
        match self.games {
            Some(games) if !GAMES.contains(&games) => {
                Err(format!("a bot plays 1 to {} games, not {games}", GAMES.end()))
            }
            _ => Ok(()),
        }
    }

    fn world(&self, setup: &Setup, faults: &[Fault]) -> DgmtWorld {
        DgmtWorld::new(self, setup, faults)
    }
}

impl Dgmt {
    /// Replaces each external bot with the moves that it made in a run of these settings.
    pub(crate) fn record(&mut self, summary: &Summary) {
        if self.bots.iter().all(|entrant| entrant.external().is_none()) {
            return;
        }
        let recorded = |host: HostId| {
            let entrant = self.entrant_on(host);
            let tape = || Arc::new(summary.tapes[host.0].clone());
            entrant.external().map(|bot| Entrant::Recorded(bot.clone(), tape())).unwrap_or(entrant)
        };
        self.bots = self.bot_hosts().map(recorded).collect();
    }
}
