//! Runs scenarios on a thread that can be left behind, so that no run can stop a search.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use crate::sim::{
    Event, Observer, Protocol, Report, Scenario, ScenarioError, Violation, catch_panic, own,
};
use crate::stop::{self, GLANCE};
use crate::time::Time;
use std::thread::JoinHandle;

/// How a run went.
pub(crate) enum Attempt<P: Protocol, O> {
    Finished(Box<Report<P>>, O),
    /// The simulator itself panicked, or simulated time stopped.
    Broke(Violation),
    /// The user stopped it, so it tells nothing.
    Stopped,
}

/// It travels boxed, since a channel for each protocol and observer is slow to compile.
type Answer<P, O> = Result<Result<(Report<P>, (Pulse, O)), ScenarioError>, String>;

type Job = Box<dyn FnOnce() + Send>;

pub(crate) struct Runner {
    /// With the thread, whose programs end with it.
    jobs: Option<(Sender<Job>, JoinHandle<()>)>,
    /// How long simulated time may stand still, by the wall clock.
    patience: Duration,
    /// How many of its runs the simulator has stopped.
    pub(super) floods: usize,
}

impl Runner {
    pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

    pub(crate) fn new(patience: Duration) -> Self {
        Self { jobs: None, patience, floods: 0 }
    }

    /// One that shares no thread and no program's process with this.
    pub(crate) fn fresh(&self) -> Self {
        Self::new(self.patience)
    }

    pub(crate) fn run<P: Protocol, O: Observer + Send + 'static>(
        &mut self,
        scenario: &Scenario<P>,
        observer: O,
    ) -> Result<Attempt<P, O>, ScenarioError> {
        let (pulse, (reply, answer)) = (Pulse::default(), mpsc::channel::<Box<dyn Any + Send>>());
        let (scenario, observer) = (scenario.clone(), (pulse.clone(), observer));
        let job = Box::new(move || {
            drop(reply.send(Box::new(catch_panic(|| scenario.run_observed(observer)))))
        });
        self.jobs
            .get_or_insert_with(spawn)
            .0
            .send(job)
            .expect("the thread lives while it has a sender");
        let (mut last, mut waited) = (Time::ZERO, Duration::ZERO);
        let (rule, detail) = loop {
            let answer = answer.recv_timeout(GLANCE.min(self.patience));
            if stop::is_requested() {
                self.jobs = None;
                return Ok(Attempt::Stopped);
            }
            waited = if std::mem::replace(&mut last, pulse.time()) == last {
                waited + GLANCE
            } else {
                Duration::ZERO
            };
            match answer.map(|it| *it.downcast::<Answer<P, O>>().expect("it was boxed above")) {
                Ok(Ok(result)) => {
                    return result.map(|(report, (_, observer))| {
                        self.floods += usize::from(report.stopped.is_some());
                        Attempt::Finished(Box::new(report), observer)
                    });
                }
                Ok(Err(panic)) => {
                    break (&own::NO_CRASH, format!("the simulator panicked: {panic}"));
                }
                Err(RecvTimeoutError::Timeout) if waited <= self.patience => {}
                Err(_) => {
                    // A thread cannot be killed. This one spins on until the process ends.
                    self.jobs = None;
                    break (
                        &own::RUN_ENDS,
                        "simulated time stopped: a node is in an endless loop".to_owned(),
                    );
                }
            }
        };
        Ok(Attempt::Broke(Violation::new(rule, pulse.time(), detail)))
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        if let Some((jobs, thread)) = self.jobs.take() {
            drop(jobs);
            let _ = thread.join();
        }
    }
}

fn spawn() -> (Sender<Job>, JoinHandle<()>) {
    let (sender, jobs) = mpsc::channel::<Job>();
    let work = move || {
        jobs.into_iter().for_each(|job| job());
        crate::program::retire_all();
    };
    (sender, std::thread::spawn(work))
}

/// The time of a run's latest event.
#[derive(Clone, Default)]
struct Pulse(Arc<AtomicU64>);

impl Pulse {
    fn time(&self) -> Time {
        Time::from_millis(self.0.load(Ordering::Relaxed))
    }
}

impl Observer for Pulse {
    fn observe(&mut self, event: &Event<'_>) {
        self.0.store(event.at.as_millis(), Ordering::Relaxed);
    }
}
