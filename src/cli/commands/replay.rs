//! `replay`: runs saved scenarios and compares each with its `[expect]`.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::arena::saved_game::SavedGame;
use crate::cli::flags::{self, Flags, command_line, crypto_mode, rule_set, wire};
use crate::cli::protocols::{Frontend, with_protocol};
use crate::cli::recording::Recording;
use crate::cli::view::{game, story};
use crate::cli::{Error, Exit, Output, stories};
use crate::input::Source;
use crate::sim::{CryptoMode, Report, Violation, Wire};
use crate::tetris::RuleSet;
use crate::text::{BAD, GOOD, count, headline, plain, with_rule};

/// Run saved scenarios again, and check that each comes to what its [expect] says
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mindtris-sim replay seeds --crypto model")]
pub(in crate::cli) struct Args {
    /// Scenario files, folders of them, or the names of built-in ones
    #[arg(required = true, value_name = "FILE|DIR")]
    paths: Vec<PathBuf>,
    /// real or model, in place of what the files say
    #[arg(long, value_parser = crypto_mode)]
    crypto: Option<CryptoMode>,
    /// turmoil, or direct: a fast stand-in that gives the same digest [default: turmoil]
    #[arg(long, value_parser = wire)]
    wire: Option<Wire>,
    /// A server of your own, in place of what the files say
    #[arg(long, value_name = "node:COMMAND")]
    server: Option<String>,
    /// The bots, in place of what the files say
    #[arg(long, value_name = "A,B,..", value_delimiter = ',')]
    bots: Vec<String>,
    /// classic or guideline, in place of what the files say
    #[arg(long, value_parser = rule_set)]
    rules: Option<RuleSet>,
    /// Defences to turn on again, to see whether they mend a find
    #[arg(long, value_name = "DEFENCE,..", value_delimiter = ',')]
    with: Vec<String>,
    /// How many games each bot plays, in place of what the files say
    #[arg(long, value_name = "N", value_parser = flags::games)]
    games: Option<u32>,
    /// The round from which rows rise, or off, in place of what the files say
    #[arg(long, value_name = "ROUND", value_parser = flags::sudden_death)]
    sudden_death: Option<flags::SuddenDeath>,
    /// Stop each run at this simulated time
    #[arg(long, value_name = "TIME", value_parser = flags::time_limit)]
    time_limit: Option<std::time::Duration>,
    /// Let the files start the programs that they name
    #[arg(long)]
    allow_programs: bool,
    /// Print each report as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    recording: Recording,
}

impl Args {
    fn flags(&self) -> Flags {
        Flags {
            crypto: self.crypto,
            wire: self.wire,
            rules: self.rules,
            with: self.with.clone(),
            games: self.games,
            sudden_death: self.sudden_death,
            time_limit: self.time_limit,
            server: self.server.clone(),
            bots: self.bots.clone(),
            allow_programs: self.allow_programs,
            ..Flags::default()
        }
    }
}

#[derive(Serialize)]
#[serde(bound = "")]
struct Replayed<'a, P: Frontend> {
    file: &'a str,
    differences: &'a [String],
    written_by: Option<&'a str>,
    /// Whether the violation that the file expects occurred, if it expects one.
    still_violates: Option<bool>,
    /// Whether it expects a violation, and none at all occurred.
    fixed: bool,
    #[serde(flatten)]
    report: &'a Report<P>,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let paths =
        args.paths.iter().map(|path| scenarios_at(path)).collect::<Result<Vec<_>, _>>()?.concat();
    if paths.len() > 1 && args.recording.is_wanted() {
        return Err(Error::new(format!(
            "a record is of one run, but {} scenarios are named",
            paths.len()
        )));
    }
    // A bad file is reported before any time is spent on the others.
    let mut sources = Vec::new();
    for path in &paths {
        let source = stories::find(path)?;
        if SavedGame::is_in(&source) {
            if args.recording.page_alone().is_none() || !args.flags().changes_nothing() {
                return Err(Error::new(format!(
                    "{} is a game with no network, so only --report and --json apply",
                    source.name()
                )));
            }
            SavedGame::parse(&source)?;
            sources.push((source, None));
            continue;
        }
        let protocol = stories::protocol(Some(&source), None)?;
        with_protocol!(protocol, P => drop(args.flags().load::<P>(Some(&source))?));
        sources.push((source, Some(protocol)));
    }
    let alone = paths.len() == 1 && !args.paths[0].is_dir();
    let mut verdicts = Vec::new();
    for (source, protocol) in &sources {
        let verdict = match protocol {
            Some(protocol) => with_protocol!(protocol, P => replay::<P>(args, source, alone, out)?),
            None => (
                game::replay(
                    &SavedGame::parse(source)?,
                    source.name(),
                    args.recording.page_alone().unwrap_or(&None),
                    args.json,
                    out,
                )?,
                None,
            ),
        };
        if verdict.0 == Exit::Interrupted {
            break;
        }
        verdicts.push(verdict);
    }
    let exit = verdicts.iter().map(|(exit, _)| *exit).max().unwrap_or(Exit::Success);
    let exit = if verdicts.len() < sources.len() && exit == Exit::Success {
        Exit::Interrupted
    } else {
        exit
    };
    out.conclude(exit, |out| if alone || args.json { Ok(()) } else { sum_up(&verdicts, out) })
}

