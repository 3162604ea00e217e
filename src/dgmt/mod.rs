//! The DGMT protocol: its messages, server, bots and invariants.
//!
//! ```
//! use mindtris_sim::dgmt::{Dgmt, Outcome, Topology};
//! use mindtris_sim::sim::{CryptoMode, Scenario};
//!
//! let settings = Dgmt::default().players(4).topology(Topology::Ring);
//! let report = Scenario::new(settings).seed(42).crypto(CryptoMode::Model).run()?;
//! assert_eq!(report.summary.games[0].outcome, Outcome::Agreed);
//! assert!(report.sent("MESSAGE_FROM") > 0);
//! # Ok::<(), mindtris_sim::sim::ScenarioError>(())
//! ```

mod catalogue;
mod cheat;
pub(crate) mod client;
mod coverage;
mod crowd;
pub(crate) mod crypto;
mod judge;
mod labels;
pub(crate) mod names;
mod peer;
mod power;
mod protocol;
mod quirky;
pub(crate) mod scenario;
pub(crate) mod server;
mod summary;
pub mod wire;
mod world;

pub(crate) use peer::Decoder;
pub use peer::Topology;
pub use scenario::hosting::Hosting;
pub use scenario::seating::Seating;
pub use scenario::settings::Dgmt;
pub use server::Outcome;
pub use summary::{
    CaughtCheat, GameSummary, Ground, PlayerSummary, ReportSummary, Summary, Unchecked,
};
pub use world::DgmtWorld;
