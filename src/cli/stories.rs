//! Scenario files, on disk or built in.

use std::path::Path;

use include_dir::{Dir, include_dir};
use strum::VariantArray;

use super::Error;
use super::protocols::ProtocolName;
use crate::input::{Source, choose};
use crate::sim::scenario::protocol_of;

static SEEDS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/seeds");

/// The built-in scenarios, by name.
pub(super) fn built_in() -> Vec<Source> {
    let source = |file: &include_dir::File<'_>| {
        let name = file.path().to_str()?.strip_suffix(".toml")?;
        Some(Source::new(name, file.contents_utf8()?))
    };
    let mut stories: Vec<Source> = SEEDS.files().filter_map(source).collect();
    stories.sort_by(|one, other| one.name().cmp(other.name()));
    stories
}

/// The file at `word`, or else the built-in scenario of that name.
pub(super) fn find(word: &Path) -> Result<Source, Error> {
    let is_a_name = word.extension().is_none()
        && word.components().count() == 1
        && (word.is_dir() || !word.exists());
    if !is_a_name {
        return Ok(Source::read(word)?);
    }
    let (name, mut stories) = (word.to_string_lossy(), built_in());
    let names: Vec<&str> = stories.iter().map(Source::name).collect();
    let index = choose("file or built-in scenario", &name, &names).map_err(|unknown| match name
        .parse::<u64>()
    {
        Ok(seed) => {
            Error::new(format!("there is no scenario {seed}; for a seed, write --seed {seed}"))
        }
        Err(_) if word.is_dir() => {
            Error::new(format!("{name} is a folder; only `replay` takes one"))
        }
        Err(_) => Error::new(unknown),
    })?;
    Ok(stories.swap_remove(index))
}

/// The protocol of a scenario file, which `flag` must not contradict.
pub(super) fn protocol(
    source: Option<&Source>,
    flag: Option<ProtocolName>,
) -> Result<ProtocolName, Error> {
    let names: Vec<&str> = ProtocolName::VARIANTS.iter().map(Into::into).collect();
    let in_file = source.map(|source| protocol_of(source, &names)).transpose()?.flatten();
    match (in_file.map(|index| ProtocolName::VARIANTS[index]), flag) {
        (Some(in_file), Some(flag)) if in_file != flag => Err(Error::new(format!(
            "the scenario is for {}, not {}",
            <&str>::from(in_file),
            <&str>::from(flag)
        ))),
        (in_file, flag) => Ok(in_file.or(flag).unwrap_or_default()),
    }
}
