//! A node that is a program of its own, in any language. See docs/node-protocol.md.

mod disk;
mod lines;
mod links;
mod node;
mod note;
mod pipes;
mod session;

pub(crate) use self::disk::Disk;
pub(crate) use self::lines::bytes_of;
pub(crate) use self::node::{ProgramNode, Rig};
pub(crate) use self::note::{Aside, Blame, Mishap};
pub(crate) use self::session::{probe, retire_all};

/// What makes a name a command.
pub(crate) const PREFIX: &str = "node:";
