//! What it takes to start a user's program, and to leave nothing of it behind.

use std::fmt;
use std::io;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crate::text::plain;

/// A program and its arguments, split as a shell would. No shell runs it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CommandLine {
    line: String,
    /// Never empty.
    words: Vec<String>,
}

impl CommandLine {
    pub(crate) const RULE: &str = "a program and its arguments, with quotes closed";

    pub(crate) fn parse(line: &str) -> Option<Self> {
        let words = shlex::split(line).filter(|words| !words.is_empty())?;
        Some(Self { line: line.to_owned(), words })
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.line
    }

    /// After the last file in it, so that a script's name wins over its interpreter's.
    pub(crate) fn short_name(&self) -> String {
        let program =
            self.words.iter().rfind(|word| Path::new(word).is_file()).unwrap_or(&self.words[0]);
        let stem =
            Path::new(program).file_stem().and_then(|stem| stem.to_str()).unwrap_or_default();
        stem.chars().filter(|c| c.is_alphanumeric() || "-_.".contains(*c)).collect()
    }

    pub(crate) fn command_in(&self, folder: &Path) -> Command {
        let program = &self.words[0];
        let is_path = program.contains(std::path::is_separator);
        let mut command = Command::new(if is_path { folder.join(program) } else { program.into() });
        command.args(&self.words[1..]).current_dir(folder);
        command
    }
}

impl fmt::Display for CommandLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", plain(&self.line))
    }
}

/// A process group, led by a shell that kills all of it when the shell's stdin closes. That also
/// happens when this program dies, however it does, so no signal handler is needed.
pub(crate) struct Group(Option<Child>);

impl Group {
    #[cfg(unix)]
    pub(crate) fn around(command: &mut Command) -> io::Result<Self> {
        use std::os::unix::process::CommandExt;

        let leader = Command::new("/bin/sh")
            .args(["-c", "trap '' HUP INT TERM; read -r line; kill -s KILL 0"])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?;
        command.process_group(leader.id().cast_signed());
        Ok(Self(Some(leader)))
    }

    #[cfg(not(unix))]
    pub(crate) fn around(_: &mut Command) -> io::Result<Self> {
        Ok(Self(None))
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        // Waiting closes the leader's stdin first.
        let _ = self.0.as_mut().map(Child::wait);
    }
}

/// Looks again and again, for at most `patience`.
#[expect(clippy::disallowed_methods, reason = "another program runs on the wall clock")]
pub(crate) fn poll<T>(patience: Duration, mut look: impl FnMut() -> Option<T>) -> Option<T> {
    let deadline = Instant::now() + patience;
    loop {
        match look() {
            None if Instant::now() < deadline => thread::sleep(Duration::from_millis(1)),
            found => return found,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Signal {
    Interrupt,
    Suspend,
    Resume,
}

/// Signals a child that has not been waited for. Only Unix can.
#[cfg_attr(not(unix), expect(unused_variables))]
pub(crate) fn signal(child: &Child, signal: Signal) {
    #[cfg(unix)]
    {
        use rustix::process::{self, Pid};
        let signal = match signal {
            Signal::Interrupt => process::Signal::INT,
            Signal::Suspend => process::Signal::STOP,
            Signal::Resume => process::Signal::CONT,
        };
        let _ = process::kill_process(Pid::from_child(child), signal);
    }
}
