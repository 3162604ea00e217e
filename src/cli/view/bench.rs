//! A benchmark's result as a table, JSON or CSV.

use std::path::PathBuf;

use serde::Serialize;
use serde_json::Value;

use crate::arena::solo::{SoloResults, Soloist};
use crate::arena::standings::{Rated, Standings};
use crate::cli::flags::this_command;
use crate::cli::output::aside;
use crate::cli::{Error, Output, files};
use crate::report::bench_page;
use crate::text::{HEADING, count, grid, plain, table};

#[derive(clap::Args)]
pub(in crate::cli) struct View {
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Print a row of CSV for each bot
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Write a page with the ratings and the head-to-head grid
    #[arg(long, value_name = "F.html")]
    report: Option<PathBuf>,
}

impl View {
    pub(in crate::cli) fn check(&self) -> Result<(), Error> {
        files::check([&self.report])
    }

    pub(in crate::cli) fn show(
        &self,
        standings: &Standings,
        out: &mut Output,
    ) -> Result<(), Error> {
        let saved = files::save_page(&self.report, || {
            bench_page::render(standings, &this_command(Some(standings.seed)))
        });
        let shown = match (self.json, self.csv) {
            (true, _) => out.json_line(standings),
            (_, true) => tell_csv(&standings.bots, &standings.remarks(), out),
            _ => tell(standings, out),
        };
        saved.and(shown)
    }

    pub(in crate::cli) fn show_solo(
        &self,
        results: &SoloResults,
        out: &mut Output,
    ) -> Result<(), Error> {
        let saved = files::save_page(&self.report, || {
            bench_page::render_solo(results, &this_command(Some(results.trial.seed)))
        });
        let shown = match (self.json, self.csv) {
            (true, _) => out.json_line(results),
            (_, true) => tell_csv(&results.bots, &results.remarks(), out),
            _ => tell_solo(results, out),
        };
        saved.and(shown)
    }
}

/// CSV has no place for remarks, such as a test's verdict, so they go to stderr.
fn tell_csv(rows: &[impl Serialize], remarks: &[String], out: &mut Output) -> Result<(), Error> {
    remarks.iter().for_each(aside);
    write!(out, "{}", csv(rows)?)
}

/// The columns are the keys of the rows' JSON.
fn csv(rows: &[impl Serialize]) -> Result<String, Error> {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        // A spreadsheet would run such text as a formula.
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{}", plain(text))
        }
        Value::String(text) => plain(text),
        number => number.to_string(),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (index, row) in rows.iter().enumerate() {
        let Value::Object(row) = serde_json::to_value(row)? else { continue };
        if index == 0 {
            writer.write_record(row.keys())?;
        }
        writer.write_record(row.values().map(cell))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

fn tell(standings: &Standings, out: &mut Output) -> Result<(), Error> {
    writeln!(
        out,
        "{HEADING}{}, seed {}{HEADING:#}, {}\n",
        count(standings.games, "game"),
        standings.seed,
        standings.setting()
    )?;
    writeln!(out, "{}", table(Rated::HEADINGS, standings.bots.iter().map(Rated::cells)))?;

    let columns = standings.bots.iter().map(|bot| format!(">{}", plain(&bot.name)));
    let row = |bot: &Rated| {
        let score = |opponent| standings.between(bot, opponent).and_then(|it| it.score());
        let cells = standings.bots.iter().map(|opponent| {
            score(opponent).map_or("-".to_owned(), |it| format!("{:.0}%", 100.0 * it))
        });
        [plain(&bot.name)].into_iter().chain(cells).collect()
    };
    let headings: Vec<String> = ["score against".to_owned()].into_iter().chain(columns).collect();
    writeln!(out, "{}", grid(&headings, standings.bots.iter().map(row).collect()))?;

    standings.remarks().iter().try_for_each(|remark| writeln!(out, "{remark}"))
}

fn tell_solo(results: &SoloResults, out: &mut Output) -> Result<(), Error> {
    let trial = results.trial;
    writeln!(out, "{HEADING}Solo on 10x{}, seed {}{HEADING:#}\n", trial.height, trial.seed)?;
    write!(out, "{}", table(Soloist::HEADINGS, results.bots.iter().map(Soloist::cells)))?;
    for remark in results.remarks() {
        writeln!(out, "\n{remark}")?;
    }
    Ok(())
}
