//! A child process that cannot block its parent, fill its memory or outlive it.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, Command, ExitStatus};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, TrySendError, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::child::{Group, Signal, poll, signal};
use crate::stop;
use crate::text::plain;

const LONGEST_LINE_KIB: usize = 256;
/// Lines that may wait in each direction.
const BACKLOG: usize = 64;
/// How much of the end of its stderr is kept, and how much of that a message quotes.
const STDERR_KEPT: usize = 64 << 10;
const LAST_WORDS: usize = 300;
/// How long a bot may take after `quit`, to save what it has learnt.
const FAREWELL: Duration = Duration::from_secs(10);
/// How long one that is in disgrace may take.
const GRACE: Duration = Duration::from_millis(200);
/// The same, once its output has closed and the exit status is all that is missing.
const DYING: Duration = Duration::from_secs(1);

pub(super) struct Process {
    child: Child,
    input: SyncSender<String>,
    output: Receiver<Vec<u8>>,
    stderr: Arc<Mutex<Vec<u8>>>,
    stderr_reader: JoinHandle<()>,
    is_suspended: bool,
    farewell: Duration,
    /// Dropped last.
    _group: Group,
}

/// Why no line came.
pub(super) enum Silence {
    TimedOut,
    Broken(String),
}

impl Process {
    pub(super) fn spawn(mut command: Command) -> io::Result<Self> {
        let group = Group::around(&mut command)?;
        let (stdin, to_child) = io::pipe()?;
        let (from_child, stdout) = io::pipe()?;
        let (complaints, stderr) = io::pipe()?;
        command.stdin(stdin).stdout(stdout).stderr(stderr);

        // Each thread ends when its pipe or its channel closes.
        let (input, requests) = sync_channel(BACKLOG);
        let (answers, output) = sync_channel(BACKLOG);
        let stderr = Arc::<Mutex<Vec<u8>>>::default();
        let tail = stderr.clone();
        thread::Builder::new().spawn(move || write_lines(&requests, to_child))?;
        thread::Builder::new().spawn(move || read_lines(from_child, &answers))?;
        let stderr_reader = thread::Builder::new().spawn(move || keep_tail(complaints, &tail))?;
        Ok(Self {
            child: command.spawn()?,
            input,
            output,
            stderr,
            stderr_reader,
            is_suspended: false,
            farewell: FAREWELL,
            _group: group,
        })
    }

    /// False if too many lines are unread. A closed pipe is left for [`Self::receive`] to explain.
    pub(super) fn send(&mut self, line: String) -> bool {
        if std::mem::take(&mut self.is_suspended) {
            signal(&self.child, Signal::Resume);
        }
        !matches!(self.input.try_send(line), Err(TrySendError::Full(_)))
    }

    /// Until it is next sent a line.
    pub(super) fn suspend(&mut self) {
        self.is_suspended = matches!(self.child.try_wait(), Ok(None));
        if self.is_suspended {
            signal(&self.child, Signal::Suspend);
        }
    }

    pub(super) fn hurry(&mut self) {
        self.farewell = GRACE;
    }

    pub(super) fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.stderr.lock().expect("its holder cannot panic")).into_owned()
    }

    #[expect(clippy::disallowed_methods, reason = "another program runs on the wall clock")]
    pub(super) fn receive(&mut self, deadline: Instant) -> Result<Vec<u8>, Silence> {
        let line = loop {
            let left = deadline.saturating_duration_since(Instant::now());
            match self.output.recv_timeout(left.min(stop::GLANCE)) {
                Err(RecvTimeoutError::Timeout) if stop::is_requested() => {
                    return Err(Silence::Broken("it was interrupted".to_owned()));
                }
                Err(RecvTimeoutError::Timeout) if left > stop::GLANCE => {}
                line => break line,
            }
        };
        match line {
            Ok(line) if line.len() > LONGEST_LINE_KIB << 10 => {
                Err(Silence::Broken(format!("it flooded: a line of over {LONGEST_LINE_KIB} KiB")))
            }
            Ok(line) => Ok(line),
            // A grandchild may hold the pipe of a child that is gone.
            Err(RecvTimeoutError::Timeout) if self.exit_within(Duration::ZERO).is_none() => {
                Err(Silence::TimedOut)
            }
            Err(_) => Err(Silence::Broken(self.obituary())),
        }
    }

    fn obituary(&mut self) -> String {
        let fate = match self.exit_within(DYING) {
            Some(status) => format!("it ended ({status})"),
            None => "it closed its output".to_owned(),
        };
        poll(GRACE, || self.stderr_reader.is_finished().then_some(()));
        let tail = self.stderr.lock().expect("its holder cannot panic");
        let words = String::from_utf8_lossy(&tail[tail.len().saturating_sub(LAST_WORDS)..])
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        if words.is_empty() { fate } else { format!("{fate}; its stderr ends: {}", plain(&words)) }
    }

    fn exit_within(&mut self, patience: Duration) -> Option<ExitStatus> {
        poll(patience, || self.child.try_wait().ok().flatten())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Closes its stdin, after the lines that wait.
        self.input = sync_channel(0).0;
        let has_ended = poll(self.farewell, || {
            self.child.try_wait().ok().flatten().map(drop).or(stop::is_requested().then_some(()))
        });
        if (has_ended.is_none() || self.exit_within(GRACE).is_none()) && self.child.kill().is_ok() {
            let _ = self.child.wait();
        }
    }
}

fn write_lines(lines: &Receiver<String>, mut pipe: impl Write) {
    let _ = lines.iter().try_for_each(|line| pipe.write_all(line.as_bytes()));
}

/// A line that is too long is cut one byte past the limit.
fn read_lines(pipe: impl Read, lines: &SyncSender<Vec<u8>>) {
    let mut pipe = BufReader::new(pipe);
    loop {
        let mut line = Vec::new();
        let mut limited = pipe.by_ref().take((LONGEST_LINE_KIB << 10) as u64 + 1);
        if !matches!(limited.read_until(b'\n', &mut line), Ok(1..)) || lines.send(line).is_err() {
            return;
        }
    }
}

fn keep_tail(mut pipe: impl Read, tail: &Mutex<Vec<u8>>) {
    let mut chunk = [0; 8192];
    while let Ok(length @ 1..) = pipe.read(&mut chunk) {
        let mut tail = tail.lock().expect("its holder cannot panic");
        tail.extend_from_slice(&chunk[..length]);
        let excess = tail.len().saturating_sub(STDERR_KEPT);
        tail.drain(..excess);
    }
}
