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

mod branch;
mod captions;
mod catalogue;
mod cheat;
mod checks;
pub(crate) mod client;
pub(crate) mod crypto;
pub(crate) mod defence;
pub(crate) mod entrant;
mod history;
mod milestones;
mod modes;
pub(crate) mod note;
mod onlooker;
mod peer;
mod presets;
mod recall;
mod seating;
pub(crate) mod server;
pub(crate) mod settings;
mod settings_file;
mod simpler;
mod standings;
mod summary;
pub mod wire;
mod world;

pub(crate) use peer::Decoder;
pub use peer::Topology;
pub use seating::Seating;
pub use server::Outcome;
pub use settings::Dgmt;
pub use summary::{CaughtCheat, GameSummary, PlayerSummary, ReportSummary, Summary};
pub use world::DgmtWorld;
