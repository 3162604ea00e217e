//! Bots that are programs of their own, and speak the Tetris Bot Protocol. See docs/external-bots.md.

#![expect(clippy::disallowed_methods, reason = "another program runs on the wall clock")]

mod process;
mod program;
mod tbp;

use std::thread::sleep;
use std::time::{Duration, Instant};

pub(crate) use program::Program;
pub(super) use program::{KEYS, PREFIX, strategy_text};

use self::process::{Process, Silence};
use self::tbp::{Answer, Request};
use super::{Forfeit, Strategy, View};
use crate::Stream;
use crate::input::format_duration;
use crate::tetris::Placement;

/// Messages of unknown types that may come before an answer.
const MOST_IGNORED: usize = 1000;
/// The pause before a bot that had no move is asked again.
const RETRY: Duration = Duration::from_millis(1);

/// One run of a program, which plays one game.
pub(super) struct External {
    session: Result<Session, Forfeit>,
    nodes: u64,
}

struct Session {
    process: Process,
    think: Duration,
    timeout: Duration,
    placed: usize,
}

impl External {
    pub(super) fn new(program: &Program) -> Self {
        Self { session: Session::open(program), nodes: 0 }
    }

    /// Whether the program starts and accepts the rules.
    pub(super) fn probe(program: &Program) -> Result<(), Forfeit> {
        Session::open(program).map(drop)
    }
}

impl Strategy for External {
    fn place(&mut self, view: &View<'_>, _: &mut Stream) -> Result<Placement, Forfeit> {
        let session = self.session.as_mut().map_err(|forfeit| forfeit.clone())?;
        let (placement, nodes) =
            session.ask(view).inspect_err(|forfeit| self.session = Err(forfeit.clone()))?;
        self.nodes = self.nodes.saturating_add(nodes);
        Ok(placement)
    }

    fn nodes(&self) -> u64 {
        self.nodes
    }
}

impl Session {
    fn open(program: &Program) -> Result<Self, Forfeit> {
        let process = Process::spawn(program.command())
            .map_err(|error| Forfeit(format!("it could not be run: {error}")))?;
        let mut session =
            Self { process, think: program.think, timeout: program.timeout, placed: 0 };
        let deadline = Instant::now() + session.timeout;
        session.expect("info", deadline)?;
        session.send(&Request::RULES)?;
        session.expect("ready", deadline)?;
        Ok(session)
    }

    /// Each move is a search of its own, from `start` to `stop`. A bot that was left running
    /// would think on its opponents' time, which no setting could bound.
    fn ask(&mut self, view: &View<'_>) -> Result<(Placement, u64), Forfeit> {
        self.send(&Request::start(view, self.placed))?;
        sleep(self.think);
        let deadline = Instant::now() + self.timeout;
        loop {
            self.send(&Request::Suggest)?;
            if let Answer::Suggestion { moves, move_info } = self.expect("suggestion", deadline)?
                && !moves.is_empty()
            {
                self.send(&Request::Stop)?;
                self.placed += 1;
                return Ok((tbp::first_legal(&moves, view)?, tbp::nodes(&move_info)));
            }
            sleep(RETRY);
            if Instant::now() >= deadline {
                return Err(self.too_late("move"));
            }
        }
    }

    fn send(&self, request: &Request) -> Result<(), Forfeit> {
        let is_taken = self.process.send(request.line());
        is_taken.then_some(()).ok_or_else(|| Forfeit("it does not read its input".to_owned()))
    }

    fn expect(&mut self, wanted: &str, deadline: Instant) -> Result<Answer, Forfeit> {
        for _ in 0..=MOST_IGNORED {
            let line = self.process.receive(deadline).map_err(|silence| match silence {
                Silence::TimedOut if wanted == "suggestion" => self.too_late("move"),
                Silence::TimedOut => self.too_late(&format!("`{wanted}`")),
                Silence::Broken(reason) => Forfeit(reason),
            })?;
            match Answer::parse(&line)? {
                Answer::Unknown => {}
                answer if <&str>::from(&answer) == wanted => return Ok(answer),
                Answer::Error { reason } => {
                    let reason = tbp::quote(reason.as_bytes());
                    return Err(Forfeit(format!("it reported the error {reason}")));
                }
                answer => {
                    let sent = <&str>::from(&answer);
                    return Err(Forfeit(format!("it sent `{sent}` where `{wanted}` was due")));
                }
            }
        }
        Err(Forfeit(format!("it flooded: over {MOST_IGNORED} messages, and no `{wanted}`")))
    }

    fn too_late(&self, what: &str) -> Forfeit {
        Forfeit(format!("it sent no {what} within {}", format_duration(self.timeout)))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.process.send(Request::Quit.line());
    }
}
