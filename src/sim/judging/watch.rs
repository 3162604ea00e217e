//! A host's time, as the judges reckon it.

use crate::sim::Clock;
use crate::time::Time;

#[derive(Debug, Default)]
pub(super) struct Watch {
    /// The clock that the host itself reads.
    pub(super) own: Clock,
    /// The simulated and the waking time at the last change of pace.
    anchor: (Time, Time),
    /// By how many percent waking time falls behind.
    lag: u64,
}

impl Watch {
    /// The time that the host has had to act in. It stands still in a pause and slows with the
    /// host's clock. It never runs fast, since the network does not.
    pub(super) fn waking(&self, now: Time) -> Time {
        let passed = now.as_millis() - self.anchor.0.as_millis();
        Time::from_millis(self.anchor.1.as_millis() + passed * (100 - self.lag) / 100)
    }

    pub(super) fn set_pace(&mut self, now: Time, own: &Clock, is_paused: bool) {
        self.anchor = (now, self.waking(now));
        self.lag = if is_paused { 100 } else { 100_u64.saturating_sub(own.percent()) };
        self.own = own.clone();
    }
}
