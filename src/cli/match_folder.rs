//! The folder of `bench --save`: the terms of a match, each of its games, and a journal to resume from.

use std::collections::BTreeMap;
use std::fs::{self, File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Error, files};
use crate::arena::tournament::Pair;

const FORMAT: u32 = 1;
const CHARTER: &str = "match.json";
const JOURNAL: &str = "results.jsonl";

/// What a match was begun with.
#[derive(Serialize, Deserialize)]
pub(super) struct Charter<T> {
    format: u32,
    pub(super) flags: T,
    /// All that decides a game, by name. A match goes on only while these stay the same.
    grounds: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
struct Entry<P> {
    pair: u64,
    games: P,
}

pub(super) struct MatchFolder {
    path: PathBuf,
    journal: File,
    known: BTreeMap<u64, Pair>,
}

impl<T: Serialize + DeserializeOwned> Charter<T> {
    pub(super) fn new(flags: T, grounds: BTreeMap<String, String>) -> Self {
        Self { format: FORMAT, flags, grounds }
    }

    pub(super) fn read(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(CHARTER);
        if !path.exists() {
            return Err(Error::new(format!(
                "{} holds no match to resume; to begin one, leave out --resume",
                folder.display()
            )));
        }
        let read = || -> Result<Self, Box<dyn std::error::Error>> {
            let json: serde_json::Value = serde_json::from_slice(&fs::read(&path)?)?;
            files::check_format(json.get("format"), FORMAT)?;
            Ok(serde_json::from_value(json)?)
        };
        read().map_err(|error| files::cannot_read(&path, error))
    }
}

impl MatchFolder {
    /// Begins a match, or goes on with the `earlier` one.
    pub(super) fn open<T: Serialize>(
        path: &Path,
        charter: &Charter<T>,
        earlier: Option<&Charter<T>>,
    ) -> Result<Self, Error> {
        let (shown, journal_path) = (path.display(), path.join(JOURNAL));
        if let Some(earlier) = earlier {
            let mut names = charter.grounds.keys().chain(earlier.grounds.keys());
            if let Some(name) =
                names.find(|name| charter.grounds.get(*name) != earlier.grounds.get(*name))
            {
                return Err(Error::new(format!(
                    "the match in {shown} cannot go on, because of a change in {name}"
                )));
            }
        } else if path.join(CHARTER).exists() || journal_path.exists() {
            return Err(Error::new(format!(
                "{shown} already holds a match; add --resume to go on with it, or name another folder"
            )));
        }
        files::check_folder(path)?;
        let cannot_write = |error| files::cannot_write(&journal_path, &error);
        let journal = OpenOptions::new()
            .create(true)
            .append(true)
            .open(&journal_path)
            .map_err(cannot_write)?;
        if let Err(fs::TryLockError::WouldBlock) = journal.try_lock() {
            return Err(Error::new(format!("another bench is playing the match in {shown}")));
        }
        let text =
            fs::read(&journal_path).map_err(|error| files::cannot_read(&journal_path, error))?;
        // A killed process may leave half a line.
        let whole = text.iter().rposition(|byte| *byte == b'\n').map_or(0, |last| last + 1);
        let entries =
            serde_json::Deserializer::from_slice(&text[..whole]).into_iter::<Entry<Pair>>();
        let known = entries
            .map(|entry| entry.map(|it| (it.pair, it.games)))
            .collect::<Result<_, _>>()
            .map_err(|error| files::cannot_read(&journal_path, error))?;
        journal.set_len(whole as u64).map_err(cannot_write)?;
        files::save(&path.join(CHARTER), serde_json::to_vec_pretty(charter)?)?;
        Ok(Self { path: path.to_owned(), journal, known })
    }

    pub(super) fn known(&self, number: u64) -> Option<Pair> {
        self.known.get(&number).cloned()
    }

    pub(super) fn known_games(&self) -> u64 {
        2 * self.known.len() as u64
    }

    pub(super) fn keep(&self, number: u64, [a, b]: [&str; 2], pair: &Pair) -> Result<(), Error> {
        for ((game, duel), seats) in (2 * number + 1..).zip(pair).zip([[a, b], [b, a]]) {
            let stem = format!("{game:06}-{}", seats.join("-vs-"));
            files::save(
                &self.path.join(format!("{stem}.toml")),
                duel.record.as_deref().unwrap_or_default(),
            )?;
            if !duel.evidence.is_empty() {
                files::save(&self.path.join(format!("{stem}.log")), &duel.evidence)?;
            }
        }
        // A violation is not in the journal, so that a resumed match meets it again.
        if pair.iter().any(|duel| duel.breach.is_some()) {
            return Ok(());
        }
        let line = serde_json::to_string(&Entry { pair: number, games: pair })? + "\n";
        (&self.journal)
            .write_all(line.as_bytes())
            .map_err(|error| files::cannot_write(&self.path.join(JOURNAL), &error))
    }
}
