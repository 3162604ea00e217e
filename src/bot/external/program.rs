//! An external bot's command and time limits, as its strategy file gives them.

use std::fmt;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use super::session::Session;
use crate::child::CommandLine;
use crate::input::{InputError, Table, Value, format_duration};
use std::sync::PoisonError;
use std::sync::{Mutex, OnceLock};
use std::thread::{self, ThreadId};

/// What makes a bot's name a command.
pub(in crate::bot) const PREFIX: &str = "tbp:";
/// The keys that only a `tbp` bot has.
pub(in crate::bot) const KEYS: [&str; 4] = ["command", "think", "timeout", "clock"];

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const LONGEST_WAIT: Duration = Duration::from_secs(600);

pub(crate) struct Program {
    line: CommandLine,
    /// Where it runs.
    folder: PathBuf,
    pub(crate) think: Duration,
    pub(super) timeout: Duration,
    own_clock: Option<Duration>,
    imposed_clock: OnceLock<Duration>,
    /// The name and version that it gave.
    pub(crate) identity: OnceLock<[String; 2]>,
    /// Its processes that are between two games.
    pub(super) idle: Mutex<Vec<Session>>,
    /// Of the latest forfeit on each thread, since a thread plays one game at a time.
    evidence: Mutex<Vec<(ThreadId, String)>>,
}

impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Program {}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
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
            own_clock: span("clock", Duration::from_millis(1))?,
            imposed_clock: OnceLock::new(),
            identity: OnceLock::new(),
            idle: Mutex::default(),
            evidence: Mutex::default(),
        })
    }

    /// The real time after `think` within which it must give each move, or lose the game.
    pub(crate) fn clock(&self) -> Option<Duration> {
        self.imposed_clock.get().copied().or(self.own_clock)
    }

    pub(crate) fn impose_clock(&self, clock: Duration) {
        let _ = self.imposed_clock.set(clock);
    }

    /// What it last said and was told before it forfeited this thread's game.
    pub(crate) fn evidence(&self) -> String {
        let mut all = self.evidence.lock().unwrap_or_else(PoisonError::into_inner);
        all.extract_if(.., |(thread, _)| *thread == thread::current().id())
            .last()
            .map(|it| it.1)
            .unwrap_or_default()
    }

    pub(super) fn keep_evidence(&self, evidence: String) {
        self.evidence();
        self.evidence
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push((thread::current().id(), evidence));
    }

    pub(super) fn command(&self) -> Command {
        self.line.command_in(&self.folder)
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.line)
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
