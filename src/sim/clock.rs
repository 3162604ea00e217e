//! A host's own clock, which may run fast or slow.

use crate::time::Time;

const TRUE_RATE: u64 = 100;

/// Maps simulated time to what one host believes. It never jumps or runs backwards.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    /// The simulated and the local time at the last change of rate.
    anchor: (Time, Time),
    percent: u64,
}

impl Default for Clock {
    fn default() -> Self {
        Self { anchor: (Time::ZERO, Time::ZERO), percent: TRUE_RATE }
    }
}

impl Clock {
    pub(crate) fn set_drift(&mut self, now: Time, percent: i32) {
        self.anchor = (now, self.local(now));
        self.percent = TRUE_RATE.saturating_add_signed(percent.into()).max(1);
    }

    /// Its rate, where true time has 100.
    pub(crate) fn percent(&self) -> u64 {
        self.percent
    }

    pub(crate) fn local(&self, now: Time) -> Time {
        let passed = now.as_millis() - self.anchor.0.as_millis();
        Time::from_millis(self.anchor.1.as_millis() + passed * self.percent / TRUE_RATE)
    }

    /// The first simulated time at which this clock shows `local`.
    pub(crate) fn simulated(&self, local: Time) -> Time {
        let ahead = local.as_millis().saturating_sub(self.anchor.1.as_millis());
        let passed = match self.percent {
            TRUE_RATE => ahead,
            percent => ahead.saturating_mul(TRUE_RATE).div_ceil(percent),
        };
        Time::from_millis(self.anchor.0.as_millis().saturating_add(passed))
    }
}
