//! Bots against each other or alone, with honest statistics.

pub(crate) mod duel;
pub(crate) mod network;
pub(crate) mod saved_game;
pub(crate) mod solo;
pub(crate) mod standings;
pub(crate) mod stats;
mod terms;
pub(crate) mod tournament;
pub(crate) mod tune;
pub(crate) mod wording;
