//! Each file judges some rules from the facts, and imports no other.

pub(super) mod audit;
pub(super) mod authenticity;
pub(super) mod bounded;
pub(super) mod career;
pub(super) mod chat;
pub(super) mod fairness;
pub(super) mod links;
pub(super) mod progress;
pub(super) mod protocol;
pub(super) mod reference;
pub(super) mod results;
pub(super) mod rounds;
pub(super) mod server;
pub(super) mod watchdog;
