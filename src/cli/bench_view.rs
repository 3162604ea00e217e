//! A benchmark's result as a table, JSON or CSV.

use std::path::Path;

use serde::Serialize;
use serde_json::Value;

use super::{Error, Output};
use crate::arena::solo::{SoloResults, Soloist};
use crate::arena::standings::{Rated, SprtVerdict, Standings};
use crate::arena::stats::Decision;
use crate::text::{DIM, GOOD, HEADING, WARNING, count, grid, plain, table};

#[derive(clap::Args)]
pub(super) struct View {
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Print a row of CSV for each bot
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

impl View {
    pub(super) fn check(&self, _inputs: &[impl AsRef<Path>]) -> Result<(), Error> {
        Ok(())
    }

    pub(super) fn show(&self, standings: &Standings, out: &mut Output) -> Result<(), Error> {
        match (self.json, self.csv) {
            (true, _) => out.json_line(standings),
            (_, true) => write!(out, "{}", csv(&standings.bots)?),
            _ => tell(standings, out),
        }
    }

    pub(super) fn show_solo(&self, results: &SoloResults, out: &mut Output) -> Result<(), Error> {
        match (self.json, self.csv) {
            (true, _) => out.json_line(results),
            (_, true) => write!(out, "{}", csv(&results.bots)?),
            _ => tell_solo(results, out),
        }
    }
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
    let hold = if standings.hold { ", with hold" } else { "" };
    let venue = if standings.network.is_some() {
        "through the simulator, with model crypto"
    } else {
        "with no network"
    };
    writeln!(
        out,
        "{HEADING}{}, seed {}{HEADING:#}, {venue}{hold}\n",
        count(standings.games, "game"),
        standings.seed
    )?;
    let headings = [
        "bot",
        ">Elo",
        ">95% interval",
        ">wins",
        ">losses",
        ">draws",
        ">rows/piece",
        ">nodes/piece",
    ];
    writeln!(out, "{}", table(headings, standings.bots.iter().map(rating_row)))?;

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

    let (rounds, share) = (standings.mean_rounds, 100.0 * standings.sudden_death_share);
    write!(out, "A game lasted {rounds:.0} rounds on average.")?;
    standings.sudden_death.iter().try_for_each(|round| {
        write!(out, " Sudden death, from round {round}, decided {share:.1}%.")
    })?;
    writeln!(out)?;
    if let Some(toll) = &standings.network {
        let (lost, stalls, seconds) = (
            count(toll.lost_games, "game"),
            count(toll.stalls, "stall"),
            toll.stalled_ms as f64 / 1000.0,
        );
        writeln!(
            out,
            "The network lost {lost}, and caused {stalls} of {seconds:.1} s in all. {} violated an invariant.",
            count(toll.violations, "run")
        )?;
    }
    for bot in &standings.bots {
        if let Some(reason) = &bot.first_forfeit {
            writeln!(
                out,
                "{WARNING}{} forfeited {}{WARNING:#}, the first because {}",
                plain(&bot.name),
                count(bot.forfeits, "game"),
                plain(reason)
            )?;
        }
    }
    standings.sprt.iter().try_for_each(|verdict| tell_sprt(verdict, out))
}

fn rating_row(bot: &Rated) -> [String; 8] {
    let figure = |value: Option<f64>, decimals: usize| {
        value.map_or("-".to_owned(), |value| format!("{value:.decimals$}"))
    };
    [
        plain(&bot.name),
        format!("{:+.0}", bot.elo),
        format!("{:+.0} to {:+.0}", bot.elo_low, bot.elo_high),
        bot.wins.to_string(),
        bot.losses.to_string(),
        bot.draws.to_string(),
        figure(bot.rows_per_piece, 3),
        figure(bot.nodes_per_piece, 0),
    ]
}

fn tell_sprt(verdict: &SprtVerdict, out: &mut Output) -> Result<(), Error> {
    let (bot, opponent, test) = (plain(&verdict.bot), plain(&verdict.opponent), verdict.test);
    let (style, text) = match verdict.decision {
        Decision::Stronger => {
            (GOOD, format!("{bot} is more than {} Elo stronger than {opponent}", test.elo0))
        }
        Decision::NotStronger => {
            (WARNING, format!("{bot} is not {} Elo stronger than {opponent}", test.elo1))
        }
        Decision::Undecided => (WARNING, "undecided when the games ran out".to_owned()),
    };
    writeln!(
        out,
        "{style}SPRT: {text}{style:#} {DIM}(log-likelihood ratio {:.2}, bounds ±{:.2}){DIM:#}",
        verdict.llr, verdict.bound
    )
}

fn tell_solo(results: &SoloResults, out: &mut Output) -> Result<(), Error> {
    let trial = results.trial;
    writeln!(out, "{HEADING}Solo on 10x{}, seed {}{HEADING:#}\n", trial.height, trial.seed)?;
    let row = |bot: &Soloist| {
        let at_least = if bot.capped > 0 { "at least " } else { "" };
        let interval = bot
            .lines_low
            .zip(bot.lines_high)
            .map_or("-".to_owned(), |(low, high)| format!("{low:.1} to {high:.1}"));
        [
            plain(&bot.name),
            format!("{at_least}{:.1}", bot.mean_lines),
            interval,
            bot.games.to_string(),
            bot.capped.to_string(),
            bot.pieces.to_string(),
        ]
    };
    write!(
        out,
        "{}",
        table(
            ["bot", ">mean lines", ">95% interval", ">games", ">capped", ">pieces"],
            results.bots.iter().map(row)
        )
    )?;
    if results.bots.iter().any(|bot| bot.capped > 0) {
        writeln!(
            out,
            "\nA capped game was stopped at {} pieces, so its lines are a lower bound.",
            trial.max_pieces
        )?;
    }
    Ok(())
}
