//! The names that nodes and judges both use. They depend on neither.

pub(crate) mod branch;
pub(crate) mod defence;
pub(crate) mod host;
pub(crate) mod note;
pub(crate) mod quirk;
