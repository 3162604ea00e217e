//! One process of a bot, through any number of games.

#![expect(clippy::disallowed_methods, reason = "another program runs on the wall clock")]

use std::collections::VecDeque;
use std::sync::PoisonError;
use std::time::{Duration, Instant};

use super::Program;
use super::process::{Process, Silence};
use super::tbp::{self, Answer, Request, Suggestion};
use crate::bot::{Forfeit, View};
use crate::input::format_duration;
use crate::stop;

/// Messages of unknown types that may come before an answer.
const MOST_IGNORED: usize = 1000;
/// The pause before a bot that had no move is asked again.
const RETRY: Duration = Duration::from_millis(1);
const LAST_CHANCE: Duration = Duration::from_millis(500);
const LINES_KEPT: usize = 12;

pub(super) struct Session {
    process: Process,
    is_solo: bool,
    is_searching: bool,
    pub(super) follows_play: bool,
    exchanged: VecDeque<String>,
}

/// How long an answer may take, and the forfeit if it takes longer.
struct Deadline(Instant, String);

impl Deadline {
    fn of_timeout(program: &Program, what: &str) -> Self {
        Self(
            Instant::now() + program.timeout,
            format!("it sent no {what} within {}", format_duration(program.timeout)),
        )
    }
}

impl Session {
    /// One that is between games, or else a new one.
    pub(super) fn take(program: &Program, is_solo: bool) -> Result<Self, Forfeit> {
        let idle = program
            .idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop_if(|it| it.is_solo == is_solo);
        if let Some(session) = idle {
            return Ok(session);
        }
        let process = Process::spawn(program.command())
            .map_err(|error| Forfeit(format!("it could not be run: {error}")))?;
        let mut session = Self {
            process,
            is_solo,
            is_searching: false,
            follows_play: true,
            exchanged: VecDeque::new(),
        };
        session.greet(program).inspect_err(|_| program.keep_evidence(session.condemn()))?;
        Ok(session)
    }

    fn greet(&mut self, program: &Program) -> Result<(), Forfeit> {
        if let Answer::Info { name, version } =
            self.expect("info", &Deadline::of_timeout(program, "`info`"))?
        {
            let _ = program.identity.set([name, version].map(tbp::words));
        }
        self.send(&Request::rules(self.is_solo))?;
        self.expect("ready", &Deadline::of_timeout(program, "`ready`")).map(drop)
    }

    pub(super) fn put_by(mut self, program: &Program) {
        if self.stop().is_ok() {
            program.idle.lock().unwrap_or_else(PoisonError::into_inner).push(self);
        }
    }

    pub(super) fn start(&mut self, position: &Request) -> Result<(), Forfeit> {
        self.stop()?;
        self.is_searching = true;
        self.send(position)
    }

    fn stop(&mut self) -> Result<(), Forfeit> {
        if std::mem::take(&mut self.is_searching) { self.send(&Request::Stop) } else { Ok(()) }
    }

    /// Gives the bot its time, and then takes its moves. It stands still until its next turn, so that
    /// it keeps its search and yet cannot think on its opponent's time.
    pub(super) fn think(
        &mut self,
        program: &Program,
        view: &View<'_>,
    ) -> Result<Suggestion, Forfeit> {
        stop::sleep(program.think);
        let deadline = program.clock().map_or_else(
            || Deadline::of_timeout(program, "move"),
            |clock| {
                Deadline(
                    Instant::now() + clock,
                    format!(
                        "{}: no move within its clock of {}",
                        Forfeit::ON_TIME,
                        format_duration(clock)
                    ),
                )
            },
        );
        // Bots differ on when a game is lost, and say that it is by having no move.
        let resigns_at = (view.exchange.is_some() && view.board.height() + 2 > view.rows)
            .then(|| deadline.0.min(Instant::now() + LAST_CHANCE));
        loop {
            self.send(&Request::suggest(view))?;
            if let Answer::Suggestion(suggestion) = self.expect("suggestion", &deadline)?
                && !suggestion.moves.is_empty()
            {
                self.process.suspend();
                return Ok(suggestion);
            }
            if resigns_at.is_some_and(|at| Instant::now() + 2 * RETRY >= at) {
                return Err(Forfeit(Forfeit::RESIGNED.to_owned()));
            }
            stop::sleep(RETRY);
            if Instant::now() >= deadline.0 {
                return Err(Forfeit(deadline.1));
            }
        }
    }

    pub(super) fn send(&mut self, request: &Request) -> Result<(), Forfeit> {
        let line = request.line();
        self.log(format!("> {line}"));
        self.process
            .send(line)
            .then_some(())
            .ok_or_else(|| Forfeit("it does not read its input".to_owned()))
    }

    fn expect(&mut self, wanted: &str, deadline: &Deadline) -> Result<Answer, Forfeit> {
        for _ in 0..=MOST_IGNORED {
            let line = self.process.receive(deadline.0).map_err(|silence| match silence {
                Silence::TimedOut => Forfeit(deadline.1.clone()),
                Silence::Broken(reason) => Forfeit(reason),
            })?;
            self.log(format!("< {}\n", String::from_utf8_lossy(line.trim_ascii_end())));
            match Answer::parse(&line)? {
                Answer::Unknown => {}
                answer if <&str>::from(&answer) == wanted => return Ok(answer),
                Answer::Error { reason } => {
                    return Err(Forfeit(format!(
                        "it reported the error {}",
                        tbp::quote(reason.as_bytes())
                    )));
                }
                answer => {
                    return Err(Forfeit(format!(
                        "it sent `{}` where `{wanted}` was due",
                        <&str>::from(&answer)
                    )));
                }
            }
        }
        Err(Forfeit(format!("it flooded: over {MOST_IGNORED} messages, and no `{wanted}`")))
    }

    fn log(&mut self, line: String) {
        self.exchanged.push_back(line);
        self.exchanged.drain(..self.exchanged.len().saturating_sub(LINES_KEPT));
    }

    /// The bot has forfeited, and is not waited for when it ends. Gives the evidence.
    pub(super) fn condemn(&mut self) -> String {
        self.process.hurry();
        let exchanged: String = self.exchanged.iter().map(String::as_str).collect();
        format!(
            "The last lines exchanged:\n{exchanged}\nThe end of its stderr:\n{}",
            self.process.stderr()
        )
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.process.send(Request::Quit.line());
    }
}
