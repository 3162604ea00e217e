//! Abendstern: channels and devices on peer-to-peer UDP. See docs/abendstern.md.

mod auth;
mod catalogue;
mod checks;
mod link;
mod names;
mod note;
mod peer;
mod protocol;
mod settings;
mod stranger;
mod summary;
pub(crate) mod wire;
mod world;

pub(crate) use settings::Abendstern;
