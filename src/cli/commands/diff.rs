//! `diff`: where two traces part.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::cli::saved_trace::{Keys, SavedEvent, SavedTrace};
use crate::cli::{Error, Exit, Output};
use crate::text::{BAD, DIM, GOOD, HEADING, count, plain};

/// How many equal events are shown before the first that differs.
const CONTEXT: usize = 5;
/// How many characters of a value are shown, and how many of those come before the difference.
const EXCERPT: usize = 60;
const LEAD: usize = 20;

/// Show the first event at which two traces part
///
/// Exits with 0 if their events are the same, and with 3 if they part.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mindtris-sim diff before.jsonl after.jsonl")]
pub(in crate::cli) struct Args {
    /// A file that `--trace` wrote
    a: PathBuf,
    /// Another
    b: PathBuf,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let (mut a, mut b) = (SavedTrace::open(&args.a)?, SavedTrace::open(&args.b)?);
    let setup = differences(&a.start.keys, &b.start.keys, Some("losses"));
    let have_losses = [&a, &b].iter().all(|trace| trace.start.keys.contains_key("losses"));
    let next = if have_losses { SavedTrace::next } else { SavedTrace::next_but_losses };
    let ignored = (a.start.crypto != b.start.crypto).then_some("hex");
    let mut before = VecDeque::new();
    let mut equal = 0_u64;
    let parting = loop {
        match (next(&mut a)?, next(&mut b)?) {
            (None, None) => break None,
            (Some(a), Some(b)) if differences(&a.keys, &b.keys, ignored).is_empty() => {
                if before.len() == CONTEXT {
                    before.pop_front();
                }
                before.push_back(a);
                equal += 1;
            }
            pair => break Some(pair),
        }
    };
    let exit = if parting.is_some() { Exit::Mismatch } else { Exit::Success };
    out.conclude(exit, |out| {
        if !setup.is_empty() {
            writeln!(out, "{HEADING}The runs were set up differently{HEADING:#}\n{setup}")?;
        }
        if ignored.is_some() {
            writeln!(out, "Frame bytes are not compared, since the crypto differs.")?;
        }
        let equal = count(equal, "event");
        let Some((a, b)) = parting else {
            return writeln!(out, "{GOOD}The traces agree{GOOD:#} in all of {equal}.");
        };
        writeln!(out, "{BAD}The traces part{BAD:#} after {equal}.")?;
        for event in &before {
            writeln!(out, "  {DIM}{event}{DIM:#}")?;
        }
        writeln!(out, "A {}\nB {}", side(a.as_ref(), &args.a), side(b.as_ref(), &args.b))?;
        let (Some(a), Some(b)) = (a, b) else { return Ok(()) };
        let keys = differences(&a.keys, &b.keys, ignored);
        write!(out, "\n{HEADING}Keys that differ{HEADING:#}\n{keys}")
    })
}

fn side(event: Option<&SavedEvent>, path: &Path) -> String {
    let path = plain(&path.display().to_string());
    match event {
        Some(event) => format!("{event}  {DIM}({path}:{}){DIM:#}", event.line),
        None => format!("{path} ends here"),
    }
}

/// A line for each key whose values differ.
fn differences(a: &Keys, b: &Keys, ignored: Option<&str>) -> String {
    let keys = a.keys().chain(b.keys().filter(|key| !a.contains_key(*key)));
    // Older traces name no rule.
    keys.filter(|key| *key != "rule" || a.contains_key(*key) && b.contains_key(*key))
        .filter(|key| Some(key.as_str()) != ignored && a.get(*key) != b.get(*key))
        .map(|key| {
            let [a, b] = excerpts([a.get(key), b.get(key)]);
            format!("  {}: {a} in A, {b} in B\n", plain(key))
        })
        .collect()
}

/// Two values, the long ones cut down to where they begin to differ.
fn excerpts(values: [Option<&Value>; 2]) -> [String; 2] {
    let texts = values.map(|value| value.map_or_else(|| "absent".to_owned(), Value::to_string));
    let common = texts[0].chars().zip(texts[1].chars()).take_while(|(a, b)| a == b).count();
    texts.map(|text| {
        let len = text.chars().count();
        let skipped = if len > EXCERPT { common.saturating_sub(LEAD) } else { 0 };
        let part: String = text.chars().skip(skipped).take(EXCERPT).collect();
        let dots = |is_cut| if is_cut { "…" } else { "" };
        format!("{}{}{}", dots(skipped > 0), plain(&part), dots(skipped + EXCERPT < len))
    })
}
