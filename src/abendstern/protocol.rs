//! Abendstern as the simulator sees it.

use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;
use strum::VariantArray;

use super::catalogue::CATALOGUE;
use super::settings::{Abendstern, Network, PIECES, PLAYERS, STRANGER};
use super::wire::Family;
use super::world::AbendsternWorld;
use crate::sim::climate::Climate;
use crate::sim::deep::beyond;
use crate::sim::{Catalogue, Fault, Preset, Protocol, Setup};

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
        if preset == Preset::Deep {
            let random = &mut setup.seed().stream("settings/deep");
            self.players =
                self.players.or(Some(beyond(2..=4, *PLAYERS.end() as u32, 12, random) as usize));
            self.pieces =
                self.pieces.or(Some(beyond(*PIECES.start()..=30, *PIECES.end(), 4, random)));
            if random.random_ratio(1, 4) {
                let length = *[0, 1, 64, 65, 300].choose(random).expect("there are lengths");
                let letters = (0..length).map(|_| random.random_range('a'..='ÿ'));
                self.password.get_or_insert(letters.filter(|it| !it.is_control()).collect());
            }
        }
        if matches!(preset, Preset::Swarm | Preset::Deep) {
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
            self.password.as_ref().map(|_| Self { password: None, ..self.clone() }),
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
