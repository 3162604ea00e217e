//! Searching many seeds for violations, and shrinking each to its cause.
//!
//! ```
//! use mindtris_sim::dgmt::Dgmt;
//! use mindtris_sim::explore::Search;
//! use mindtris_sim::sim::{CryptoMode, Preset, Scenario};
//!
//! let scenario = Scenario::new(Dgmt::default()).faults(Preset::Swarm).crypto(CryptoMode::Model);
//! let exploration = Search::new(scenario).seeds(0..10).run()?;
//! assert_eq!(exploration.seeds(), 10);
//! assert!(exploration.finds.is_empty());
//! # Ok::<(), mindtris_sim::sim::ScenarioError>(())
//! ```

mod determinism;
pub(crate) mod overview;
pub(crate) mod rules;
mod runner;
mod search;
pub(crate) mod shard;
mod shrink;
pub(crate) mod tally;

pub use determinism::Divergence;
pub(crate) use determinism::run_twice;
pub(crate) use runner::Runner;
pub(crate) use search::Watcher;
pub use search::{Exploration, Find, Search};
pub(crate) use shrink::shrink;
