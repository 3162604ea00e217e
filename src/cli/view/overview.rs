//! A search's result as text or JSON, for `explore` and `merge`.

use std::path::PathBuf;

use super::story::tell_gaps;
use crate::cli::flags::{command_line, this_command};
use crate::cli::{Error, Exit, Output, files};
use crate::explore::Divergence;
use crate::explore::overview::{Coverage, Mode, Overview, ViolationGroup};
use crate::explore::rules::Rules;
use crate::explore::shard::Record;
use crate::program::PREFIX;
use crate::report::search_page;
use crate::sim::{Catalogue, Concern, Wire};
use crate::text::{BAD, DIM, GOOD, HEADING, WARNING, count, plain, plain_lines, some_of, table};

/// A long list of what was never reached is cut down to this many names.
const MOST_MISSES: usize = 12;
/// How many reasons why rules went unchecked are shown: for a user's code, and for the rest.
const MOST_GAPS: (usize, usize) = (12, 3);

#[derive(clap::Args)]
pub(in crate::cli) struct View {
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Write a page with the violations, failure modes and coverage
    #[arg(long, value_name = "F.html")]
    report: Option<PathBuf>,
}

impl View {
    pub(in crate::cli) fn check(&self) -> Result<(), Error> {
        files::check([&self.report])
    }

    pub(in crate::cli) fn show(
        &self,
        record: &Record,
        catalogue: &Catalogue,
        out: &mut Output,
    ) -> Result<Exit, Error> {
        let overview = Overview::new(record, catalogue);
        let exit = match (&overview.divergence, overview.violations.is_empty()) {
            (Some(_), _) => Exit::Mismatch,
            (None, false) => Exit::Violation,
            (None, true) => Exit::Success,
        };
        let saved = files::save_page(&self.report, || {
            search_page::render(&overview, &this_command(None), replay_command)
        });
        let shown = out.conclude(exit, |out| {
            if self.json {
                out.json_line(&overview)
            } else {
                tell(&overview, &record.subject.command, out)
            }
        });
        saved.and(shown)
    }
}

pub(in crate::cli) fn replay_command(file: &str) -> String {
    let starts_a_program = std::fs::read_to_string(file).is_ok_and(|text| {
        ['"', '\''].iter().any(|quote| text.contains(&format!("{quote}{PREFIX}")))
    });
    let words = ["replay", file].into_iter().chain(starts_a_program.then_some("--allow-programs"));
    command_line(&words.map(str::to_owned).collect::<Vec<_>>())
}

fn tell(overview: &Overview, command: &str, out: &mut Output) -> Result<(), Error> {
    let Overview { protocol, crypto, first_seed, .. } = overview;
    let real = match overview.real_crypto_seeds {
        0 => String::new(),
        seeds => format!(" (real in {})", count(seeds, "seed")),
    };
    write!(
        out,
        "{HEADING}{}, {} from {first_seed}{HEADING:#}, {} crypto{real}, {} wire",
        plain(protocol),
        count(overview.seeds, "seed"),
        plain(crypto),
        overview.wire.name()
    )?;
    overview.shard.iter().try_for_each(|shard| write!(out, ", shard {shard}"))?;
    if !overview.without.is_empty() {
        write!(out, ", {WARNING}without {}{WARNING:#}", plain(&overview.without.join(", ")))?;
    }
    writeln!(out, "{}\n", if overview.interrupted { " (interrupted)" } else { "" })?;
    if !overview.modes.is_empty() {
        let headings = ["mode", ">count", ">share", ">seed", "most tied to (share of its runs)"];
        writeln!(
            out,
            "{HEADING}Failure modes{HEADING:#}\n{}",
            table(headings, overview.modes.iter().map(mode_row)).trim_end()
        )?;
        writeln!(out, "  {DIM}see one with: {} --seed SEED{DIM:#}\n", plain(command))?;
    }
    writeln!(
        out,
        "{HEADING}Coverage{HEADING:#}\n{}",
        table(["", ">", ""], overview.coverage.iter().map(coverage_row))
    )?;
    overview.rules.iter().try_for_each(|rules| tell_rules(rules, out))?;
    if let Some(stopped) = &overview.stopped {
        writeln!(out, "{WARNING}Stopped{WARNING:#}: {stopped}\n")?;
    }
    overview.violations.iter().try_for_each(|group| tell_violation(group, overview.seeds, out))?;
    if let Some(divergence) = &overview.divergence {
        return tell_divergence(divergence, overview.wire, out);
    }
    if overview.violations.is_empty() {
        let minutes = overview.sim_ms as f64 / 60_000.0;
        let (time, unit) =
            if minutes < 60.0 { (minutes, "minutes") } else { (minutes / 60.0, "hours") };
        let (style, doubt) = if overview.rules.as_ref().is_some_and(Rules::leaves_doubt) {
            (WARNING, ", but not every rule could be checked")
        } else {
            (GOOD, "")
        };
        writeln!(out, "{style}No violation{style:#} in {time:.1} {unit} of simulated time{doubt}")?;
    }
    writeln!(out, "{} run again on turmoil, with the same events", count(overview.rerun, "seed"))
}

