//! The files that this thread has read, so that a command never writes over one of its inputs,
//! however it came to read it.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

thread_local! {
    static READ: RefCell<BTreeSet<PathBuf>> = const { RefCell::new(BTreeSet::new()) };
}

pub(crate) fn note_read(path: &Path) {
    READ.with_borrow_mut(|read| read.extend(path.canonicalize()));
}

/// `place` is a canonical path.
pub(crate) fn was_read(place: &Path) -> bool {
    READ.with_borrow(|read| read.contains(place))
}
