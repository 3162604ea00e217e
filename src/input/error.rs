//! The error for a file that cannot be used.

use std::fmt;

/// What is wrong with a file, and where. It prints as `file:line: message`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct InputError {
    file: String,
    line: Option<usize>,
    message: String,
}

impl InputError {
    pub(crate) fn new(file: &str, line: Option<usize>, message: impl fmt::Display) -> Self {
        Self { file: file.to_owned(), line, message: message.to_string() }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for InputError {}
