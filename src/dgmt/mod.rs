//! The DGMT protocol: its messages, server, bots and invariants.

pub(crate) mod crypto;
pub(crate) mod defence;
pub(crate) mod server;
pub mod wire;

pub use server::Outcome;
