//! A scenario is the whole input of a run: settings, a seed and faults.

mod fault_file;
mod file;
pub(super) mod limits;

use std::time::Duration;

use rand::seq::IndexedRandom;
use serde::Serialize;
use strum::{IntoStaticStr, VariantArray};

pub(super) use fault_file::fault_table;
pub(crate) use file::{Expect, ScenarioFile, Stored, protocol_of};
pub(crate) use limits::check_time_limit;

use super::{Catalogue, Fault, FaultKind, Observer, Protocol, Report, Wire};
use crate::input::choose;
use crate::seed::{Seed, Stream};
use crate::time::Time;

/// Everything that decides a run. The same scenario always gives the same run.
#[derive(Clone, Debug, Default)]
pub struct Scenario<P> {
    pub(crate) setup: Setup,
    pub(crate) protocol: P,
    pub(crate) faults: Faults,
}

/// The settings that every protocol shares.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    pub(crate) seed: Seed,
    pub(crate) crypto: CryptoMode,
    /// Whether nobody asked for the model, so that `deep` may draw real crypto.
    pub(crate) crypto_is_open: bool,
    /// It changes no event, so no file holds it.
    pub(crate) wire: Option<Wire>,
    pub(crate) without: Vec<&'static str>,
    /// The kinds that a preset may draw; any if empty.
    pub(crate) kinds: Vec<FaultKind>,
    pub(crate) tick: Option<Duration>,
    pub(crate) latency: Option<Duration>,
    pub(crate) jitter: Option<Duration>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) tcp: Option<TcpModel>,
    pub(crate) buffers: Option<u32>,
    pub(crate) disk: Option<DiskModel>,
    /// Whether the run tells coverage of its situations. It changes no event.
    pub(crate) surveys: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Faults {
    Drawn(Preset),
    Listed(Vec<Fault>),
}

impl Default for Faults {
    fn default() -> Self {
        Self::Drawn(Preset::default())
    }
}

/// Faults drawn from the seed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Preset {
    /// Latency and jitter only.
    None,
    /// Delays and a partition that heal and cost nothing but time.
    #[default]
    Mild,
    /// A few faults of any kind, some for good, and sometimes a cheat.
    Chaos,
    /// A short game under a few kinds of fault, which all heal. It also draws the settings left open.
    Swarm,
    /// All of that, and hostile messages, chains of faults, legal oddities and the whole range of every setting.
    Deep,
}

impl Preset {
    pub(crate) fn stream(self, seed: Seed) -> Stream {
        seed.stream(&format!("faults/{}", <&str>::from(self)))
    }
}

/// How signatures and ciphertexts are made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, IntoStaticStr, VariantArray)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum CryptoMode {
    /// The real algorithms.
    #[default]
    Real,
    /// A fast stand-in with the same sizes, which accepts and rejects the same things.
    Model,
}

/// How much of TCP is simulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum TcpModel {
    /// Buffers have no end, and every way of closing looks the same.
    Simple,
    /// Resets, half-close, back-pressure and time-outs.
    Full,
}

/// What a power cut does to a program's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum DiskModel {
    /// Nothing.
    Durable,
    /// What was not synced may be lost.
    Volatile,
}

/// Why a scenario cannot be run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ScenarioError(pub(crate) String);

impl Setup {
    /// The seed.
    pub fn seed(&self) -> Seed {
        self.seed
    }

    /// Whether crypto is real or modelled.
    pub fn crypto(&self) -> CryptoMode {
        self.crypto
    }

    /// Whether the defence called `name` is on.
    pub fn defends(&self, name: &str) -> bool {
        !self.without.contains(&name)
    }

    /// The kinds of fault that `deep` may draw.
    pub(crate) fn deep_kinds(&self, catalogue: &Catalogue) -> Vec<FaultKind> {
        let all = catalogue.fault_kinds().into_iter().map(|(kind, _)| kind);
        all.filter(|kind| self.kinds.is_empty() || self.kinds.contains(kind)).collect()
    }

    /// The kinds of fault that every preset may draw.
    pub(crate) fn fault_kinds(&self, catalogue: &Catalogue) -> Vec<FaultKind> {
        self.deep_kinds(catalogue).into_iter().filter(|kind| !catalogue.is_deep(*kind)).collect()
    }

    /// Draws the tick, latency and jitter, unless they are pinned.
    pub(crate) fn vary_network(&mut self, random: &mut Stream) {
        let choices = [
            (&mut self.tick, [5, 10, 20, 50]),
            (&mut self.latency, [10, 30, 50, 100]),
            (&mut self.jitter, [0, 10, 20, 60]),
        ];
        for (setting, millis) in choices {
            *setting = setting.or(millis.choose(random).copied().map(Duration::from_millis));
        }
    }

    pub(crate) fn wire(&self) -> Wire {
        self.wire.unwrap_or_default()
    }

    pub(crate) fn tick(&self) -> Duration {
        self.tick.unwrap_or(Duration::from_millis(10))
    }

    pub(crate) fn latency(&self) -> Duration {
        self.latency.unwrap_or(Duration::from_millis(30))
    }

    pub(crate) fn jitter(&self) -> Duration {
        self.jitter.unwrap_or(Duration::from_millis(20))
    }

    /// For how long a frame that is sent is sure to be still on its host, if it is at all.
    pub(crate) fn least_stay(&self) -> Option<Duration> {
        (crate::time::millis(self.latency()) / 2 > crate::time::millis(self.tick()))
            .then(|| self.tick())
    }

