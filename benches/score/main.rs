//! Planted bugs found, and harmless changes wrongly reported: `cargo bench --bench score`.

mod copy;
mod edits;
mod lists;
mod search;

use std::collections::BTreeMap;
use std::num::NonZero;
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;

use clap::Parser;
use strum::VariantArray;

use crate::lists::{Case, Fallible, Kind, Set, Subject};
use crate::search::{Searcher, Verdict};

/// Search planted bugs and harmless changes, and count the wrong verdicts. See docs/score.md
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench score --")]
struct Args {
    /// Only the cases whose id holds one of these, or whose subject is one of them
    filters: Vec<String>,
    /// Only this set [default: both]
    #[arg(long)]
    set: Option<Set>,
    /// How many cases to search at once [default: one a core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    /// Where every search starts
    #[arg(long, value_name = "N", default_value_t = 0)]
    first_seed: u64,
    /// Multiplies the number of seeds of every search
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = positive)]
    scale: f64,
    /// The cargo profile of the edited copy [default: that of this bench]
    #[arg(long, value_parser = ["dev", "release"])]
    profile: Option<String>,
    /// Do not check first that the unedited programs are clean
    #[arg(long)]
    skip_baseline: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|it: &f64| it.is_finite() && *it > 0.0).ok_or("give a number above 0")
}

impl Args {
    fn selects(&self, subject: &Subject, case: &Case) -> bool {
        let matches = |filter: &String| case.id.contains(filter) || subject.name == *filter;
        self.set.is_none_or(|set| set == case.set)
            && (self.filters.is_empty() || self.filters.iter().any(matches))
    }

    fn profile(&self) -> &str {
        let is_dev = std::env::current_exe()
            .is_ok_and(|own| own.parent().is_some_and(|folder| folder.ends_with("debug/deps")));
        self.profile.as_deref().unwrap_or(if is_dev { "dev" } else { "release" })
    }

    fn jobs(&self) -> usize {
        self.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZero::get)
    }
}

fn main() -> ExitCode {
    match score(&Args::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn score(args: &Args) -> Fallible<()> {
    let subjects = lists::load()?;
    let mut cases: Vec<(&Subject, &Case)> = subjects
        .iter()
        .flat_map(|subject| subject.cases.iter().map(move |case| (subject, case)))
        .filter(|(subject, case)| args.selects(subject, case))
        .collect();
    if cases.is_empty() {
        return Err("no case matches".to_owned());
    }
    let target =
        Path::new(env!("CARGO_TARGET_TMPDIR")).parent().expect("it is in the target folder");
    let searcher = Searcher {
        binary: copy::build(&subjects, target, args.profile())?,
        folder: target.join("score/cases"),
        first_seed: args.first_seed,
        scale: args.scale,
    };
    println!("Seeds from {}, at scale {}, with modelled crypto", args.first_seed, args.scale);

    let mut searched: Vec<&Subject> = cases.iter().map(|(subject, _)| *subject).collect();
    searched.dedup_by_key(|subject| &subject.name);
    searched.retain(|_| !args.skip_baseline);
    let baselines = baselines(&searcher, &searched, args.jobs())?;

    cases.sort_by_key(|(_, case)| case.set as usize);
    let mut verdicts = Vec::new();
    let search = |(subject, case): &(&Subject, &Case)| searcher.search(subject, Some(case));
    in_order(&cases, args.jobs(), search, |&(subject, case), verdict| {
        let told = describe(case, &verdict, baselines.get(subject.name.as_str()));
        println!("{:8}  {:13}  {:34}  {told}", case.set, subject.name, case.id);
        verdicts.push((case, verdict));
    });
    println!();
    Set::VARIANTS.iter().for_each(|&set| print_totals(set, &verdicts));
    match verdicts.iter().filter(|(_, verdict)| verdict.is_err()).count() {
        0 => Ok(()),
        errors => Err(format!("{errors} of the cases got no verdict")),
    }
}

/// A violation of an unedited program would count for every case, so it ends the bench.
fn baselines<'a>(
    searcher: &Searcher,
    subjects: &[&'a Subject],
    jobs: usize,
) -> Fallible<BTreeMap<&'a str, Verdict>> {
    let mut verdicts = Vec::new();
    let search = |subject: &&Subject| searcher.search(subject, None);
    in_order(subjects, jobs, search, |subject, verdict| {
        let name = subject.name.as_str();
        verdicts.push(match verdict {
            Ok(Verdict::Violates(find)) => Err(format!("{name} is not clean unedited: {find}")),
            Ok(clean) => {
                println!("{:8}  {name:13}  {:34}  clean", "", "unedited");
                Ok((name, clean))
            }
            Err(error) => Err(format!("{name}, unedited: {error}")),
        });
    });
    verdicts.into_iter().collect()
}

fn describe(case: &Case, verdict: &Fallible<Verdict>, baseline: Option<&Verdict>) -> String {
    let is_alike = verdict.as_ref().is_ok_and(|verdict| Some(verdict) == baseline);
    let remark = if is_alike { " (same summary as unedited)" } else { "" };
    match (case.kind, verdict) {
        (_, Err(error)) => format!("ERROR: {}", error.lines().next().unwrap_or_default()),
        (Kind::Bug, Ok(Verdict::Violates(find))) => format!("found: {find}. {}", case.reason),
        (Kind::Bug, Ok(Verdict::Clean(_))) => format!("MISSED{remark}. {}", case.reason),
        (Kind::Harmless, Ok(Verdict::Clean(_))) => format!("clean{remark}"),
        (Kind::Harmless, Ok(Verdict::Violates(find))) => {
            format!("WRONGLY REPORTED: {find}. {}", case.reason)
        }
    }
}

fn print_totals(set: Set, verdicts: &[(&Case, Fallible<Verdict>)]) {
    let of = |kind| verdicts.iter().filter(move |(case, _)| (case.set, case.kind) == (set, kind));
    let [(found, bugs), (reported, harmless)] = [Kind::Bug, Kind::Harmless].map(|kind| {
        let reported = of(kind).filter(|(_, it)| matches!(it, Ok(Verdict::Violates(_))));
        (reported.count(), of(kind).count())
    });
    let errors = of(Kind::Bug).chain(of(Kind::Harmless)).filter(|(_, it)| it.is_err()).count();
    if bugs + harmless > 0 {
        println!(
            "{set}: bugs found {found} of {bugs}, harmless changes wrongly reported {reported} of {harmless}, errors {errors}"
        );
    }
}

/// Works on `jobs` threads, and hands each result over as soon as all before it have been.
fn in_order<T: Sync, R: Send>(
    items: &[T],
    jobs: usize,
    work: impl Fn(&T) -> R + Sync,
    mut take: impl FnMut(&T, R),
) {
    let (next, work) = (&AtomicUsize::new(0), &work);
    let (sender, results) = mpsc::channel();
    std::thread::scope(|scope| {
        for sender in vec![sender; jobs] {
            scope.spawn(move || {
                let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                places
                    .map_while(|place| Some((place, work(items.get(place)?))))
                    .try_for_each(|result| sender.send(result).ok())
            });
        }
        let (mut early, mut due) = (BTreeMap::new(), 0);
        for (place, result) in results {
            early.insert(place, result);
            while let Some(result) = early.remove(&due) {
                take(&items[due], result);
                due += 1;
            }
        }
    });
}
