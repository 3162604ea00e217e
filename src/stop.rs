//! A request from outside that all work end. Only the command line makes it.

use std::sync::atomic::{AtomicBool, Ordering};

static IS_REQUESTED: AtomicBool = AtomicBool::new(false);

/// Says whether it had been requested before.
pub(crate) fn request() -> bool {
    IS_REQUESTED.swap(true, Ordering::Relaxed)
}

#[inline]
pub(crate) fn is_requested() -> bool {
    IS_REQUESTED.load(Ordering::Relaxed)
}
