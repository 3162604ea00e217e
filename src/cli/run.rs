//! `run`: one scenario, and what it came to.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use super::flags::{Flags, command_line};
use super::{Error, Exit, Output, story};
use crate::dgmt::Dgmt;
use crate::sim::Scenario;
use crate::sim::trace::TraceWriter;

/// Run one match and tell what happened
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mindtris-sim run --seed 42 --players 6 --topology ring")]
pub(super) struct Args {
    /// The number that decides the whole run [default: drawn, and printed]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Write every event to a file, one JSON object a line
    #[arg(long, value_name = "F.jsonl")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags,
}

pub(super) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let seed = args.seed.map_or_else(draw_seed, Ok)?;
    let scenario = args.flags.apply(Scenario::new(Dgmt::default()).seed(seed))?.expanded()?;
    let trace = args.trace.as_deref().map(create).transpose()?;
    let (report, trace) =
        scenario.run_observed(trace.map(|file| TraceWriter::new(file, &scenario)))?;
    if args.json {
        out.json_line(&report)?;
    } else {
        let words =
            [vec!["run".to_owned(), "--seed".to_owned(), seed.to_string()], args.flags.words()];
        story::tell(&report, &command_line(&words.concat()), out)?;
    }
    if let (Some(trace), Some(path)) = (trace, &args.trace) {
        trace.finish().map_err(|error| cannot_write(path, &error))?;
    }
    Ok(if report.violations.is_empty() { Exit::Success } else { Exit::Violation })
}

/// Nine digits at most, so that it is easy to pass on.
#[expect(clippy::disallowed_methods, reason = "this is where a seed comes from")]
fn draw_seed() -> Result<u64, Error> {
    Ok(getrandom::u64().map_err(Error::new)? % 1_000_000_000)
}

fn create(path: &Path) -> Result<BufWriter<File>, Error> {
    File::create(path).map(BufWriter::new).map_err(|error| cannot_write(path, &error))
}

fn cannot_write(path: &Path, error: &std::io::Error) -> Error {
    Error::new(format_args!("cannot write {}: {error}", path.display()))
}
