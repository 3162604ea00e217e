//! When each fault starts and ends.

use std::rc::Rc;
use std::time::Duration;

use super::{Fault, FaultKind, FiredFault, HostId};
use crate::time::Time;

/// A change that is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Change {
    Start,
    /// A flapping partition comes or goes.
    Flip,
    End,
}

#[derive(Clone, Copy, Debug)]
enum Stage {
    Cued { name: &'static str, from: Option<HostId>, left: u32 },
    Due(Time),
    Active { start: Time, flips: u32 },
    Over { start: Time, end: Time },
}

#[derive(Debug)]
pub(super) struct Schedule {
    faults: Rc<[Fault]>,
    stages: Vec<Stage>,
    /// How many faults still wait for their cue, so that most events need no search.
    cued: usize,
    /// The faults that strike within the frame that has just cued them.
    tearing: Vec<usize>,
    next: Option<(Time, usize, Change)>,
}

impl Schedule {
    pub(super) fn new(faults: Rc<[Fault]>, find: impl Fn(&str) -> HostId) -> Self {
        let stage = |fault: &Fault| match &fault.after {
            Some(cue) => {
                Stage::Cued { name: cue.name, from: cue.from.as_deref().map(&find), left: cue.nth }
            }
            None => Stage::Due(Time::ZERO + fault.at),
        };
        let stages = faults.iter().map(stage).collect();
        let cued = faults.iter().filter(|fault| fault.after.is_some()).count();
        let mut schedule = Self { faults, stages, cued, tearing: Vec::new(), next: None };
        schedule.plan();
        schedule
    }

    /// Counts a message, note or branch towards the faults that wait for it.
    pub(super) fn cue(&mut self, now: Time, host: HostId, seen: &str) {
        let before = self.cued;
        if before == 0 {
            return;
        }
        for (index, (stage, fault)) in self.stages.iter_mut().zip(self.faults.iter()).enumerate() {
            if let Stage::Cued { name, from, left } = stage
                && *name == seen
                && from.is_none_or(|from| from == host)
            {
                *left -= 1;
                if *left == 0 {
                    *stage = Stage::Due(now + fault.at);
                    self.cued -= 1;
                    self.tearing
                        .extend(fault.after.as_ref().and_then(|cue| cue.byte).map(|_| index));
                }
            }
        }
        if self.cued != before {
            self.plan();
        }
    }

    /// After how many bytes a fault is to strike the frame that was last counted.
    #[inline]
    pub(super) fn tear(&self) -> Option<usize> {
        Some(self.faults[*self.tearing.first()?].after.as_ref()?.byte? as usize)
    }

    /// Those bytes will have arrived by `time`.
    pub(super) fn tear_at(&mut self, time: Time) {
        self.tearing.drain(..).for_each(|index| self.stages[index] = Stage::Due(time));
        self.plan();
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.next.map(|(time, ..)| time)
    }

    /// Takes the earliest change that is due.
    pub(super) fn pop(&mut self, now: Time) -> Option<(usize, Change)> {
        let (_, index, change) = self.next.filter(|(time, ..)| *time <= now)?;
        self.stages[index] = match (self.stages[index], change) {
            (Stage::Active { start, flips }, Change::Flip) => {
                Stage::Active { start, flips: flips + 1 }
            }
            (Stage::Active { start, .. }, _) => Stage::Over { start, end: now },
            _ if self.faults[index].kind.is_instant() => Stage::Over { start: now, end: now },
            _ => Stage::Active { start: now, flips: 0 },
        };
        self.plan();
        Some((index, change))
    }

    /// The faults in force: begun, not over, and not between two flaps.
    pub(super) fn in_force(&self) -> impl Iterator<Item = usize> {
        let in_force =
            |stage: &Stage| matches!(stage, Stage::Active { flips, .. } if flips % 2 == 0);
        (0..self.stages.len()).filter(move |&index| in_force(&self.stages[index]))
    }

    /// Whether a change still to come will start a program.
    pub(super) fn promises_a_boot(&self) -> bool {
        self.stages.iter().zip(self.faults.iter()).any(|(stage, fault)| match stage {
            Stage::Active { .. } => fault.kind.is_fatal() && fault.lasts.is_some(),
            Stage::Due(_) => fault.kind == FaultKind::Restart,
            Stage::Cued { .. } | Stage::Over { .. } => false,
        })
    }

    pub(super) fn fates(&self) -> Vec<FiredFault> {
        let fate = |(stage, fault): (&Stage, &Fault)| {
            let (start, end) = match *stage {
                Stage::Cued { .. } | Stage::Due(_) => (None, None),
                Stage::Active { start, .. } => (Some(start), None),
                Stage::Over { start, end } => (Some(start), Some(end)),
            };
            FiredFault { fault: fault.clone(), start, end }
        };
        self.stages.iter().zip(self.faults.iter()).map(fate).collect()
    }

    fn plan(&mut self) {
        let changes = (0..self.stages.len()).filter_map(|index| {
            let (time, change) = self.next_change(index)?;
            Some((time, index, change))
        });
        self.next = changes.min_by_key(|&(time, index, _)| (time, index));
    }

    fn next_change(&self, index: usize) -> Option<(Time, Change)> {
        let fault = &self.faults[index];
        match self.stages[index] {
            Stage::Due(time) => Some((time, Change::Start)),
            Stage::Active { start, flips } => {
                let end = fault.lasts.map(|lasts| (start + lasts, Change::End));
                let flip = match fault.kind {
                    FaultKind::Flap(every) => {
                        Some((start + Duration::saturating_mul(every, flips + 1), Change::Flip))
                    }
                    _ => None,
                };
                end.into_iter().chain(flip).min_by_key(|(time, _)| *time)
            }
            Stage::Cued { .. } | Stage::Over { .. } => None,
        }
    }
}
