//! `starter`: a server and a player to start from, and the adapter that simulates them.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::cli::flags::command_line;
use crate::cli::{Error, Exit, Output, files};
use crate::program::PREFIX;
use crate::text::plain;

const PYTHON: [(&str, &str); 5] = [
    ("simulated.py", include_str!("../../../starters/python/simulated.py")),
    ("server.py", include_str!("../../../starters/python/server.py")),
    ("player.py", include_str!("../../../starters/python/player.py")),
    ("dgmt.py", include_str!("../../../starters/python/dgmt.py")),
    ("tetris.py", include_str!("../../../starters/python/tetris.py")),
];

/// Write a DGMT server and a player of your own to start from, and the adapter that simulates them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mindtris-sim starter python mine")]
pub(in crate::cli) struct Args {
    /// The language
    #[arg(ignore_case = true)]
    language: Language,
    /// The folder to write them to; nothing in it is overwritten
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum Language {
    Python,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let sources = match args.language {
        Language::Python => PYTHON.map(|(name, text)| (args.folder.join(name), text)),
    };
    if let Some((path, _)) = sources.iter().find(|(path, _)| fs::symlink_metadata(path).is_ok()) {
        return Err(Error::new(format!(
            "{} exists, so nothing was written; name another folder",
            path.display()
        )));
    }
    files::check_folder(&args.folder)?;
    for (path, text) in &sources {
        File::create_new(path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(|error| files::cannot_write(path, &error))?;
    }
    out.conclude(Exit::Success, |out| {
        sources
            .iter()
            .try_for_each(|(path, _)| writeln!(out, "wrote {}", plain(&path.to_string_lossy())))?;
        let [server, player] = [("--server", "server.py"), ("--bots", "player.py")]
            .map(|(flag, script)| search(&args.folder, flag, script));
        writeln!(out, "\nSearch them for bugs:\n  {server}\n  {player}")
    })
}

fn search(folder: &Path, flag: &str, script: &str) -> String {
    let [adapter, script] = ["simulated.py", script].map(|name| {
        let path = folder.join(name).to_string_lossy().into_owned();
        shlex::try_quote(&path).map_or_else(|_| path.clone(), String::from)
    });
    command_line(
        &["explore", "--seeds", "0..200", flag, &format!("{PREFIX}python3 {adapter} {script}")]
            .map(str::to_owned),
    )
}
