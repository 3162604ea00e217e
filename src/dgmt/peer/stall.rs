//! What a peer does, step by step, while its game stands still.

use std::time::Duration;

use crate::time::Time;

/// Each remedy, with how long the game must have stood still before it.
const REMEDIES: [(Duration, Remedy); 4] = [
    (Duration::from_millis(600), Remedy::Notice),
    (Duration::from_secs(8), Remedy::Widen),
    // By now the server has dropped whoever is cut off from it too.
    (Duration::from_secs(70), Remedy::Kick),
    (Duration::from_secs(90), Remedy::GiveUp),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Remedy {
    Notice,
    Widen,
    Kick,
    GiveUp,
}

pub(super) struct Stall {
    since: Time,
    tried: usize,
}

impl Stall {
    pub(super) fn new(now: Time) -> Self {
        Self { since: now, tried: 0 }
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        REMEDIES.get(self.tried).map(|(wait, _)| self.since + *wait)
    }

    pub(super) fn next_remedy(&mut self, now: Time) -> Option<Remedy> {
        self.deadline().filter(|due| *due <= now)?;
        self.tried += 1;
        Some(REMEDIES[self.tried - 1].1)
    }

    pub(super) fn is_noticed(&self) -> bool {
        self.tried > 0
    }

    /// The game has moved. Says whether a stall had been noticed.
    pub(super) fn end(&mut self, now: Time) -> bool {
        std::mem::replace(self, Self::new(now)).is_noticed()
    }

    /// Something has changed that may yet end the stall, so the slow remedies get their time anew.
    pub(super) fn extend(&mut self, now: Time) {
        (self.since, self.tried) = (now, self.tried.min(1));
    }
}
