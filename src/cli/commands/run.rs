//! `run`: one scenario, and what it came to.

use std::path::PathBuf;

use crate::cli::flags::{Flags, command_line, draw_seed};
use crate::cli::view::story;

use crate::cli::protocols::{Frontend, with_protocol};
use crate::cli::recording::Recording;
use crate::cli::{Error, Exit, Output, stories};
use crate::input::Source;
use crate::seed::Seed;

/// Run one match and tell what happened
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  mindtris-sim run --seed 42 --players 6 --topology ring\n  mindtris-sim run split-brain"
)]
pub(in crate::cli) struct Args {
    /// A scenario file, or the name of a built-in one; see `list scenarios`
    file: Option<PathBuf>,
    /// The number that decides the whole run [default: drawn, and printed]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: Flags,
    #[command(flatten)]
    recording: Recording,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let source = args.file.as_deref().map(stories::find).transpose()?;
    let source = source.as_ref();
    with_protocol!(stories::protocol(source, args.flags.protocol)?, P => run_as::<P>(args, source, out))
}

fn run_as<P: Frontend>(
    args: &Args,
    source: Option<&Source>,
    out: &mut Output,
) -> Result<Exit, Error> {
    let mut file = args.flags.load::<P>(source)?;
    let seed = args
        .seed
        .or(file.has_seed.then_some(file.scenario.setup.seed.0))
        .map_or_else(draw_seed, Ok)?;
    file.scenario.setup.seed = Seed(seed);
    let mut words = vec!["run".to_owned()];
    words.extend(source.map(|source| source.name().to_owned()));
    words.extend(["--seed".to_owned(), seed.to_string()].into_iter().chain(args.flags.words()));
    let command = command_line(&words);
    let report = args.recording.run(&file, &command)?;
    let exit = match (report.violations.is_empty(), report.interrupted) {
        (false, _) => Exit::Violation,
        (true, true) => Exit::Interrupted,
        (true, false) => Exit::Success,
    };
    out.conclude(exit, |out| {
        if args.json {
            return out.json_line(&report);
        }
        story::tell(&report, file.summary.as_deref(), &command, out)
    })
}