fn tell_rules(rules: &Rules, out: &mut Output) -> Result<(), Error> {
    writeln!(out, "{HEADING}Rules{HEADING:#}\n  {}", rules.headline())?;
    if !rules.unexercised.is_empty() {
        writeln!(out, "  never exercised: {}", some_of(rules.unexercised.iter().copied()))?;
    }
    for (is_own, most) in [(true, MOST_GAPS.0), (false, MOST_GAPS.1)] {
        let gaps = rules.gaps.iter().filter(|(it, _)| (*it == Concern::OwnCode) == is_own);
        tell_gaps(&Vec::from_iter(gaps.map(|(_, gap)| gap.clone())), most, out)?;
    }
    writeln!(out)
}

fn mode_row(mode: &Mode) -> [String; 5] {
    let causes: Vec<String> = mode
        .causes
        .iter()
        .map(|cause| format!("{} {:.0}%", plain(&cause.name), 100.0 * cause.share))
        .collect();
    [
        plain(&mode.name),
        mode.count.to_string(),
        format!("{:.1}%", 100.0 * mode.share),
        mode.seed.to_string(),
        causes.join(", "),
    ]
}

fn coverage_row(coverage: &Coverage) -> [String; 3] {
    let (reached, never) = (coverage.reached.len(), &coverage.never);
    let missed = match never.split_at_checked(MOST_MISSES) {
        _ if never.is_empty() => String::new(),
        Some((first, rest)) if rest.len() > MOST_MISSES => {
            format!("never: {}, and {} more that --json lists", first.join(", "), rest.len())
        }
        _ => format!("never: {}", never.join(", ")),
    };
    [coverage.group.to_owned(), format!("{reached} of {}", reached + never.len()), missed]
}

fn tell_violation(group: &ViolationGroup, seeds: u64, out: &mut Output) -> Result<(), Error> {
    let (invariant, seed) = (plain(&group.invariant), group.seed);
    writeln!(
        out,
        "{BAD}Violation of {invariant}{BAD:#} in {} of {}, first in seed {seed}",
        group.count,
        count(seeds, "seed")
    )?;
    writeln!(out, "  {}", plain_lines(&group.detail, "    "))?;
    group.wording.iter().try_for_each(|rule| writeln!(out, "  rule {rule}"))?;
    if let Some(file) = &group.file {
        writeln!(out, "  {}", group.shrinkage())?;
        group.faults.iter().try_for_each(|fault| writeln!(out, "    {}", plain(fault)))?;
        writeln!(out, "  replay  {}", replay_command(file))?;
    }
    writeln!(out, "  repeat  {}\n", plain(&group.command))
}

pub(in crate::cli) fn tell_divergence(
    divergence: &Divergence,
    wire: Wire,
    out: &mut Output,
) -> Result<(), Error> {
    let Divergence { seed, event, first, second, exchanged } = divergence;
    writeln!(
        out,
        "{BAD}Not deterministic{BAD:#}: two runs of seed {seed} part after {}",
        count(*event, "event")
    )?;
    if !exchanged.is_empty() {
        writeln!(
            out,
            "  A program answers the same lines in two ways. Does it read a real clock, draw unseeded numbers,"
        )?;
        writeln!(
            out,
            "  walk a set in order of address, or keep something from an earlier run? The last lines exchanged:"
        )?;
        exchanged.iter().try_for_each(|line| writeln!(out, "    {}", plain(line)))?;
    }
    writeln!(out, "  first, {:8}  {}", wire.name(), plain(first))?;
    writeln!(out, "  second, turmoil  {}", plain(second))
}
