//! A request from outside that all work end. Only the command line makes it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

static IS_REQUESTED: AtomicBool = AtomicBool::new(false);

pub(crate) fn request() {
    IS_REQUESTED.store(true, Ordering::Relaxed);
}

#[inline]
pub(crate) fn is_requested() -> bool {
    IS_REQUESTED.load(Ordering::Relaxed)
}

/// How often a wait looks whether it is to end.
pub(crate) const GLANCE: Duration = Duration::from_millis(100);

/// Sleeps, but not past a request.
pub(crate) fn sleep(mut span: Duration) {
    while !span.is_zero() && !is_requested() {
        std::thread::sleep(span.min(GLANCE));
        span = span.saturating_sub(GLANCE);
    }
}
