//! The command line: commands, their views and their helpers. No other code prints.

mod commands;
mod files;
mod finds;
mod flags;
mod hex_text;
mod interrupt;
mod logging;
mod match_folder;
mod output;
mod progress;
mod protocols;
mod recording;
mod save;
mod saved_trace;
mod stories;
mod view;

use std::fmt;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::commands::{
    bench, decode, diff, explore, join, list, manual, merge, perft, replay, run, serve, shrink,
    starter, trace, tune,
};
use self::output::Output;

/// A deterministic simulator for the MindTris (DGMT) peer-to-peer Tetris protocol
#[derive(Parser)]
#[command(name = "mindtris-sim", version)]
#[command(after_help = "Example:
  mindtris-sim run --seed 42

Exit codes:
  0  All held
  1  An invariant was violated, or forfeits decided a benchmark
  2  Bad usage or input
  3  A replay differed from its [expect], a run was not deterministic, or two traces part
  130  A signal came before there was a verdict")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Explore(explore::Args),
    Merge(merge::Args),
    Shrink(shrink::Args),
    Replay(replay::Args),
    Starter(starter::Args),
    Trace(trace::Args),
    Diff(diff::Args),
    Bench(bench::Args),
    Perft(perft::Args),
    Tune(tune::Args),
    Serve(serve::Args),
    Join(join::Args),
    List(list::Args),
    Decode(decode::Args),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

impl Command {
    /// Whether it has work to save when a signal comes.
    fn is_long(&self) -> bool {
        matches!(
            self,
            Self::Run(_)
                | Self::Explore(_)
                | Self::Shrink(_)
                | Self::Replay(_)
                | Self::Bench(_)
                | Self::Perft(_)
                | Self::Tune(_)
                | Self::Serve(_)
                | Self::Join(_)
        )
    }
}

/// How a command ended. The numbers are a contract with scripts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    /// All held.
    Success = 0,
    /// An invariant was violated, or a real game left a rank unknown.
    Violation = 1,
    /// Bad usage or input.
    BadInput = 2,
    /// A replay differed from what its file expects, a run was not deterministic, or traces part.
    Mismatch = 3,
    /// A signal ended it before there was a verdict. Shells give this number for Ctrl-C.
    Interrupted = 130,
}

/// Why a command stopped early.
#[derive(Debug)]
enum Error {
    /// Something to tell the user.
    Message(String),
    /// Nobody reads stdout any more, as after `| head`. That is no failure.
    ClosedPipe,
}

impl Error {
    fn new(message: impl fmt::Display) -> Self {
        Self::Message(message.to_string())
    }
}

/// Lets `?` report any error that explains itself.
impl<E: std::error::Error> From<E> for Error {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    logging::init();
    let out = &mut Output::new();
    let command = Cli::parse().command;
    if command.is_long() {
        interrupt::listen();
    }
    let result = match command {
        Command::Run(args) => run::run(&args, out),
        Command::Explore(args) => explore::run(&args, out),
        Command::Merge(args) => merge::run(&args, out),
        Command::Shrink(args) => shrink::run(&args, out),
        Command::Replay(args) => replay::run(&args, out),
        Command::Starter(args) => starter::run(&args, out),
        Command::Trace(args) => trace::run(&args, out),
        Command::Diff(args) => diff::run(&args, out),
        Command::Bench(args) => bench::run(&args, out),
        Command::Perft(args) => perft::run(&args, out),
        Command::Tune(args) => tune::run(&args, out),
        Command::Serve(args) => serve::run(&args, out),
        Command::Join(args) => join::run(&args, out),
        Command::List(args) => list::run(&args, out),
        Command::Decode(args) => decode::run(&args, out),
        Command::Completions(args) => manual::completions(&args, out),
        Command::Man(args) => manual::man(&args, out),
    };
    crate::program::retire_all();
    let exit = match result.and_then(|exit| out.conclude(exit, Output::flush)) {
        Ok(exit) => exit,
        Err(Error::ClosedPipe) => Exit::Success,
        Err(Error::Message(message)) => {
            format!("error: {message}").lines().for_each(output::aside);
            Exit::BadInput
        }
    };
    ExitCode::from(exit as u8)
}
