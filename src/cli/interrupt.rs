//! Ctrl-C as a request to wrap up. A second one ends the process at once.

use std::sync::atomic::{AtomicBool, Ordering};

/// What a shell reports for a process that SIGINT ended.
const INTERRUPTED: i32 = 130;

static RAISED: AtomicBool = AtomicBool::new(false);

pub(super) fn listen() {
    // Without a handler, Ctrl-C simply ends the process as usual.
    let _ = ctrlc::set_handler(|| {
        if RAISED.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED);
        }
    });
}

pub(super) fn was_raised() -> bool {
    RAISED.load(Ordering::Relaxed)
}
