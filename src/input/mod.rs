//! Reads what people write, in files and on the command line, and says where and why it is wrong.

mod duration;
mod encoding;
mod error;
mod files_read;
mod names;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use duration::{format_duration, parse_duration};
pub(crate) use error::InputError;
pub(crate) use files_read::{note_read, was_read};
pub(crate) use names::{choose, choose_variant, same_name};
pub(crate) use source::Source;
pub(crate) use table::Table;
pub(crate) use value::Value;
