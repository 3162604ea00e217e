//! Slows down the guessing of passwords.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::Duration;

use crate::Time;

/// This many wrong passwords within [`WINDOW`] lock the login for another window.
const TRIES: usize = 3;
const WINDOW: Duration = Duration::from_secs(10);

/// A user from one address, so that a stranger's guesses do not lock the owner out.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Attempt {
    pub username: String,
    pub ip: Ipv4Addr,
}

#[derive(Default)]
pub(super) struct Throttle {
    /// The failures in the window that ends at the latest one.
    failures: BTreeMap<Attempt, Vec<Time>>,
}

impl Throttle {
    pub fn is_locked(&self, now: Time, attempt: &Attempt) -> bool {
        self.failures.get(attempt).is_some_and(|times| times.len() >= TRIES && is_live(now, times))
    }

    pub fn record_failure(&mut self, now: Time, attempt: Attempt) {
        self.failures.retain(|_, times| is_live(now, times));
        let times = self.failures.entry(attempt).or_default();
        times.retain(|&time| now - time < WINDOW);
        times.push(now);
    }
}

fn is_live(now: Time, times: &[Time]) -> bool {
    times.last().is_some_and(|&latest| now - latest < WINDOW)
}
