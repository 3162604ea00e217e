//! Spreads seeds over threads, then shrinks the lowest seed of each kind of violation.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZero;
use std::ops::{ControlFlow, Range};
use std::sync::Mutex;
use std::time::Duration;

use super::determinism::Transcript;
use super::runner::{Attempt, Runner};
use super::shard::Shard;
use super::tally::Tally;
use super::{Divergence, shrink};
use crate::ordered::Turns;
use crate::seed::Seed;
use crate::sim::scenario::Expect;
use crate::sim::{Protocol, Scenario, ScenarioError, Violation};
use crate::stop;

/// One seed in this many is run twice. It is prime, so that the sample falls on every shard.
const RERUN_EVERY: u64 = 47;

/// A search of one scenario under many seeds.
#[derive(Clone, Debug)]
pub struct Search<P> {
    scenario: Scenario<P>,
    seeds: Range<u64>,
    jobs: usize,
    patience: Duration,
    pub(crate) shard: Shard,
    /// Whether it ends with the lowest seed that violates.
    pub(crate) fails_fast: bool,
}

/// Follows a search as it goes.
pub(crate) trait Watcher<P>: Sync {
    fn progressed(&self, _: &Tally) {}

    /// The first violation of an invariant to turn up, before it is shrunk.
    fn found(&self, _: &Find<P>) {}

    fn has_had_enough(&self) -> bool {
        false
    }
}

impl<P> Watcher<P> for () {}

/// What a search found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Exploration<P> {
    /// One find for each invariant that was violated, in order of name.
    pub finds: Vec<Find<P>>,
    pub(crate) tally: Tally,
}

/// A violation, and a small scenario that shows it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Find<P> {
    /// The violation, as the small scenario gives it.
    pub violation: Violation,
    /// The lowest seed that showed the violation.
    pub seed: Seed,
    /// The small scenario.
    pub scenario: Scenario<P>,
    /// Whether turmoil and real crypto gave the same run.
    pub confirmed: bool,
    pub(crate) expect: Expect,
    /// Where the small scenario goes another way on turmoil.
    pub(crate) divergence: Option<Divergence>,
    /// How many faults the scenario had at first, unless it was not shrunk.
    pub(crate) shrunk_from: Option<usize>,
}

impl<P: Protocol> Find<P> {
    pub(super) fn unshrunk(scenario: Scenario<P>, violation: Violation, expect: Expect) -> Self {
        let (seed, expect) =
            (scenario.setup.seed, Expect { violation: Some(violation.invariant), ..expect });
        Self {
            violation,
            seed,
            scenario,
            confirmed: false,
            divergence: None,
            expect,
            shrunk_from: None,
        }
    }
}

impl<P> Exploration<P> {
    /// How many seeds were run.
    pub fn seeds(&self) -> u64 {
        self.tally.seeds
    }

    /// How many runs the simulator [stopped](crate::sim::Report::stopped).
    pub fn stopped(&self) -> u64 {
        self.tally.stopped.as_ref().map_or(0, |runs| runs.count)
    }

    /// The lowest seed that gave two different runs, if any did.
    pub fn divergence(&self) -> Option<&Divergence> {
        self.tally.divergence.as_ref()
    }
}

impl<P: Protocol> Search<P> {
    /// A search of seeds 0..1000 on all cores. The scenario's own seed is ignored.
    pub fn new(scenario: Scenario<P>) -> Self {
        let jobs = std::thread::available_parallelism().map_or(1, NonZero::get);
        let scenario = scenario.for_many_runs();
        Self {
            scenario,
            seeds: 0..1000,
            jobs,
            patience: Runner::PATIENCE,
            shard: Shard::WHOLE,
            fails_fast: false,
        }
    }

    /// Sets the seeds to run.
    #[must_use]
    pub fn seeds(self, seeds: Range<u64>) -> Self {
        Self { seeds, ..self }
    }

