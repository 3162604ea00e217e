//! Reads what people write, in files and on the command line, and says where and why it is wrong.

mod duration;
mod encoding;
mod error;
mod names;
mod save;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use duration::{format_duration, parse_duration};
pub use error::InputError;
pub(crate) use names::{choose, choose_variant, same_name};
pub(crate) use save::write_atomically;
pub(crate) use source::Source;
pub(crate) use table::Table;
pub(crate) use value::Value;
