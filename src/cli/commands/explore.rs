//! `explore`: many seeds, their violations shrunk, their failure modes and coverage.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use crate::cli::finds::{describe, find_file, shrinking_now};
use crate::cli::flags::{Flags, WIRE_FOR_MANY_RUNS, command_line};
use crate::cli::output::aside;
use crate::cli::progress::{self, Progress};
use crate::cli::protocols::{Frontend, with_protocol};
use crate::cli::view::overview;
use crate::cli::{Error, Exit, Output, files, stories};
use crate::explore::shard::{FORMAT, Record, Shard, Subject};
use crate::explore::tally::Tally;
use crate::explore::{Exploration, Find, Search, Watcher};
use crate::input::{Source, parse_duration};
use crate::sim::scenario::{Expect, ScenarioFile};
use crate::sim::{CryptoMode, Preset};
use crate::text::count;

/// Search many seeds for violations, and shrink each to its cause
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  mindtris-sim explore --for 1m\n  mindtris-sim explore --seeds 0..500 --without departure-flush"
)]
#[command(mut_arg("faults", |arg| arg.help("The faults to draw from each seed: none, mild, chaos, swarm or deep [default: deep]")))]
#[command(mut_arg("crypto", |arg| arg.help("real, or model: a fast stand-in that gives the same digest [default: model, and under deep now and then real]")))]
#[command(mut_arg("wire", |arg| arg.help(WIRE_FOR_MANY_RUNS)))]
pub(in crate::cli) struct Args {
    /// A scenario file or built-in name, which pins what it sets
    file: Option<PathBuf>,
    /// The seeds: N for the first N, A..B for A up to but not B, A..=B with B, or A.. until --for or Ctrl-C [default: 0..1000]
    #[arg(long, value_name = "A..B", value_parser = seeds)]
    seeds: Option<Range<u64>>,
    /// Stop taking new seeds after this long, such as 30s or 10m
    #[arg(long = "for", value_name = "TIME", value_parser = parse_duration)]
    budget: Option<Duration>,
    /// Stop at the lowest seed that violates an invariant
    #[arg(long)]
    fail_fast: bool,
    /// How many threads to use; the result is the same for any [default: one a core]
    #[arg(long, value_name = "N", value_parser = progress::jobs)]
    jobs: Option<usize>,
    /// Run only every Nth seed, starting with the Ith (from 0), for `merge`
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Where the finds go, and a record for `merge` even if there are none [default: finds]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    view: overview::View,
    #[command(flatten)]
    flags: Flags,
}

fn seeds(text: &str) -> Result<Range<u64>, &'static str> {
    let number = |text: &str| text.trim().replace('_', "").parse::<u64>().ok();
    let (start, end) = text.split_once("..").unwrap_or(("0", text));
    let start = if start.trim().is_empty() { Some(0) } else { number(start) };
    let end = match end.trim() {
        "" if text.contains("..") => Some(u64::MAX),
        end => {
            end.strip_prefix('=').map_or_else(|| number(end), |last| number(last)?.checked_add(1))
        }
    };
    match (start, end) {
        (Some(start), Some(end)) if start < end => Ok(start..end),
        _ => Err(
            "write a count, or A..B with A below B, such as 0..1000; B itself is run only with A..=B",
        ),
    }
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let source = args.file.as_deref().map(stories::find).transpose()?;
    let source = source.as_ref();
    with_protocol!(stories::protocol(source, args.flags.protocol)?, P => explore::<P>(args, source, out))
}

