//! An external bot's command and time limits, as its strategy file gives them.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use crate::input::{InputError, Table, Value, format_duration};
use crate::text::plain;

/// What makes a bot's name a command.
pub(in crate::bot) const PREFIX: &str = "tbp:";
/// The keys that only a `tbp` bot has.
pub(in crate::bot) const KEYS: [&str; 3] = ["command", "think", "timeout"];

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const LONGEST_WAIT: Duration = Duration::from_secs(600);

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Program {
    line: String,
    /// Never empty.
    words: Vec<String>,
    /// Where it runs.
    folder: PathBuf,
    pub(super) think: Duration,
    pub(super) timeout: Duration,
}

impl Program {
    pub(in crate::bot) fn read(file: Table<'_>) -> Result<Self, InputError> {
        let command = file.require("command")?;
        let line = command.string()?;
        let words = shlex::split(line).filter(|words| !words.is_empty());
        let span = |key, least| file.optional(key, |value| read_span(value, least));
        Ok(Self {
            line: line.to_owned(),
            words: words.ok_or_else(|| {
                command.expected("a program and its arguments, with quotes closed")
            })?,
            folder: std::path::absolute(command.folder().join("."))
                .map_err(|error| command.error(error))?,
            think: span("think", Duration::ZERO)?.unwrap_or_default(),
            timeout: span("timeout", Duration::from_millis(1))?.unwrap_or(DEFAULT_TIMEOUT),
        })
    }

    pub(super) fn command(&self) -> Command {
        let program = &self.words[0];
        let is_path = program.contains(std::path::is_separator);
        let mut command =
            Command::new(if is_path { self.folder.join(program) } else { program.into() });
        command.args(&self.words[1..]).current_dir(&self.folder);
        command
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", plain(&self.line))
    }
}

/// The strategy file that `tbp:COMMAND` stands for. The bot is named after the last file in the
/// command, so that a script's name wins over its interpreter's.
pub(in crate::bot) fn strategy_text(command: &str, longest_name: usize) -> String {
    let words = shlex::split(command).unwrap_or_default();
    let program = words.iter().rfind(|word| Path::new(word).is_file()).or(words.first());
    let stem = program.and_then(|word| Path::new(word).file_stem()?.to_str()).unwrap_or_default();
    let is_plain = |c: &char| c.is_alphanumeric() || "-_.".contains(*c);
    let name: String = stem.chars().filter(is_plain).take(longest_name).collect();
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
