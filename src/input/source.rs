//! A user's file, read within a size limit.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use toml::de::DeTable;

use super::{InputError, Table, encoding, note_read};

const MAX_MEBIBYTES: u64 = 1;
const MAX_BYTES: u64 = MAX_MEBIBYTES << 20;

/// Some text, and the name that its errors carry.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    name: String,
    text: String,
    line_ends: Vec<usize>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl AsRef<str>) -> Self {
        let text = encoding::normalise(text.as_ref());
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
        Self { name: name.into(), text, line_ends }
    }

    /// Reads a UTF-8 or UTF-16 file of at most 1 MiB.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, InputError> {
        note_read(path.as_ref());
        let name = path.as_ref().display().to_string();
        let bytes = read_just_past_limit(path.as_ref())
            .map_err(|cause| InputError::new(&name, None, format!("cannot be read: {cause}")))?;
        if bytes.len() as u64 > MAX_BYTES {
            let message = format!("too large: the limit for a file is {MAX_MEBIBYTES} MiB");
            return Err(InputError::new(&name, None, message));
        }
        let text = encoding::decode(&bytes).map_err(|bad| {
            let message = "this is not UTF-8 or UTF-16 text; save the file as UTF-8";
            InputError::new(&name, Some(bad.line), message)
        })?;
        let source = Self::new(name, text);
        // A failed export leaves an empty file, which must not pass for one that wants every default.
        if source.text.trim().is_empty() {
            return Err(InputError::new(&source.name, None, "the file is empty"));
        }
        Ok(source)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Parses the text as TOML and gives its top table to `read`. A file whose `format` is past
    /// `newest_format` is refused first, since nothing else in it can be judged.
    pub fn parse<T>(
        &self,
        newest_format: u32,
        read: impl FnOnce(Table<'_>) -> Result<T, InputError>,
    ) -> Result<T, InputError> {
        let (document, errors) = DeTable::parse_recoverable(&self.text);
        let top = Table::new(self, document.get_ref(), 0);
        let format = top.format();
        if let (Ok(format), Some(value)) = (&format, top.get("format"))
            && *format > u64::from(newest_format)
        {
            return Err(value.error(format!(
                "format {format} is newer than this program, which reads up to format \
                 {newest_format}; upgrade mindtris-sim"
            )));
        }
        if let Some(error) = errors.iter().min_by_key(|error| start(error).unwrap_or(usize::MAX)) {
            let line = start(error).map(|offset| self.line_at(offset));
            let pasted = line.and_then(|line| paste_damage(self.text.lines().nth(line - 1)?));
            let message =
                format!("invalid TOML: {}{}", error.message(), pasted.unwrap_or_default());
            return Err(InputError::new(&self.name, line, message));
        }
        format?;
        read(top)
    }

    pub(super) fn line_at(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    pub(super) fn error_at(&self, offset: usize, message: impl fmt::Display) -> InputError {
        InputError::new(&self.name, Some(self.line_at(offset)), message)
    }
}

/// What a web page or a word processor did to a line, since it is hard to see.
fn paste_damage(line: &str) -> Option<&'static str> {
    if line.trim_start().starts_with("```") {
        Some("; remove the ``` lines around the text")
    } else if line.contains(['“', '”', '‘', '’']) {
        Some("; the line has curly quotes, where TOML needs straight ones")
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        Some("; the line has a no-break or other special space, where TOML needs a plain one")
    } else {
        None
    }
}

fn start(error: &toml::de::Error) -> Option<usize> {
    error.span().map(|span| span.start)
}

/// Devices and pipes have no size to ask for, so the limit is put on the reading itself.
fn read_just_past_limit(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