fn explore<P: Frontend>(
    args: &Args,
    source: Option<&Source>,
    out: &mut Output,
) -> Result<Exit, Error> {
    let as_given = args.flags.load_seeded::<P>(source, "explore")?;
    let mut flags = args.flags.clone();
    flags.faults = flags.faults.or((!as_given.has_faults).then_some(Preset::Deep));
    flags.crypto = flags.crypto.or((!as_given.has_crypto).then_some(CryptoMode::Model));
    let mut scenario = flags.load_seeded::<P>(source, "explore")?.scenario.seed(0).for_many_runs();
    scenario.setup.crypto_is_open = !as_given.has_crypto;
    scenario.expanded()?;

    let seeds =
        args.seeds.clone().unwrap_or(if args.budget.is_some() { 0..u64::MAX } else { 0..1000 });
    let words = ["run".to_owned()].into_iter().chain(source.map(|source| source.name().to_owned()));
    let subject = Subject {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        protocol: P::catalogue().name.to_owned(),
        crypto: <&str>::from(scenario.setup.crypto).to_owned(),
        wire: scenario.setup.wire(),
        without: scenario.setup.without.iter().map(ToString::to_string).collect(),
        scenario: ScenarioFile::repeating(scenario.clone(), Expect::default(), None).to_toml(),
        out_of_reach: scenario.protocol.out_of_reach().into_iter().map(str::to_owned).collect(),
        is_deep: scenario.is_deep(),
        first_seed: seeds.start,
        end_seed: (seeds.end < u64::MAX).then_some(seeds.end),
        command: command_line(&words.chain(flags.words()).collect::<Vec<_>>()),
    };
    let folder = args.out.as_deref().unwrap_or(Path::new(files::FINDS));
    let keeps_record = args.out.is_some() || args.shard.is_some();
    if keeps_record {
        files::check_folder(folder)?;
    }
    args.view.check()?;

    let mut search = args.jobs.into_iter().fold(Search::new(scenario).seeds(seeds), Search::jobs);
    search.shard = args.shard.unwrap_or(Shard::WHOLE);
    search.fails_fast = args.fail_fast;
    let progress = Progress::new(subject.end_seed.map(|_| search.len()), "seed");
    let lookout = Lookout { progress, budget: args.budget, folder, drafts: Mutex::default() };
    let (Exploration { tally, finds }, drafts) = conduct(&search, lookout)?;

    let interrupted = crate::stop::is_requested();
    let saved = finds.iter().map(describe).collect();
    let mut record =
        Record { format: FORMAT, subject, shard: search.shard, interrupted, tally, finds: saved };
    // The summary is printed even if a file cannot be written, so that no find is lost.
    let kept = keep(folder, &mut record, finds, keeps_record);
    let is_replaced = |(invariant, _): &&(&str, PathBuf)| {
        kept.is_ok() && record.finds.iter().any(|find| find.invariant == *invariant)
    };
    drafts.iter().filter(is_replaced).for_each(|(_, path)| drop(std::fs::remove_file(path)));
    record
        .finds
        .iter_mut()
        .for_each(|find| find.file = folder.join(&find.file).display().to_string());
    let exit = args.view.show(&record, P::catalogue(), out)?;
    kept.map(|()| exit)
}

/// Finds that are saved as they turned up, by invariant, until shrunk ones replace them.
type Drafts = Vec<(&'static str, PathBuf)>;

struct Lookout<'a> {
    progress: Progress,
    budget: Option<Duration>,
    folder: &'a Path,
    drafts: Mutex<Drafts>,
}

impl<P: Frontend> Watcher<P> for Lookout<'_> {
    fn progressed(&self, tally: &Tally) {
        let violations = || tally.violations.values().map(|found| found.count).sum::<u64>();
        self.progress.show(tally.seeds, || count(violations(), "violation"));
    }

    fn found(&self, find: &Find<P>) {
        let (invariant, name) =
            (find.violation.invariant, describe(find).file.replace(".toml", ".unshrunk.toml"));
        let saved = files::check_folder(self.folder)
            .and_then(|()| files::save_find(self.folder, &name, find_file(find).as_bytes()));
        let path = saved.ok().map(|name| self.folder.join(name));
        let place =
            path.as_ref().map(|path| format!(" Until it is shrunk, it is in {}", path.display()));
        aside(format_args!(
            "Seed {} violates {invariant}.{}",
            find.seed,
            place.unwrap_or_default()
        ));
        self.drafts.lock().expect("no worker panics").extend(path.map(|path| (invariant, path)));
    }

    fn has_had_enough(&self) -> bool {
        self.budget.is_some_and(|budget| self.progress.elapsed() >= budget)
    }
}

fn conduct<P: Frontend>(
    search: &Search<P>,
    lookout: Lookout<'_>,
) -> Result<(Exploration<P>, Drafts), Error> {
    let swept = search.sweep(&lookout)?;
    lookout.progress.finish(swept.seeds());
    if swept.tally.has_hung {
        aside("The search stops early, because a program hangs.");
    }
    let shrinking = Progress::new(None, "find");
    let shrunk = search
        .shrink_finds(swept, &|runs, best| shrinking.show(0, || shrinking_now(runs, best)))?;
    if !shrunk.finds.is_empty() {
        shrinking.finish(shrunk.finds.len() as u64);
    }
    Ok((shrunk, lookout.drafts.into_inner().expect("no worker panics")))
}

fn keep<P: Frontend>(
    folder: &Path,
    record: &mut Record,
    finds: Vec<Find<P>>,
    keeps_record: bool,
) -> Result<(), Error> {
    if finds.is_empty() && !keeps_record {
        return Ok(());
    }
    files::check_folder(folder)?;
    for (find, saved) in finds.into_iter().zip(&mut record.finds) {
        saved.file = files::save_find(folder, &saved.file, find_file(&find).as_bytes())?;
    }
    files::save(&folder.join(record.file_name()), serde_json::to_vec_pretty(record)?)
}
