//! Standard output, where a closed pipe ends the command quietly.

use std::fmt;
use std::io::{self, Stdout, Write};

use anstream::AutoStream;
use serde::Serialize;

use super::{Error, Exit};

/// Where results go. Use it with `writeln!(out, ..)?`; colours are dropped off a terminal.
pub(super) struct Output(AutoStream<Stdout>);

impl Output {
    pub(super) fn new() -> Self {
        Self(anstream::stdout())
    }

    pub(super) fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> Result<(), Error> {
        self.0.write_fmt(text).map_err(cannot_write)
    }

    /// Writes `value` as one line of JSON.
    pub(super) fn json_line(&mut self, value: &impl Serialize) -> Result<(), Error> {
        let mut line = serde_json::to_vec(value)?;
        line.push(b'\n');
        // Not through the colour filter, which would also drop a DEL within a string.
        io::stdout().write_all(&line).map_err(cannot_write)
    }

    /// Prints a verdict that is already reached, so that a closed pipe cannot change the exit code.
    pub(super) fn conclude(
        &mut self,
        exit: Exit,
        print: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<Exit, Error> {
        match print(self) {
            Ok(()) | Err(Error::ClosedPipe) => Ok(exit),
            Err(error) => Err(error),
        }
    }

    pub(super) fn flush(&mut self) -> Result<(), Error> {
        self.0.flush().map_err(cannot_write)
    }
}

fn cannot_write(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Error::ClosedPipe,
        _ => Error::new(format_args!("cannot write to stdout: {error}")),
    }
}

/// Tells the user something that is no part of the result. A closed stderr stops nothing.
pub(super) fn aside(text: impl std::fmt::Display) {
    super::progress::make_way(|| {
        drop(writeln!(io::stderr(), "{}", crate::text::plain(&text.to_string())))
    });
}
