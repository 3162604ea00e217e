//! Abendstern: channels and devices on peer-to-peer UDP. See docs/abendstern.md.

mod auth;
mod catalogue;
mod checks;
mod link;
mod note;
mod peer;
mod settings;
mod stranger;
mod summary;
pub(crate) mod wire;
mod world;

pub(crate) use settings::Abendstern;
