//! `list`: what can be named on the command line and in scenarios.

use clap::ValueEnum;
use serde::Serialize;

use crate::cli::flags::{protocol_help, protocol_name};
use crate::cli::output::aside;
use crate::cli::protocols::{Frontend, ProtocolName, with_protocol};
use crate::cli::{Error, Exit, Output, stories};
use crate::sim::scenario::ScenarioFile;
use crate::sim::{Catalogue, Entry, Protocol};
use crate::text::table;

/// List the bots, defences, invariants, rules, faults, cues or built-in scenarios
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mindtris-sim list defences")]
pub(in crate::cli) struct Args {
    /// What to list
    #[arg(ignore_case = true)]
    what: Listing,
    #[arg(long, value_name = "P", value_parser = protocol_name, help = protocol_help("Whose to list"))]
    protocol: Option<ProtocolName>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Listing {
    Bots,
    #[value(alias = "defenses")]
    Defences,
    Invariants,
    Rules,
    Faults,
    Cues,
    Scenarios,
}

#[derive(Serialize)]
struct Row {
    name: String,
    summary: String,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let protocol = args.protocol.unwrap_or_default();
    if let Listing::Rules = args.what {
        list_rules(with_protocol!(protocol, P => P::catalogue()), args.json, out)?;
        return Ok(Exit::Success);
    }
    let rows = with_protocol!(protocol, P => rows::<P>(args.what, protocol)?);
    if args.json {
        out.json_line(&rows)?;
    } else if rows.is_empty() {
        aside(format_args!("{} has none to choose from", <&str>::from(protocol)));
    } else {
        write!(out, "{}", table(["", ""], rows.into_iter().map(|row| [row.name, row.summary])))?;
    }
    Ok(Exit::Success)
}

/// Lists them by invariant, in the catalogue's order.
fn list_rules(catalogue: &Catalogue, json: bool, out: &mut Output) -> Result<(), Error> {
    let (mut rules, invariants) = (catalogue.all_rules(), catalogue.all_invariants());
    rules.sort_by_key(|rule| invariants.iter().position(|it| it.name == rule.invariant));
    if json {
        return out.json_line(&rules);
    }
    let rows = rules.iter().map(|rule| {
        [rule.id, rule.invariant, &rule.basis.to_string(), rule.summary].map(str::to_owned)
    });
    write!(out, "{}", table(["rule", "invariant", "basis", "summary"], rows))
}

fn rows<P: Frontend>(what: Listing, protocol: ProtocolName) -> Result<Vec<Row>, Error> {
    let row =
        |(name, summary): (&str, &str)| Row { name: name.to_owned(), summary: summary.to_owned() };
    let entries =
        |entries: &[Entry]| entries.iter().map(|entry| row((entry.name, entry.summary))).collect();
    let catalogue = P::catalogue();
    Ok(match what {
        Listing::Bots => P::bots().into_iter().map(row).collect(),
        Listing::Defences => entries(&catalogue.defences),
        Listing::Invariants => entries(&catalogue.all_invariants()),
        Listing::Rules => unreachable!("they have more columns"),
        Listing::Faults => catalogue
            .fault_kinds()
            .into_iter()
            .map(|(kind, summary)| row((kind.name(), summary)))
            .collect(),
        Listing::Cues => {
            let groups = [
                (&catalogue.messages, "message"),
                (&catalogue.notes, "note"),
                (&catalogue.branches, "rare branch"),
            ];
            groups
                .into_iter()
                .flat_map(|(names, what)| names.iter().map(move |name| row((name, what))))
                .collect()
        }
        Listing::Scenarios => {
            let mut rows = Vec::new();
            for story in stories::built_in() {
                if stories::protocol(Some(&story), None)? == protocol {
                    rows.push(row((
                        story.name(),
                        &ScenarioFile::<P>::parse(&story)?.summary.unwrap_or_default(),
                    )));
                }
            }
            rows
        }
    })
}
