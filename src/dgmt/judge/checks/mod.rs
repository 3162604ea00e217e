//! The checks. None imports another.

pub(super) mod server;
