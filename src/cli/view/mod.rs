//! Results as text, JSON and CSV.

pub(super) mod bench;
pub(super) mod game;
pub(super) mod overview;
pub(super) mod story;
