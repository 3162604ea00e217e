//! Graveyard: two players of Banqi, and a relay server that they poll over TCP.

mod banqi;
mod catalogue;
mod checks;
mod client;
mod crowd;
mod history;
mod names;
mod note;
mod protocol;
mod refusals;
mod server;
mod settings;
mod slips;
mod summary;
pub(crate) mod wire;
mod world;

pub(crate) use settings::Graveyard;
