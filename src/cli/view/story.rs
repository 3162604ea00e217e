//! A run's report as text for a person.

use crate::cli::{Error, Output};
use crate::sim::{CryptoMode, Protocol, Report};
use crate::text::{BAD, DIM, GOOD, HEADING, WARNING, count, plain, plain_lines, table};
use crate::time::Time;

/// A longer timeline is cut in the middle.
const MOST_MILESTONES: usize = 60;
const MOST_GAPS: usize = 8;

pub(in crate::cli) fn tell<P: Protocol>(
    report: &Report<P>,
    summary: Option<&str>,
    repeat: &str,
    out: &mut Output,
) -> Result<(), Error> {
    let crypto = match report.crypto {
        CryptoMode::Real => "real crypto",
        CryptoMode::Model => "model crypto (a stand-in for the real algorithms)",
    };
    write!(
        out,
        "{HEADING}{}, seed {}{HEADING:#}, {crypto}, {} wire",
        report.protocol,
        report.seed,
        report.wire.name()
    )?;
    if !report.without.is_empty() {
        write!(out, ", {WARNING}without {}{WARNING:#}", report.without.join(", "))?;
    }
    writeln!(out)?;
    summary.iter().try_for_each(|summary| writeln!(out, "{}", plain(summary)))?;
    writeln!(out)?;
    tell_faults(report, out)?;
    tell_timeline(report, out)?;
    write!(out, "{}", report.summary)?;
    tell_verdict(report, out)?;
    let frames: u64 = report.messages.values().sum();
    writeln!(out, "{} in {} of simulated time", count(frames, "frame"), report.ended)?;
    writeln!(out, "digest  {}", report.digest)?;
    writeln!(out, "repeat  {repeat}")
}

fn tell_faults<P: Protocol>(report: &Report<P>, out: &mut Output) -> Result<(), Error> {
    writeln!(out, "{HEADING}Faults{HEADING:#}")?;
    if report.faults.is_empty() {
        writeln!(out, "  none")?;
    }
    for fired in &report.faults {
        let never = if fired.start.is_none() { " (never reached)" } else { "" };
        writeln!(out, "  {}{DIM}{never}{DIM:#}", fired.fault)?;
    }
    writeln!(out)
}

fn tell_timeline<P: Protocol>(report: &Report<P>, out: &mut Output) -> Result<(), Error> {
    let mut lines: Vec<(Time, String)> = Vec::new();
    for fired in &report.faults {
        let headline = fired.fault.headline();
        lines.extend(fired.start.map(|at| (at, format!("{WARNING}{headline}{WARNING:#}"))));
        let end = fired.end.filter(|_| fired.fault.lasts.is_some());
        lines.extend(end.map(|at| (at, format!("{DIM}end of {headline}{DIM:#}"))));
    }
    lines.extend(report.timeline.iter().map(|milestone| (milestone.at, plain(&milestone.text))));
    lines.extend(
        report
            .violations
            .iter()
            .map(|it| (it.at, format!("{BAD}{} is violated{BAD:#}", it.invariant))),
    );
    lines.sort_by_key(|(at, _)| *at);

    writeln!(out, "{HEADING}Timeline{HEADING:#}")?;
    let hidden = MOST_MILESTONES / 2..lines.len().saturating_sub(MOST_MILESTONES / 2);
    for (index, (at, text)) in lines.iter().enumerate() {
        if !hidden.contains(&index) {
            writeln!(out, "{DIM}{at:>10}{DIM:#}  {text}")?;
        } else if index == hidden.start {
            writeln!(out, "{DIM}{:>10}  {} more; --json has them all{DIM:#}", "...", hidden.len())?;
        }
    }
    writeln!(out)
}

fn tell_verdict<P: Protocol>(report: &Report<P>, out: &mut Output) -> Result<(), Error> {
    if !report.stuck.is_empty() {
        let rows = report
            .stuck
            .iter()
            .map(|it| [it.host.clone(), format!("waits for {}", plain(&it.waiting_for))]);
        writeln!(
            out,
            "{HEADING}Unfinished at {}{HEADING:#}\n{}",
            report.ended,
            table(["", ""], rows)
        )?;
    }
    for violation in &report.violations {
        let (invariant, at) = (violation.invariant, violation.at);
        writeln!(
            out,
            "{BAD}Violation of {invariant}{BAD:#} at {at}\n  {}",
            plain_lines(&violation.detail, "    ")
        )?;
        if let Some(rule) = P::catalogue().rule(violation.rule) {
            writeln!(out, "  rule {rule}")?;
        }
        for clue in &violation.context {
            writeln!(out, "{DIM}{:>10}{DIM:#}  {}", clue.at, plain(&clue.text))?;
        }
        writeln!(out)?;
    }
    if report.interrupted {
        writeln!(
            out,
            "{WARNING}Interrupted{WARNING:#}: the checks that need a whole run were not made"
        )?;
    } else if let Some(stopped) = &report.stopped {
        writeln!(out, "{WARNING}Stopped{WARNING:#} at {}: {}", report.ended, stopped.why)?;
    }
    tell_gaps(&report.rules.gaps(), MOST_GAPS, out)?;
    let rules = report.rules.counts();
    if !report.violations.is_empty() {
        return writeln!(out, "{rules}");
    }
    let so_far = if report.stuck.is_empty() { "" } else { " until the run stopped unfinished" };
    let style = if rules.unchecked == 0 { GOOD } else { WARNING };
    writeln!(out, "{style}No violation{style:#}{so_far}: {rules}")
}

/// Lists the first of the reasons why rules were not checked.
pub(super) fn tell_gaps(gaps: &[String], most: usize, out: &mut Output) -> Result<(), Error> {
    for gap in gaps.iter().take(most) {
        writeln!(out, "{WARNING}Not checked{WARNING:#} for {gap}")?;
    }
    if let Some(more @ 1..) = gaps.len().checked_sub(most) {
        writeln!(out, "{DIM}  and for {}; see --json{DIM:#}", count(more, "more reason"))?;
    }
    Ok(())
}
