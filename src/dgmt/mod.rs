//! The DGMT protocol: its messages, server, bots and invariants.

pub mod wire;
