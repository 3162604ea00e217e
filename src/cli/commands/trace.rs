//! `trace`: a saved trace as readable lines.

use std::path::PathBuf;
use std::time::Duration;

use anstyle::Style;
use serde_json::json;

use crate::cli::flags::protocol_name;
use crate::cli::protocols::{Frontend, with_protocol};
use crate::cli::saved_trace::{SavedTrace, What};
use crate::cli::{Error, Exit, Output};
use crate::input::{choose, parse_duration, same_name};
use crate::text::{BAD, DIM, WARNING, plain};
use crate::time::Time;

/// Print a saved trace as readable lines
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mindtris-sim run --seed 42 --trace run.jsonl\n  mindtris-sim trace run.jsonl --host bot1 --message round --since 5s --until 6s --fields"
)]
pub(in crate::cli) struct Args {
    /// A file that `--trace` wrote
    file: PathBuf,
    /// Only what these hosts take part in, and faults
    #[arg(long, value_name = "H,..", value_delimiter = ',')]
    host: Vec<String>,
    /// Only these messages or notes
    #[arg(long, value_name = "M,..", value_delimiter = ',')]
    message: Vec<String>,
    /// Only from this time on, such as 1.5s
    #[arg(long, visible_alias = "from", value_name = "T", value_parser = parse_duration)]
    since: Option<Duration>,
    /// Only up to this time
    #[arg(long, visible_alias = "to", value_name = "T", value_parser = parse_duration)]
    until: Option<Duration>,
    /// Also print the fields of each note and each frame sent
    #[arg(long)]
    fields: bool,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let trace = SavedTrace::open(&args.file)?;
    let protocol = protocol_name(&trace.start.protocol).map_err(|why| trace.error(why))?;
    with_protocol!(protocol, P => {
        let protocol = trace.start.revision.as_deref().map(P::of_revision).transpose();
        print(&protocol.map_err(|why| trace.error(why))?.unwrap_or_default(), args, trace, out)
    })
}

fn print<P: Frontend>(
    protocol: &P,
    args: &Args,
    mut trace: SavedTrace,
    out: &mut Output,
) -> Result<Exit, Error> {
    let since = Time::ZERO + args.since.unwrap_or_default();
    let until = Time::ZERO + args.until.unwrap_or(Duration::MAX);
    if since > until {
        return Err(Error::new(format_args!("--since {since} is later than --until {until}")));
    }
    let catalogue = P::catalogue();
    let names = [&catalogue.messages[..], &catalogue.notes, &[P::UNREADABLE]].concat();
    let filter = Filter {
        hosts: spelt_as_in("host", &args.host, &trace.start.hosts)?,
        messages: spelt_as_in("message", &args.message, &names)?,
    };
    while let Some(event) = trace.next()?.filter(|event| event.at <= until) {
        if event.at < since || !filter.admits(&event.what) {
            continue;
        }
        let style = match event.what {
            What::Violation { .. } => BAD,
            What::Fault { .. } | What::Heal { .. } | What::Halt { .. } => WARNING,
            _ => Style::new(),
        };
        let fields = match &event.what {
            What::Send { fields: fields @ Some(_), .. } if args.fields => fields.clone(),
            What::Send { hex, .. } if args.fields => {
                let bytes = hex::decode(hex).map_err(|why| trace.error(format!("`hex`: {why}")))?;
                let decoded = protocol.decode(&bytes.into());
                Some(decoded.map_or_else(|error| json!({ "error": error }), |(_, fields)| fields))
            }
            What::Note { fields, .. } if args.fields => Some(fields.clone()),
            _ => None,
        };
        let fields = fields.map(|fields| format!("  {DIM}{}{DIM:#}", plain(&fields.to_string())));
        writeln!(out, "{style}{event}{style:#}{}", fields.unwrap_or_default())?;
    }
    Ok(Exit::Success)
}

/// The names that `words` stand for. A message and a note may differ by letter case alone, and
/// then a word stands for both.
fn spelt_as_in(
    what: &str,
    words: &[String],
    names: &[impl AsRef<str>],
) -> Result<Vec<String>, Error> {
    for word in words {
        choose(what, word, names).map_err(Error::new)?;
    }
    let is_named = |name: &&str| words.iter().any(|word| same_name(word, name));
    Ok(names.iter().map(AsRef::as_ref).filter(is_named).map(str::to_owned).collect())
}

/// An empty list admits all.
struct Filter {
    hosts: Vec<String>,
    messages: Vec<String>,
}

impl Filter {
    fn admits(&self, what: &What) -> bool {
        let (hosts, message) = match what {
            What::Boot { host } | What::Halt { host } => (vec![host], None),
            What::Dial { from, to, .. }
            | What::DialFailed { from, to, .. }
            | What::Open { from, to, .. } => (vec![from, to], None),
            What::Close { host, peer, .. } => (vec![host, peer], None),
            What::Send { from, to, message, .. }
            | What::Receive { from, to, message }
            | What::Lost { from, to, message } => (vec![from, to], Some(message)),
            What::Note { host, note, .. } => (vec![host], Some(note)),
            What::Violation { hosts, .. } => (hosts.iter().collect(), None),
            What::Fault { .. } | What::Heal { .. } | What::Other => (Vec::new(), None),
        };
        let by_host = self.hosts.is_empty()
            || hosts.is_empty()
            || hosts.iter().any(|host| self.hosts.contains(host));
        by_host
            && (self.messages.is_empty() || message.is_some_and(|it| self.messages.contains(it)))
    }
}
