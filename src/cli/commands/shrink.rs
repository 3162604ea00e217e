//! `shrink`: one failing scenario, made small.

use std::path::PathBuf;

use crate::cli::finds::{find_file, shrinking_now};
use crate::cli::flags::{Flags, WIRE_FOR_MANY_RUNS};
use crate::cli::output::aside;
use crate::cli::progress::Progress;
use crate::cli::protocols::{Frontend, with_protocol};
use crate::cli::view::overview;
use crate::cli::{Error, Exit, Output, files, stories};
use crate::explore::overview::shrinkage;
use crate::explore::{Runner, shrink};
use crate::input::Source;
use crate::text::{BAD, plain_lines};

/// Make a failing scenario as small as it goes while the same invariant still breaks
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  mindtris-sim shrink failure.toml --out small.toml\n  mindtris-sim shrink --seed 0 --faults swarm --topology ring --without relay-dedup"
)]
#[command(mut_arg("wire", |arg| arg.help(WIRE_FOR_MANY_RUNS)))]
pub(in crate::cli) struct Args {
    /// A scenario file, or the name of a built-in one
    #[arg(required_unless_present = "seed")]
    file: Option<PathBuf>,
    /// The seed, in place of the file's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Where the small scenario goes [default: FILE or seed-N, ending in .shrunk.toml]
    #[arg(long, value_name = "F")]
    out: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let source = args.file.as_deref().map(stories::find).transpose()?;
    let source = source.as_ref();
    with_protocol!(stories::protocol(source, args.flags.protocol)?, P => shrink_as::<P>(args, source, out))
}

fn shrink_as<P: Frontend>(
    args: &Args,
    source: Option<&Source>,
    out: &mut Output,
) -> Result<Exit, Error> {
    let file = args.flags.load_seeded::<P>(source, "shrink")?;
    let scenario = args.seed.into_iter().fold(file.scenario, |scenario, seed| scenario.seed(seed));
    let name = args.file.clone().unwrap_or_else(|| format!("seed-{}", scenario.setup.seed).into());
    let path = args.out.clone().unwrap_or_else(|| name.with_extension("shrunk.toml"));
    files::check([&Some(path.clone())])?;
    let progress = Progress::waiting("running it as it is");
    let find = shrink(
        &mut Runner::new(Runner::PATIENCE),
        &scenario,
        file.expect.violation,
        &|runs, best| progress.show(0, || shrinking_now(runs, best)),
    )?;
    drop(progress);
    if find.is_none() && crate::stop::is_requested() {
        aside("Stopped within the first run, so nothing was written.");
        return Ok(Exit::Interrupted);
    }
    let find = find.ok_or_else(|| {
        let invariant = file.expect.violation.unwrap_or("any invariant");
        Error::new(format!(
            "{} does not violate {invariant}, so there is nothing to shrink",
            name.display()
        ))
    })?;
    let (violation, size) = (
        find.violation.clone(),
        shrinkage(find.shrunk_from, find.scenario.listed_faults().len(), find.confirmed),
    );
    let faults: String =
        find.scenario.listed_faults().iter().map(|fault| format!("    {fault}\n")).collect();
    let (wire, divergence) = (scenario.for_many_runs().setup.wire(), find.divergence.clone());
    files::save(&path, find_file(&find))?;
    writeln!(
        out,
        "{BAD}{}{BAD:#}: {}\n  {size}\n{faults}",
        violation.invariant,
        plain_lines(&violation.detail, "    ")
    )?;
    writeln!(out, "wire    {}", wire.name())?;
    writeln!(out, "replay  {}", overview::replay_command(&path.display().to_string()))?;
    let Some(divergence) = divergence else { return Ok(Exit::Success) };
    out.conclude(Exit::Mismatch, |out| overview::tell_divergence(&divergence, wire, out))
}
