//! Graveyard as the simulator sees it.

use std::time::Duration;

use rand::seq::IndexedRandom;

use super::catalogue::CATALOGUE;
use super::crowd::Tables;
use super::settings::{Graveyard, MAX_GAMES, MOVE_LIMIT, PLAYERS, SERVER, host_name};
use super::world::GraveyardWorld;
use crate::sim::climate::Climate;
use crate::sim::crowd::Share;
use crate::sim::deep::beyond;
use crate::sim::{Catalogue, Fault, HostId, Preset, Protocol, Setup};

/// The steps around which a fault is most telling.
const MOMENTS: [&str; 7] =
    ["CREATE", "JOIN", "FORWARD_JOIN", "UPDATE", "POLL_UPDATE", "applied", "finished"];

impl Protocol for Graveyard {
    type World = GraveyardWorld;

    fn catalogue() -> &'static Catalogue {
        &CATALOGUE
    }

    fn hosts(&self) -> Vec<String> {
        let own = (0..=self.player_count() as usize).map(HostId).map(host_name);
        own.chain(self.crowd.hosts()).collect()
    }

    fn expand(&mut self, preset: Preset, setup: &mut Setup) -> Vec<Fault> {
        if preset == Preset::Deep {
            let random = &mut setup.seed().stream("settings/deep");
            let ranges = [
                (&mut self.players, PLAYERS, 5),
                (&mut self.max_games, MAX_GAMES, 2),
                (&mut self.move_limit, MOVE_LIMIT, 40),
            ];
            for (setting, range, usual) in ranges {
                *setting =
                    setting.or(Some(beyond(*range.start()..=usual, *range.end(), 4, random)));
            }
        }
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
        if preset == Preset::Deep
            && let Some(faults) = self.crowd.draw::<Tables>(Share::SMALL, &host_name(SERVER), setup)
        {
            return faults;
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
        let crowds = self.crowd.simpler().into_iter();
        let mut steps: Vec<_> =
            crowds.map(|crowd| (Self { crowd, ..self.clone() }, faults.to_vec())).collect();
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
