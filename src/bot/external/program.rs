//! An external bot's command and time limits, as its strategy file gives them.

use std::fmt;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use crate::child::CommandLine;
use crate::input::{InputError, Table, Value, format_duration};

/// What makes a bot's name a command.
pub(in crate::bot) const PREFIX: &str = "tbp:";
/// The keys that only a `tbp` bot has.
pub(in crate::bot) const KEYS: [&str; 3] = ["command", "think", "timeout"];

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const LONGEST_WAIT: Duration = Duration::from_secs(600);

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Program {
    line: CommandLine,
    /// Where it runs.
    folder: PathBuf,
    pub(super) think: Duration,
    pub(super) timeout: Duration,
}

impl Program {
    pub(in crate::bot) fn read(file: Table<'_>) -> Result<Self, InputError> {
        let command = file.require("command")?;
        let span = |key, least| file.optional(key, |value| read_span(value, least));
        Ok(Self {
            line: CommandLine::parse(command.string()?)
                .ok_or_else(|| command.expected(CommandLine::RULE))?,
            folder: std::path::absolute(command.folder().join("."))
                .map_err(|error| command.error(error))?,
            think: span("think", Duration::ZERO)?.unwrap_or_default(),
            timeout: span("timeout", Duration::from_millis(1))?.unwrap_or(DEFAULT_TIMEOUT),
        })
    }

    pub(super) fn command(&self) -> Command {
        self.line.command_in(&self.folder)
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.line.fmt(f)
    }
}

/// The strategy file that `tbp:COMMAND` stands for.
pub(in crate::bot) fn strategy_text(command: &str, longest_name: usize) -> String {
    let name = CommandLine::parse(command).map(|line| line.short_name()).unwrap_or_default();
    let name: String = name.chars().take(longest_name).collect();
    let name = if name.is_empty() { "tbp" } else { &name };
    format!("command = {}\nname = \"{name}\"\nkind = \"tbp\"\n", toml::Value::from(command))
}

fn read_span(value: Value<'_>, least: Duration) -> Result<Duration, InputError> {
    let span = value.duration()?;
    if !(least..=LONGEST_WAIT).contains(&span) {
        let (least, most) = (format_duration(least), format_duration(LONGEST_WAIT));
        return Err(value.expected(format!("from {least} to {most}")));
    }
    Ok(span)
}