    /// The size of a socket's buffers, if TCP is full.
    pub(crate) fn buffers(&self) -> Option<usize> {
        (self.tcp == Some(TcpModel::Full)).then(|| self.buffers.unwrap_or(128 << 10) as usize)
    }

    /// When the run is stopped, if it last came closer to its end at `progressed`.
    pub(crate) fn time_limit(&self, progressed: Time) -> Time {
        self.time_limit.map_or(progressed + Duration::from_secs(3600), |limit| Time::ZERO + limit)
    }
}

impl<P: Protocol> Scenario<P> {
    /// A scenario with `protocol`'s settings, seed 0, real crypto and mild faults.
    pub fn new(protocol: P) -> Self {
        Self { protocol, ..Self::default() }
    }

    /// Sets the seed.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.setup.seed = Seed(seed);
        self
    }

    /// Chooses real or modelled crypto.
    #[must_use]
    pub fn crypto(mut self, crypto: CryptoMode) -> Self {
        self.setup.crypto = crypto;
        self
    }

    /// Chooses what carries the bytes. Without it, a run is on turmoil and a search is direct.
    #[must_use]
    pub fn wire(mut self, wire: Wire) -> Self {
        self.setup.wire = Some(wire);
        self
    }

    /// Simulates resets, half-close, back-pressure and time-outs, with socket buffers of this many bytes.
    #[must_use]
    pub fn full_tcp(mut self, buffers: u32) -> Self {
        (self.setup.tcp, self.setup.buffers) = (Some(TcpModel::Full), Some(buffers));
        self
    }

    /// The scenario for a job of many runs: on the direct wire, unless one was chosen.
    pub(crate) fn for_many_runs(mut self) -> Self {
        self.setup.wire.get_or_insert(Wire::Direct);
        self
    }

    /// Draws the faults from the seed.
    #[must_use]
    pub fn faults(mut self, preset: Preset) -> Self {
        self.faults = Faults::Drawn(preset);
        self
    }

    /// Adds a fault. A scenario that lists faults gets just those.
    #[must_use]
    pub fn fault(mut self, fault: Fault) -> Self {
        match &mut self.faults {
            Faults::Listed(faults) => faults.push(fault),
            Faults::Drawn(_) => self.faults = Faults::Listed(vec![fault]),
        }
        self
    }

    /// Turns a defence off.
    #[must_use]
    pub fn without(mut self, defence: &'static str) -> Self {
        if self.setup.defends(defence) {
            self.setup.without.push(defence);
        }
        self
    }

    /// Runs the scenario.
    pub fn run(&self) -> Result<Report<P>, ScenarioError> {
        Ok(self.run_observed(())?.0)
    }

    /// Runs the scenario, shows `observer` every event, and hands it back.
    pub fn run_observed<O: Observer + 'static>(
        &self,
        observer: O,
    ) -> Result<(Report<P>, O), ScenarioError> {
        super::run::run(&self.expanded()?, observer)
    }

    /// The same run with nothing left to draw: its faults are listed, and it has been checked.
    pub(crate) fn expanded(&self) -> Result<Self, ScenarioError> {
        let mut scenario = self.clone();
        self.protocol.check().map_err(ScenarioError)?;
        limits::check_buffers(&self.setup).map_err(ScenarioError)?;
        if !self.setup.kinds.is_empty() && !self.draws_any_kind() {
            let problem = "the fault kinds limit what the presets chaos, swarm and deep draw, and this run uses none of them; add `--faults chaos`";
            return Err(ScenarioError(problem.to_owned()));
        }
        let needs_deep = |kind: &&FaultKind| P::catalogue().is_deep(**kind) && !self.is_deep();
        if let Some(kind) = self.setup.kinds.iter().find(needs_deep) {
            return Err(ScenarioError(format!(
                "only the preset deep draws `{}` faults; add `--faults deep`",
                kind.name()
            )));
        }
        if let Faults::Drawn(preset) = self.faults {
            scenario.setup.surveys = self.is_deep();
            let faults = scenario.protocol.expand(preset, &mut scenario.setup);
            if self.is_deep() {
                super::deep::vary_hardware(&mut scenario.setup, &faults);
            }
            scenario.faults = Faults::Listed(faults);
            scenario.setup.kinds.clear();
        }
        for defence in &mut scenario.setup.without {
            *defence = defence_named::<P>(defence).map_err(ScenarioError)?;
        }
        limits::check_faults::<P>(scenario.listed_faults(), &scenario.protocol.hosts())
            .map_err(ScenarioError)?;
        Ok(scenario)
    }

    /// Whether the faults come from a preset that chooses among all kinds.
    pub(crate) fn draws_any_kind(&self) -> bool {
        matches!(self.faults, Faults::Drawn(Preset::Chaos | Preset::Swarm | Preset::Deep))
    }

    pub(crate) fn is_deep(&self) -> bool {
        matches!(self.faults, Faults::Drawn(Preset::Deep))
    }

    /// The faults that were added one by one, or that shrinking left. Those of a preset are not listed.
    pub fn listed_faults(&self) -> &[Fault] {
        match &self.faults {
            Faults::Listed(faults) => faults,
            Faults::Drawn(_) => &[],
        }
    }
}

/// The defence that a user means by `word`.
pub(crate) fn defence_named<P: Protocol>(word: &str) -> Result<&'static str, String> {
    let names = super::Entry::names(&P::catalogue().defences);
    Ok(names[choose(&format!("{} defence", P::catalogue().name), word, &names)?])
}
