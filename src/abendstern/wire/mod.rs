//! Datagrams as the specification lays them out. Every value is little-endian.

pub(super) mod delta;
mod id;
mod message;
mod reader;
#[cfg(test)]
mod tests;

pub(crate) use id::{Family, GlobalId};
pub(crate) use message::{Acks, Blast, Body, Datagram, Device, Fragment, Hello};
