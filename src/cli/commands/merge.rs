//! `merge`: the shards of one search, as one result.

use std::fs;
use std::path::{Path, PathBuf};

use crate::cli::flags::protocol_name;
use crate::cli::protocols::with_protocol;
use crate::cli::view::overview;
use crate::cli::{Error, Exit, Output, files};
use crate::explore::shard::{FORMAT, Record};
use crate::input::note_read;
use crate::sim::Protocol;
use crate::text::plain;

/// Put the shards of a search together, as if it had run in one piece
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mindtris-sim merge finds-0 finds-1")]
pub(in crate::cli) struct Args {
    /// The --out folders of the shards; one folder may hold several
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Copy the finds that are kept to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    view: overview::View,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let parts = args
        .folders
        .iter()
        .map(|folder| records_in(folder))
        .collect::<Result<Vec<_>, _>>()?
        .concat();
    args.view.check()?;
    let is_short =
        |part: &&(String, Record)| part.1.interrupted && part.1.subject.end_seed.is_some();
    let short: Vec<String> =
        parts.iter().filter(is_short).map(|(_, it)| it.shard.to_string()).collect();
    let mut record = Record::merge(parts).map_err(Error::new)?;
    if let Some(folder) = &args.out {
        files::check_folder(folder)?;
        for find in &mut record.finds {
            let from = PathBuf::from(&find.file);
            let content = fs::read(&from).map_err(|error| files::cannot_read(&from, error))?;
            let name = from.file_name().unwrap_or_default().to_string_lossy();
            find.file =
                folder.join(files::save_find(folder, &name, &content)?).display().to_string();
        }
    }
    let protocol = protocol_name(&record.subject.protocol).map_err(Error::new)?;
    match args.view.show(&record, with_protocol!(protocol, P => P::catalogue()), out)? {
        Exit::Success if !short.is_empty() => Err(Error::new(format!(
            "the search is not complete: shard {} was interrupted",
            short.join(", ")
        ))),
        exit => Ok(exit),
    }
}

fn records_in(folder: &Path) -> Result<Vec<(String, Record)>, Error> {
    let mut paths = files::list(folder)?;
    paths.retain(|path| {
        path.file_name().and_then(|name| name.to_str()).is_some_and(Record::is_file_name)
    });
    if paths.is_empty() {
        return Err(Error::new(format!(
            "{} holds no shard-I-of-N.json: it is not the --out of a search",
            folder.display()
        )));
    }
    let read = |path: &PathBuf| {
        let mut record = read_record(path).map_err(|error| files::cannot_read(path, error))?;
        note_read(path);
        for find in &mut record.finds {
            let file = folder.join(&find.file);
            note_read(&file);
            find.file = file.display().to_string();
        }
        Ok((path.display().to_string(), record))
    };
    paths.iter().map(read).collect()
}

fn read_record(path: &Path) -> Result<Record, Box<dyn std::error::Error>> {
    let json: serde_json::Value = serde_json::from_slice(&fs::read(path)?)?;
    files::check_format(json.get("format"), FORMAT)?;
    let record: Record = serde_json::from_value(json)?;
    // A shard comes from another machine, and must not have files of this one copied.
    let is_beside = |file: &str| Path::new(file).file_name().is_some_and(|name| name == file);
    match record.finds.iter().find(|find| !is_beside(&find.file)) {
        Some(find) => Err(format!("its find `{}` is not in its folder", plain(&find.file)).into()),
        None => Ok(record),
    }
}
