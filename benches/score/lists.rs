//! The subjects and their cases, as the TOML files beside this one give them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::DeserializeOwned;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Nothing here can be recovered from, so an error is only its message.
pub type Fallible<T> = Result<T, String>;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
pub enum Set {
    Practice,
    HeldOut,
}

/// A program that cases edit.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Subject {
    pub name: String,
    /// Where its files are in the repository.
    pub folder: PathBuf,
    /// The language that `starter` writes it out in. Without one, it is part of the binary.
    pub starter: Option<String>,
    #[serde(rename = "search")]
    pub searches: Vec<Search>,
    #[serde(skip)]
    pub cases: Vec<Case>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Search {
    pub name: String,
    pub seeds: u32,
    pub flags: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Bug,
    Harmless,
}

pub struct Case {
    pub id: String,
    pub set: Set,
    pub kind: Kind,
    /// Its harm, or why it does none.
    pub reason: String,
    pub edits: Vec<Edit>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Edit {
    /// Relative to the subject's folder.
    pub file: PathBuf,
    /// Text around `old`, if that alone occurs more than once.
    pub within: Option<String>,
    pub old: String,
    pub new: String,
    /// In Rust: `new` is no expression, and changes no behaviour by itself. It gets no switch.
    #[serde(default)]
    pub inert: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Subjects {
    subject: Vec<Subject>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct List {
    bug: Vec<Entry>,
    harmless: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    id: String,
    #[serde(rename = "harm", alias = "why")]
    reason: String,
    edit: Vec<Edit>,
}

pub fn load() -> Fallible<Vec<Subject>> {
    let folder = Path::new(ROOT).join("benches/score");
    let Subjects { subject: mut subjects } = parse(&folder.join("subjects.toml"))?;
    let mut ids = BTreeSet::new();
    for subject in &mut subjects {
        for &set in <Set as strum::VariantArray>::VARIANTS {
            let list: List = parse(&folder.join(format!("{set}/{}.toml", subject.name)))?;
            for (kind, entries) in [(Kind::Bug, list.bug), (Kind::Harmless, list.harmless)] {
                for Entry { id, reason, edit: edits } in entries {
                    if !ids.insert(id.clone()) {
                        return Err(format!("two cases are called {id}"));
                    }
                    subject.cases.push(Case { id, set, kind, reason, edits });
                }
            }
        }
    }
    Ok(subjects)
}

fn parse<T: DeserializeOwned>(path: &Path) -> Fallible<T> {
    toml::from_str(&read(path)?).map_err(about(path))
}

pub fn read(path: &Path) -> Fallible<String> {
    std::fs::read_to_string(path).map_err(about(path))
}

/// Names the file in an error.
pub fn about<E: std::fmt::Display>(path: &Path) -> impl Fn(E) -> String {
    move |error| format!("{}: {error}", path.display())
}
