//! One process of a program. Between runs it waits on its thread, since a start costs more than a run.

#![expect(clippy::disallowed_methods, reason = "another program runs on the wall clock")]

use std::cell::RefCell;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::Value;

use super::disk::FOLDER_PREFIX;
use super::lines::{Hello, VERSION};
use super::pipes::{MOST_MIB, Pipes, Silence};
use super::{Aside, Blame, Mishap};
use crate::child::CommandLine;
use crate::input::{format_duration, parse_duration};
use crate::node::Outputs;
use crate::text::plain_lines;

const PATIENCE_VARIABLE: &str = "MINDTRIS_NODE_TIMEOUT";
const TURN_TIME: Duration = Duration::from_secs(5);
/// A runtime may take this many turns' time to start.
const TURNS_TO_START: u32 = 4;
const LINES_KEPT: usize = 4;
const STDERR_KEPT: usize = 40;
/// Of one turn's stderr, no more lines than this go into the trace.
const STDERR_TOLD: usize = 200;

thread_local! {
    static IDLE: RefCell<Vec<Session>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Session {
    command: CommandLine,
    pub(super) hello: Hello,
    pipes: Pipes,
    patience: Duration,
    deadline: Instant,
    exchanged: VecDeque<String>,
    /// The end of this turn's stderr.
    stderr: VecDeque<String>,
}

/// Makes sure that a program starts and speaks this protocol.
pub(crate) fn probe(command: &CommandLine) -> Result<(), String> {
    let session = Session::open(command)
        .map_err(|it| format!("the program {command} {}", plain_lines(&it.text, "  ")));
    session.map(Session::put_by)
}

/// Ends the processes that wait on this thread.
pub(crate) fn retire_all() {
    IDLE.take();
}

impl Session {
    pub(super) fn open(command: &CommandLine) -> Result<Self, Mishap> {
        let idle =
            IDLE.with_borrow_mut(|idle| idle.extract_if(.., |it| it.command == *command).next());
        if let Some(session) = idle {
            return Ok(session);
        }
        let cannot_run = |why| Mishap::misconduct(format!("cannot be run: {why}"));
        let patience =
            std::env::var(PATIENCE_VARIABLE).map_or(Ok(TURN_TIME), |text| parse_duration(&text));
        let patience =
            patience.map_err(|error| cannot_run(format!("{PATIENCE_VARIABLE}: {error}")))?;
        let pipes =
            std::env::current_dir().and_then(|here| Pipes::spawn(command.command_in(&here)));
        let mut session = Self {
            command: command.clone(),
            hello: Hello::default(),
            pipes: pipes.map_err(|error| cannot_run(error.to_string()))?,
            patience,
            deadline: Instant::now() + patience * TURNS_TO_START,
            exchanged: VecDeque::new(),
            stderr: VecDeque::new(),
        };
        session.expect_hello().map(|()| session)
    }

    fn expect_hello(&mut self) -> Result<(), Mishap> {
        let due = format!(r#"its first line must be {{"type":"hello","version":{VERSION}}}"#);
        let hello = self.hear(&mut Outputs::default()).map_err(|mishap| match mishap.blame {
            Blame::Hang => Mishap::misconduct(format!("says nothing, but {due}"))
                .citing("its stderr ends", &self.stderr),
            _ => mishap,
        })?;
        if hello["type"] == "unsupported" {
            return Err(Mishap::unsupported(&hello));
        }
        let greeting = Hello::deserialize(&hello).ok().filter(|_| hello["type"] == "hello");
        self.hello = greeting.ok_or_else(|| self.blame(format!("does not greet: {due}")))?;
        match self.hello.version {
            1..=VERSION => Ok(()),
            other => Err(Mishap::misconduct(format!(
                "speaks version {other} of the node protocol, and this is version {VERSION}"
            ))),
        }
    }

    /// Keeps the process for another run.
    pub(super) fn put_by(mut self) {
        self.exchanged.clear();
        let _ = IDLE.try_with(|idle| idle.borrow_mut().push(self));
    }

    pub(super) fn begin_turn(&mut self) {
        self.deadline = Instant::now() + self.patience;
        self.stderr.clear();
    }

    /// `shown` is the line without what differs from run to run.
    pub(super) fn tell(&mut self, line: &str, shown: String, out: &mut Outputs) {
        self.pipes.send(line);
        self.log(Aside::Told(shown), out);
    }

    pub(super) fn hear(&mut self, out: &mut Outputs) -> Result<Value, Mishap> {
        let line = self.pipes.receive(self.deadline);
        if let Err(Silence::TimedOut) = line {
            self.pipes.interrupt();
        }
        self.pass_stderr_on(out);
        let line = line.map_err(|silence| self.explain(silence))?;
        let message =
            serde_json::from_str::<Value>(&line).ok().filter(|message| message["type"].is_string());
        // The path of the disk differs from run to run.
        let is_sync = message.as_ref().is_some_and(|message| message["type"] == "sync");
        let line = match line.split_once(FOLDER_PREFIX).filter(|_| is_sync) {
            Some((_, rest)) => {
                let within = rest.trim_start_matches(|it: char| it.is_ascii_alphanumeric());
                format!(r#"{{"type":"sync","path":"DISK{within}"#)
            }
            None => line,
        };
        self.log(Aside::Said(line), out);
        message.ok_or_else(|| self.blame("writes a line that is no message: that is a JSON object with a `type`, and logs go to stderr"))
    }

    pub(super) fn end_turn(&mut self, out: &mut Outputs) -> Result<(), Mishap> {
        if !self.pipes.has_unread() {
            return Ok(());
        }
        self.hear(out)?;
        Err(self.blame("floods: it goes on writing after `done`, out of its turn"))
    }

    pub(super) fn blame(&self, what: impl Into<String>) -> Mishap {
        Mishap::misconduct(what).citing("the last lines exchanged", &self.exchanged)
    }

    pub(super) fn crashed(&self, trace: &str) -> Mishap {
        let lines: Vec<String> = trace.lines().map(str::to_owned).collect();
        let cause = lines.iter().rfind(|line| !line.starts_with(' ')).map_or("", String::as_str);
        Mishap::new(Blame::Crash, format!("crashes: {cause}"))
            .citing("its stack trace", &lines[lines.len().saturating_sub(STDERR_KEPT)..])
            .citing(
                "the last lines exchanged",
                self.exchanged.iter().rfind(|line| line.starts_with('>')),
            )
    }

    fn explain(&self, silence: Silence) -> Mishap {
        let mishap = match silence {
            Silence::Flooded(what) => {
                return self.blame(format!("floods: it writes over {MOST_MIB} MiB of {what}"));
            }
            Silence::Stopped => Mishap::new(Blame::Hang, "is interrupted"),
            Silence::TimedOut => {
                let time = format_duration(self.patience);
                Mishap::new(
                    Blame::Hang,
                    format!(
                        "hangs: it does not end its turn within {time} of real time, which {PATIENCE_VARIABLE} sets"
                    ),
                )
            }
            Silence::Ended(Some(status)) => {
                Mishap::new(Blame::Crash, format!("crashes: it ends with {status}"))
            }
            Silence::Ended(None) => Mishap::new(Blame::Crash, "crashes: it closes its stdout"),
        };
        mishap
            .citing("its stderr ends", &self.stderr)
            .citing("the last lines exchanged", &self.exchanged)
    }

    fn pass_stderr_on(&mut self, out: &mut Outputs) {
        let text = String::from_utf8_lossy(&std::mem::take(&mut self.pipes.stderr)).into_owned();
        let lines: Vec<&str> = text.lines().collect();
        let skipped = lines.len().saturating_sub(STDERR_TOLD);
        if skipped > 0 {
            out.note(Aside::Stderr(format!("({skipped} lines are left out)")));
        }
        for line in &lines[skipped..] {
            let line: String = line.chars().take(1000).collect();
            keep(&mut self.stderr, line.clone(), STDERR_KEPT);
            out.note(Aside::Stderr(line));
        }
    }

    fn log(&mut self, line: Aside, out: &mut Outputs) {
        keep(&mut self.exchanged, line.quoted(), LINES_KEPT);
        out.note(line);
    }
}

fn keep(lines: &mut VecDeque<String>, line: String, most: usize) {
    lines.push_back(line);
    lines.drain(..lines.len().saturating_sub(most));
}
