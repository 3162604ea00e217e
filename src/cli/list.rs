//! `list`: what can be named on the command line and in scenarios.

use clap::ValueEnum;
use serde::Serialize;

use super::{Error, Exit, Output};
use crate::text::table;

/// List the bots that can be named
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mindtris-sim list bots")]
pub(super) struct Args {
    /// What to list
    #[arg(ignore_case = true)]
    what: Listing,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Listing {
    Bots,
}

#[derive(Serialize)]
struct Row {
    name: String,
    summary: String,
}

pub(super) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let row =
        |name: &str, summary: &str| Row { name: name.to_owned(), summary: summary.to_owned() };
    let rows: Vec<Row> = match args.what {
        Listing::Bots => {
            crate::bot::built_in().iter().map(|bot| row(bot.name(), bot.summary())).collect()
        }
    };
    if args.json {
        out.json_line(&rows)?;
    } else {
        write!(out, "{}", table(["", ""], rows.into_iter().map(|row| [row.name, row.summary])))?;
    }
    Ok(Exit::Success)
}