    /// Sets the number of threads. It does not change the result.
    #[must_use]
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs: jobs.max(1), ..self }
    }

    /// Sets how long, by the wall clock, simulated time may stand still before the run counts as
    /// never ending. The default is a minute.
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Runs every seed, then shrinks what was found.
    pub fn run(&self) -> Result<Exploration<P>, ScenarioError> {
        self.shrink_finds(self.sweep(&())?, &|_, _| {})
    }

    /// How many seeds fall to this shard.
    pub(crate) fn len(&self) -> u64 {
        self.shard.share_of(self.seeds.end.saturating_sub(self.seeds.start))
    }

    /// Runs seeds in order until they run out or the watcher has had enough. The finds are not shrunk.
    pub(crate) fn sweep(&self, watcher: &dyn Watcher<P>) -> Result<Exploration<P>, ScenarioError> {
        let (mut tally, mut lowest, mut ending) = (Tally::default(), BTreeMap::new(), Ok(()));
        let mut take = |_, tried: Result<Exploration<P>, ScenarioError>| {
            ending = tried.map(|tried| {
                tally.add(tried.tally);
                for find in tried.finds {
                    let invariant = find.violation.invariant;
                    if lowest.get(invariant).is_none_or(|known: &Find<P>| find.seed < known.seed) {
                        lowest.insert(invariant, find);
                    }
                }
            });
            watcher.progressed(&tally);
            let is_over =
                ending.is_err() || tally.has_hung || self.fails_fast && !lowest.is_empty();
            if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let (turns, told) = (
            Turns::new(self.len(), &mut take).ordered(self.fails_fast),
            Mutex::new(BTreeSet::new()),
        );
        let work = || {
            let mut runner = Runner::new(self.patience);
            turns.work(&mut |turn| {
                let tried = self.try_seed(&mut runner, self.shard.place_of(turn))?;
                let is_news = |find: &&Find<P>| {
                    told.lock().expect("no worker panics").insert(find.violation.invariant)
                };
                tried.finds.iter().filter(is_news).for_each(|find| watcher.found(find));
                if watcher.has_had_enough() || self.fails_fast && !tried.finds.is_empty() {
                    turns.close();
                }
                Ok(tried)
            });
        };
        std::thread::scope(|scope| (0..self.jobs).for_each(|_| drop(scope.spawn(work))));
        turns.finish();
        ending.map(|()| Exploration { finds: lowest.into_values().collect(), tally })
    }

    /// If the user stops it, finds are kept as small as they have become.
    pub(crate) fn shrink_finds(
        &self,
        swept: Exploration<P>,
        tell: &(dyn Fn(usize, &Find<P>) + Sync),
    ) -> Result<Exploration<P>, ScenarioError> {
        let Exploration { finds: unshrunk, mut tally } = swept;
        let (mut unshrunk, mut finds) = (unshrunk.into_iter().peekable(), Vec::new());
        while unshrunk.peek().is_some() {
            let shrunk: Result<Vec<_>, ScenarioError> = std::thread::scope(|scope| {
                let workers = unshrunk.by_ref().take(self.jobs).map(|find| {
                    scope.spawn(move || {
                        let small = shrink(
                            &mut Runner::new(self.patience),
                            &find.scenario,
                            Some(find.violation.invariant),
                            tell,
                        )?;
                        Ok(small.or(stop::is_requested().then_some(find)))
                    })
                });
                workers
                    .collect::<Vec<_>>()
                    .into_iter()
                    .map(|worker| worker.join().expect("no worker panics"))
                    .collect()
            });
            finds.extend(shrunk?.into_iter().flatten());
        }
        let parted = finds.iter().find_map(|find| find.divergence.clone());
        let lost = tally
            .violations
            .iter()
            .find(|(invariant, _)| finds.iter().all(|it| it.violation.invariant != *invariant));
        let lost = lost.map(|(invariant, found)| Divergence {
            seed: found.seed,
            event: 0,
            first: format!("violates {invariant}"),
            second: "does not. Does a node keep something from an earlier run?".to_owned(),
            exchanged: Vec::new(),
        });
        tally.divergence = tally.divergence.take().or(parted).or(lost);
        Ok(Exploration { finds, tally })
    }

    fn try_seed(&self, runner: &mut Runner, place: u64) -> Result<Exploration<P>, ScenarioError> {
        let seed = Seed(self.seeds.start + place);
        let scenario = self.scenario.clone().seed(seed.0).expanded()?;
        let transcript =
            place.is_multiple_of(RERUN_EVERY).then(|| Transcript::new(scenario.protocol.hosts()));
        let (report, violations, transcript) = match runner.run(&scenario, transcript)? {
            Attempt::Finished(report, transcript) => {
                let violations = report.violations.clone();
                (Some(report), violations, transcript)
            }
            Attempt::Broke(violation) => (None, vec![violation], None),
            Attempt::Stopped => (None, Vec::new(), None),
        };
        let mut tally = Tally::of(seed, report.as_deref(), &violations);
        if scenario.setup.crypto != self.scenario.setup.crypto {
            tally.real_crypto = 1;
            tally.real_finds.extend(violations.first().map(|_| seed));
        }
        if let Some(transcript) = transcript {
            (tally.rerun, tally.divergence) = (1, transcript.rerun(runner, &scenario)?);
        }
        let find = |violation| {
            Find::unshrunk(
                scenario.clone(),
                violation,
                report.as_deref().map(Expect::of).unwrap_or_default(),
            )
        };
        Ok(Exploration { finds: violations.into_iter().map(find).collect(), tally })
    }
}
