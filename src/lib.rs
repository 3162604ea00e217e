//! A deterministic simulator for the MindTris (DGMT) peer-to-peer Tetris protocol.
//!
//! A [`sim::Scenario`] runs a protocol's [`node::Node`]s under faults and gives a [`sim::Report`].
//! [`dgmt`] shows one match, and [`explore`] a search of many.

#![warn(missing_docs)]

mod abendstern;
mod arena;
mod bot;
mod child;
mod circlescape;
#[doc(hidden)]
pub mod cli;
mod dense_map;
pub mod dgmt;
pub mod explore;
mod graveyard;
mod input;
mod live;
pub mod node;
mod ordered;
mod program;
mod report;
mod seed;
pub mod sim;
mod stop;
mod tetris;
mod text;
mod time;

pub use seed::{Seed, Stream};
pub use time::Time;
