//! Spreads seeds over threads, then shrinks the lowest seed of each kind of violation.

use std::num::NonZero;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::determinism::Transcript;
use super::runner::{Attempt, Runner};
use super::shard::Shard;
use super::tally::Tally;
use super::{Divergence, shrink};
use crate::seed::Seed;
use crate::sim::scenario::Expect;
use crate::sim::{Protocol, Scenario, ScenarioError, Violation};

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
}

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

impl<P> Exploration<P> {
    /// How many seeds were run.
    pub fn seeds(&self) -> u64 {
        self.tally.seeds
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
        Self { scenario, seeds: 0..1000, jobs, patience: Runner::PATIENCE, shard: Shard::WHOLE }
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
        let mut tally = self.sweep(&|_| {}, &|| false)?;
        Ok(Exploration { finds: self.shrink_finds(&mut tally, &|| false)?, tally })
    }

    /// How many seeds fall to this shard.
    pub(crate) fn len(&self) -> u64 {
        self.shard.share_of(self.seeds.end.saturating_sub(self.seeds.start))
    }

    /// Runs seeds in order until they run out or `stop` says so. A seed that was begun is finished.
    pub(crate) fn sweep(
        &self,
        progress: &(dyn Fn(&Tally) + Sync),
        stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<Tally, ScenarioError> {
        let (next, total) = (AtomicU64::new(0), Mutex::new(Tally::default()));
        let work = || {
            let mut runner = Runner::new(self.patience);
            while !stop()
                && let Ok(turn) = next.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |turn| {
                    (turn < self.len()).then(|| turn + 1)
                })
            {
                let tally = self.try_seed(&mut runner, self.shard.place_of(turn))?;
                let mut total = total.lock().expect("no worker panics");
                total.add(tally);
                progress(&total);
                if total.has_hung {
                    next.store(self.len(), Ordering::Relaxed);
                    return Ok(());
                }
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let workers: Vec<_> = (0..self.jobs).map(|_| scope.spawn(work)).collect();
            workers.into_iter().try_for_each(|worker| worker.join().expect("no worker panics"))
        })?;
        Ok(total.into_inner().expect("no worker panics"))
    }

    /// Once `stop` says so, the remaining finds are kept as small as they have become.
    pub(crate) fn shrink_finds(
        &self,
        tally: &mut Tally,
        stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<Find<P>>, ScenarioError> {
        let kinds: Vec<_> = tally.violations.iter().collect();
        let mut finds = Vec::new();
        for batch in kinds.chunks(self.jobs) {
            let shrunk: Result<Vec<_>, ScenarioError> = std::thread::scope(|scope| {
                let workers = batch.iter().map(|&(invariant, found)| {
                    scope.spawn(move || {
                        shrink(
                            &mut Runner::new(self.patience),
                            &self.with_seed(found.seed),
                            Some(invariant),
                            stop,
                        )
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
        Ok(finds)
    }

    fn with_seed(&self, seed: Seed) -> Scenario<P> {
        self.scenario.clone().seed(seed.0)
    }

    fn try_seed(&self, runner: &mut Runner, place: u64) -> Result<Tally, ScenarioError> {
        let seed = Seed(self.seeds.start + place);
        let scenario = self.with_seed(seed).expanded()?;
        let transcript =
            place.is_multiple_of(RERUN_EVERY).then(|| Transcript::new(scenario.protocol.hosts()));
        let (report, transcript) = match runner.run(&scenario, transcript)? {
            Attempt::Finished(report, transcript) => (report, transcript),
            Attempt::Broke(violation) => return Ok(Tally::of::<P>(seed, None, &[violation])),
        };
        let mut tally = Tally::of(seed, Some(&report), &report.violations);
        if let Some(transcript) = transcript {
            (tally.rerun, tally.divergence) = (1, transcript.rerun(runner, &scenario)?);
        }
        Ok(tally)
    }
}
