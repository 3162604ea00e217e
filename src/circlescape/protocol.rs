//! CircleScape as the simulator sees it.

use super::catalogue::CATALOGUE;
use super::presets;
use super::settings::{CircleScape, PLAYERS, Role, SLAVES};
use super::world::CircleScapeWorld;
use crate::sim::{Catalogue, Fault, Preset, Protocol, Setup};

impl Protocol for CircleScape {
    type World = CircleScapeWorld;

    fn catalogue() -> &'static Catalogue {
        &CATALOGUE
    }

    fn hosts(&self) -> Vec<String> {
        let slaves = (0..self.slave_count()).map(|index| format!("slave{index}"));
        let clients = (0..self.player_count()).map(|index| format!("client{index}"));
        let first = ["master", "stranger"].map(String::from).into_iter();
        first.chain(slaves).chain(clients).chain(self.crowd.hosts()).collect()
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
        let crowds = self.crowd.simpler().into_iter();
        let mut steps: Vec<_> =
            crowds.map(|crowd| (Self { crowd, ..self.clone() }, faults.to_vec())).collect();
        steps.extend(self.watch.map(|_| (Self { watch: None, ..self.clone() }, faults.to_vec())));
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
        self.crowd.check("client")
    }

    fn world(&self, setup: &Setup, _: &[Fault]) -> CircleScapeWorld {
        CircleScapeWorld::new(self, setup)
    }
}
