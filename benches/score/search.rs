//! Searches one case, or a subject as it is, with `explore`.

use std::fmt;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde::Deserialize;
use serde_json::Value;

use crate::copy::SWITCH;
use crate::edits::{self, Manner};
use crate::lists::{Case, Fallible, Search, Subject, about, read};

/// The address space of each process, in KiB.
const MEMORY: u64 = 6_000_000;

pub struct Searcher {
    pub binary: PathBuf,
    /// Each case gets a folder in here, for its program and its finds.
    pub folder: PathBuf,
    pub first_seed: u64,
    pub scale: f64,
}

#[derive(PartialEq)]
pub enum Verdict {
    /// With the summary of each search.
    Clean(Vec<Value>),
    Violates(Find),
}

#[derive(PartialEq, Deserialize)]
pub struct Find {
    #[serde(skip)]
    search: String,
    seed: u64,
    invariant: String,
    rule: Option<String>,
    detail: String,
}

impl fmt::Display for Find {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "seed {} with {}, {}", self.seed, self.search, self.invariant)?;
        self.rule.iter().try_for_each(|rule| write!(f, ", rule {rule}"))
    }
}

impl Searcher {
    pub fn search(&self, subject: &Subject, case: Option<&Case>) -> Fallible<Verdict> {
        let folder = self.prepare(subject, case)?;
        let mut summaries = Vec::new();
        for search in &subject.searches {
            let summary = self.explore(search, case, &folder)?;
            let Some(first) = summary["violations"].get(0) else {
                summaries.push(summary);
                continue;
            };
            let find = Find::deserialize(first).map_err(about(&folder))?;
            if find.detail.starts_with("the simulator panicked") {
                return Err(format!("seed {}: {}", find.seed, find.detail));
            }
            return Ok(Verdict::Violates(Find { search: search.name.clone(), ..find }));
        }
        Ok(Verdict::Clean(summaries))
    }

    fn prepare(&self, subject: &Subject, case: Option<&Case>) -> Fallible<PathBuf> {
        let name =
            case.map_or_else(|| format!("unedited-{}", subject.name), |case| case.id.clone());
        let folder = self.folder.join(name);
        if folder.exists() {
            fs::remove_dir_all(&folder).map_err(about(&folder))?;
        }
        fs::create_dir_all(&folder).map_err(about(&folder))?;
        let Some(language) = &subject.starter else { return Ok(folder) };
        let starter = Command::new(&self.binary).args(["starter", language]).arg(&folder).output();
        let starter = starter.map_err(about(&self.binary))?;
        if !starter.status.success() {
            return Err(format!("starter: {}", String::from_utf8_lossy(&starter.stderr).trim()));
        }
        for (path, text) in edits::apply(&folder, case, Manner::Outright)? {
            fs::write(&path, text).map_err(about(&path))?;
        }
        Ok(folder)
    }

    /// Gives the JSON of a search that found a violation, or ran all of its seeds.
    fn explore(&self, search: &Search, case: Option<&Case>, folder: &Path) -> Fallible<Value> {
        let count = (f64::from(search.seeds) * self.scale).ceil() as u64;
        let seeds = format!("{}..{}", self.first_seed, self.first_seed.saturating_add(count));
        let json = folder.join("summary.json");
        let mut child = Command::new("sh")
            .args(["-c", &format!("ulimit -v {MEMORY} && exec \"$@\""), "sh"])
            .arg(&self.binary)
            .args(["explore", "--json", "--fail-fast", "--faults", "deep", "--jobs", "1"])
            .args(["--seeds", &seeds])
            .args(&search.flags)
            .env(SWITCH, case.map_or("", |case| &case.id))
            .current_dir(folder)
            .stdin(Stdio::null())
            .stdout(fs::File::create(&json).map_err(about(&json))?)
            .stderr(Stdio::piped())
            .spawn()
            .map_err(|error| format!("cannot start sh: {error}"))?;
        let (mut last_words, mut has_found) = (String::new(), false);
        for line in BufReader::new(child.stderr.take().expect("it is piped")).split(b'\n') {
            let line = String::from_utf8_lossy(&line.map_err(about(folder))?).into_owned();
            // Shrinking would cost more than the search, and on a signal `explore` reports what it has.
            // A signal before the line that ends the sweep could lose the find.
            has_found |= line.starts_with("Seed ") && line.contains(" violates ");
            if has_found && line.ends_with(" a second") {
                has_found = false;
                let kill = format!("kill -s TERM {}", child.id());
                Command::new("sh").args(["-c", &kill]).status().map_err(about(Path::new("sh")))?;
            }
            if !last_words.starts_with("error") {
                last_words = line;
            }
        }
        let status = child.wait().map_err(about(&self.binary))?;
        let failure = || format!("explore with {} ended with {status}. {last_words}", search.name);
        let summary: Value = serde_json::from_str(&read(&json)?).map_err(|_| failure())?;
        match (status.code(), summary["violations"].get(0)) {
            (Some(0), None) if summary["seeds"] == count => Ok(summary),
            (Some(1), Some(_)) => Ok(summary),
            _ => Err(failure()),
        }
    }
}
