//! CircleScape: a master server, slaves that report to it on UDP, and clients on WebSocket.

mod catalogue;
mod checks;
mod crowd;
mod crypto;
mod history;
mod names;
mod nodes;
mod note;
mod presets;
mod protocol;
mod settings;
mod summary;
mod wire;
mod world;

pub(crate) use settings::CircleScape;
pub(crate) use wire::inspect;
