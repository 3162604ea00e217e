//! A child's three pipes, served by one thread.
//!
//! What the child wrote to stderr before a line is there when that line is, so each word gets its turn's time.

#![expect(clippy::disallowed_methods, reason = "another program runs on the wall clock")]

use std::io::{self, Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use crate::child::{Group, Signal, poll, signal};
use crate::stop::{self, GLANCE};

/// The most that one line may hold, and one turn's stderr.
pub(super) const MOST_MIB: usize = 4;
/// How long a program may take to say its last words.
const GRACE: Duration = Duration::from_millis(300);

pub(super) enum Silence {
    TimedOut,
    Ended(Option<ExitStatus>),
    Flooded(&'static str),
    Stopped,
}

pub(super) struct Pipes {
    child: Child,
    unsent: Vec<u8>,
    unread: Vec<u8>,
    pub(super) stderr: Vec<u8>,
    _group: Group,
}

impl Pipes {
    pub(super) fn spawn(mut command: Command) -> io::Result<Self> {
        let group = Group::around(&mut command)?;
        let child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let pipes = Self {
            child,
            unsent: Vec::new(),
            unread: Vec::new(),
            stderr: Vec::new(),
            _group: group,
        };
        os::unblock(&pipes.child).map(|()| pipes)
    }

    pub(super) fn send(&mut self, line: &str) {
        self.unsent.extend([line.as_bytes(), b"\n"].concat());
    }

    pub(super) fn has_unread(&self) -> bool {
        !self.unread.trim_ascii().is_empty()
    }

    pub(super) fn receive(&mut self, deadline: Instant) -> Result<String, Silence> {
        let mut searched = 0;
        loop {
            if let Some(end) = self.unread[searched..].iter().position(|byte| *byte == b'\n') {
                let line: Vec<u8> = self.unread.drain(..=searched + end).collect();
                return Ok(String::from_utf8_lossy(line.trim_ascii()).into_owned());
            }
            searched = self.unread.len();
            if searched > MOST_MIB << 20 {
                return Err(Silence::Flooded("one line"));
            } else if self.stderr.len() > MOST_MIB << 20 {
                return Err(Silence::Flooded("stderr in one turn"));
            } else if stop::is_requested() {
                return Err(Silence::Stopped);
            } else if Instant::now() > deadline {
                return Err(Silence::TimedOut);
            } else if self.child.stdout.is_none() {
                return Err(Silence::Ended(self.hear_out()));
            }
            self.pump();
        }
    }

    /// Interrupts a program that hangs, which makes many a runtime show where it is.
    pub(super) fn interrupt(&mut self) {
        signal(&self.child, Signal::Interrupt);
        self.hear_out();
    }

    fn pump(&mut self) {
        if let Some(stdin) = self.child.stdin.as_mut().filter(|_| !self.unsent.is_empty()) {
            match stdin.write(&self.unsent) {
                Ok(written) => drop(self.unsent.drain(..written)),
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.unsent.clear(),
                Err(_) => {}
            }
        }
        // A grandchild may hold the pipe of a child that is gone.
        if !os::wait(&self.child, !self.unsent.is_empty(), GLANCE)
            && matches!(self.child.try_wait(), Ok(Some(_)))
        {
            self.child.stdout = None;
        }
        drain(&mut self.child.stdout, &mut self.unread);
        drain(&mut self.child.stderr, &mut self.stderr);
    }

    fn hear_out(&mut self) -> Option<ExitStatus> {
        poll(GRACE, || {
            let status = self.child.try_wait().ok().flatten();
            drain(&mut self.child.stderr, &mut self.stderr);
            status
        })
    }
}

impl Drop for Pipes {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// Takes what a pipe holds, and forgets the pipe at its end.
fn drain(pipe: &mut Option<impl Read>, into: &mut Vec<u8>) {
    let mut chunk = [0; 8192];
    while into.len() <= MOST_MIB << 20
        && let Some(Ok(length)) = pipe.as_mut().map(|pipe| pipe.read(&mut chunk))
    {
        into.extend_from_slice(&chunk[..length]);
        pipe.take_if(|_| length == 0);
        if length < chunk.len() {
            return;
        }
    }
}

#[cfg(unix)]
mod os {
    use std::os::fd::{AsFd, BorrowedFd};

    use rustix::event::{PollFd, PollFlags, poll};

    use super::{Child, Duration, io};

    fn ends(child: &Child) -> [Option<BorrowedFd<'_>>; 3] {
        [
            child.stdin.as_ref().map(AsFd::as_fd),
            child.stdout.as_ref().map(AsFd::as_fd),
            child.stderr.as_ref().map(AsFd::as_fd),
        ]
    }

    pub(super) fn unblock(child: &Child) -> io::Result<()> {
        Ok(ends(child)
            .into_iter()
            .flatten()
            .try_for_each(|end| rustix::io::ioctl_fionbio(end, true))?)
    }

    /// Whether a pipe has become ready.
    pub(super) fn wait(child: &Child, would_write: bool, patience: Duration) -> bool {
        let [stdin, stdout, stderr] = ends(child);
        let wanted = [
            (stdin.filter(|_| would_write), PollFlags::OUT),
            (stdout, PollFlags::IN),
            (stderr, PollFlags::IN),
        ];
        let mut watched: Vec<_> = wanted
            .into_iter()
            .filter_map(|(end, flags)| Some(PollFd::from_borrowed_fd(end?, flags)))
            .collect();
        poll(&mut watched, patience.try_into().ok().as_ref()) != Ok(0)
    }
}

#[cfg(not(unix))]
mod os {
    use super::{Child, Duration, io};

    pub(super) fn unblock(_: &Child) -> io::Result<()> {
        Err(io::Error::other("node programs need Linux, macOS or WSL"))
    }

    pub(super) fn wait(_: &Child, _: bool, _: Duration) -> bool {
        false
    }
}
