//! Bots: strategies, the files that describe them, and the pilot that plays one. See docs/bots.md.

mod beam;
mod drops;
mod external;
mod features;
mod linear;
mod offline;
mod pace;
mod pilot;
mod rules_file;
mod sight;
pub(crate) mod solo;
mod spec;
mod strategy;
mod tape;
#[cfg(test)]
mod tests;

pub(crate) use offline::{Played, Spectator, play_offline, play_offline_with};
pub(crate) use pace::Pace;
pub(crate) use pilot::{Moves, Pilot};
pub(crate) use rules_file::{read_rules, write_rules};
pub(crate) use sight::board_view;
pub(crate) use spec::{BotSpec, FindError, MAX_NAME, MAX_WEIGHT, built_in};
pub(crate) use spec::{Kind, read_pace};
pub(crate) use strategy::{Forfeit, Strategy, View};
pub(crate) use tape::{Tape, move_text};
