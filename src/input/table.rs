//! A TOML table that knows its place in the file.

use std::fmt;

use toml::de::DeTable;

use super::{InputError, Source, Value, choose, same_name};

/// A table whose keys match in any letter case, with `-` and `_` alike.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Table<'a> {
    source: &'a Source,
    entries: &'a DeTable<'a>,
    offset: usize,
}

impl<'a> Table<'a> {
    pub(super) fn new(source: &'a Source, entries: &'a DeTable<'a>, offset: usize) -> Self {
        Self { source, entries, offset }
    }

    /// Refuses a key that is not among `keys`, or is given twice. Call it before taking any key, so
    /// that a misspelt key is reported as such and not as a missing one.
    pub fn allow(&self, keys: &[impl AsRef<str>]) -> Result<(), InputError> {
        let mut seen = vec![false; keys.len()];
        for key in self.entries.keys() {
            let error = |message| self.source.error_at(key.span().start, message);
            let index = choose("key", key.get_ref(), keys).map_err(error)?;
            if std::mem::replace(&mut seen[index], true) {
                return Err(error(format!("the key `{}` is given twice", keys[index].as_ref())));
            }
        }
        Ok(())
    }

    /// Every value, in the file's order.
    pub fn values(&self) -> impl Iterator<Item = Value<'a>> + use<'a> {
        let source = self.source;
        self.entries.iter().map(move |(key, value)| Value::new(source, key.get_ref(), value))
    }

    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.values().find(|value| same_name(value.key(), key))
    }

    pub fn require(&self, key: &str) -> Result<Value<'a>, InputError> {
        self.get(key).ok_or_else(|| self.error(format!("the key `{key}` is missing")))
    }

    /// Reads `key` if it is there: `table.optional("for", Value::duration)`.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(Value<'a>) -> Result<T, InputError>,
    ) -> Result<Option<T>, InputError> {
        self.get(key).map(read).transpose()
    }

    /// The version of the file's format, 1 unless stated.
    pub fn format(&self) -> Result<u64, InputError> {
        let Some(value) = self.get("format") else { return Ok(1) };
        let format = value.u64().ok().filter(|&format| format >= 1);
        format.ok_or_else(|| value.expected("a version number, such as 1"))
    }

    /// An error at the line where the table starts.
    pub fn error(&self, message: impl fmt::Display) -> InputError {
        self.source.error_at(self.offset, message)
    }
}