/// What has become of the violation that a file expects.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Bug {
    Fixed,
    Remains,
    /// It is gone, but another invariant is violated.
    Changed,
}

fn sum_up(verdicts: &[(Exit, Option<Bug>)], out: &mut Output) -> Result<(), Error> {
    let failed = verdicts.iter().filter(|(exit, _)| *exit != Exit::Success).count();
    writeln!(out, "{} replayed, {failed} not as expected", count(verdicts.len(), "scenario"))?;
    let bugs = verdicts.iter().filter_map(|(_, bug)| *bug);
    let (finds, fixed) = (bugs.clone().count(), bugs.filter(|bug| *bug == Bug::Fixed).count());
    if finds == 0 {
        Ok(())
    } else {
        writeln!(out, "{}: {fixed} fixed, {} still violating", count(finds, "find"), finds - fixed)
    }
}

fn scenarios_at(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = crate::cli::files::list(path)?;
    files.retain(|file| {
        // Editors and macOS leave hidden companions, such as `._a.toml`, beside a file.
        let is_hidden =
            file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
            && !is_hidden
            && !file.is_dir()
    });
    if files.is_empty() {
        return Err(Error::new(format!("{} holds no .toml file", path.display())));
    }
    Ok(files)
}

/// What a verdict of no violation does not cover.
fn gaps<P: Frontend>(report: &Report<P>) -> String {
    match (&report.stopped, report.rules.counts().unchecked) {
        (Some(stopped), _) => format!("; the run was stopped: {}", stopped.why),
        (None, 0) => String::new(),
        (None, rules) => format!("; {} unchecked", count(rules, "rule")),
    }
}

fn replay<P: Frontend>(
    args: &Args,
    source: &Source,
    alone: bool,
    out: &mut Output,
) -> Result<(Exit, Option<Bug>), Error> {
    let flags = args.flags();
    let file = flags.load::<P>(Some(source))?;
    let words = [vec!["replay".to_owned(), source.name().to_owned()], flags.words()].concat();
    let command = command_line(&words);
    let report = args.recording.run(&file, &command)?;
    if report.interrupted {
        return Ok((Exit::Interrupted, None));
    }
    let differences = file.differences(&report);
    let unexpected = report.violations.first().filter(|_| file.expect.violation.is_none());
    let bug = file.expect.violation.map(|invariant| match report.violation(invariant) {
        Some(_) => Bug::Remains,
        None if report.violations.is_empty() => Bug::Fixed,
        None => Bug::Changed,
    });
    let breach = |it: &Violation| {
        format!("{} is violated: {}", it.invariant, with_rule(headline(&it.detail), it.rule))
    };
    let (exit, verdict) = match (unexpected, file.expect.violation) {
        (_, Some(invariant)) if bug == Some(Bug::Fixed) => {
            let background = file.background(&report).pop().unwrap_or_default();
            let gaps = gaps(&report);
            (
                Exit::Mismatch,
                format!("no longer violates {invariant}, or anything else ({background}){gaps}"),
            )
        }
        _ if !differences.is_empty() => {
            let instead =
                report.violations.first().filter(|_| bug == Some(Bug::Changed)).map(breach);
            (
                Exit::Mismatch,
                [differences.clone(), file.background(&report), Vec::from_iter(instead)]
                    .concat()
                    .join("; "),
            )
        }
        (Some(violation), _) => (Exit::Violation, breach(violation)),
        (None, Some(invariant)) => {
            let rule = report.violation(invariant).map_or(invariant, |it| it.rule);
            (Exit::Success, format!("still violates {invariant}, as expected (rule {rule})"))
        }
        (None, None) => {
            (Exit::Success, format!("{}, with no violation{}", report.outcome(), gaps(&report)))
        }
    };
    let exit = out.conclude(exit, |out| {
        if args.json {
            return out.json_line(&Replayed {
                file: source.name(),
                differences: &differences,
                written_by: file.written_by.as_deref(),
                still_violates: file.expect.violation.map(|it| report.violation(it).is_some()),
                fixed: bug == Some(Bug::Fixed),
                report: &report,
            });
        }
        if alone {
            story::tell(&report, file.summary.as_deref(), &command, out)?;
        }
        let (style, word) = match (bug, exit) {
            (Some(Bug::Fixed), _) => (GOOD, "fixed"),
            (_, Exit::Success) => (GOOD, "ok"),
            _ => (BAD, "FAILED"),
        };
        let modelled = match (report.crypto, report.wire) {
            (CryptoMode::Model, Wire::Direct) => " (model crypto, direct wire)",
            (CryptoMode::Model, Wire::Turmoil) => " (model crypto)",
            (CryptoMode::Real, Wire::Direct) => " (direct wire)",
            (CryptoMode::Real, Wire::Turmoil) => "",
        };
        writeln!(
            out,
            "{style}{word:6}{style:#}  {}: {}{modelled}",
            plain(source.name()),
            plain(&verdict)
        )
    })?;
    Ok((exit, bug))
}
