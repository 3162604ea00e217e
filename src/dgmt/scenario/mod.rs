//! What DGMT adds to a scenario: settings, their keys, seats, presets and simpler steps.

pub(crate) mod entrant;
mod file;
pub(super) mod presets;
pub(super) mod seating;
pub(crate) mod settings;
pub(super) mod simpler;
