//! What DGMT adds to a scenario: settings, their keys, seats, presets and simpler steps.

pub(crate) mod entrant;
mod file;
pub(crate) mod guest;
pub(super) mod hosting;
pub(super) mod presets;
mod rig;
pub(super) mod seating;
pub(crate) mod settings;
pub(super) mod simpler;
