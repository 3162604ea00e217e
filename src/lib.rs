//! A deterministic simulator for the MindTris (DGMT) peer-to-peer Tetris protocol.

pub mod dgmt;
pub mod node;
mod seed;
mod time;

pub use seed::{Seed, Stream};
pub use time::Time;
