//! The files that a command writes.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use super::Error;
use super::save::write_atomically;
use crate::input::was_read;

/// The folder for finds, unless the user names another.
pub(super) const FINDS: &str = "finds";

/// Makes sure, before any work is done and without touching them, that `outputs` can be written,
/// and that none would overwrite another, or a file that has been read.
pub(super) fn check<'a>(
    outputs: impl IntoIterator<Item = &'a Option<PathBuf>>,
) -> Result<(), Error> {
    let mut taken = Vec::new();
    for path in outputs.into_iter().flatten() {
        if path == Path::new("-") {
            return Err(Error::new("`-` is no file; for the standard output, write /dev/stdout"));
        }
        let Some(place) = probe(path).map_err(|error| cannot_write(path, &error))? else {
            continue;
        };
        if was_read(&place) || taken.contains(&place) {
            return Err(Error::new(format!(
                "{} is named twice, and one use would destroy the other",
                path.display()
            )));
        }
        taken.push(place);
    }
    Ok(())
}

/// Where a regular file at `path` is, or would be. Opening a pipe could block, so none is opened.
fn probe(path: &Path) -> io::Result<Option<PathBuf>> {
    match fs::metadata(path) {
        Ok(found) if !found.is_file() && !found.is_dir() => Ok(None),
        Ok(_) => {
            OpenOptions::new().append(true).open(path).and_then(|_| path.canonicalize()).map(Some)
        }
        Err(_) => {
            File::create_new(path)?;
            let place = path.canonicalize();
            fs::remove_file(path).and(place).map(Some)
        }
    }
}

pub(super) fn stream(path: &Path) -> Result<BufWriter<File>, Error> {
    File::create(path).map(BufWriter::new).map_err(|error| cannot_write(path, &error))
}

pub(super) fn save(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Error> {
    write_atomically(path, content).map_err(|error| cannot_write(path, &error))
}

/// Saves a find as `name` in `folder`, with a number added if another find has that name, and gives
/// the name that it got.
pub(super) fn save_find(folder: &Path, name: &str, content: &[u8]) -> Result<String, Error> {
    let stem = name.strip_suffix(".toml").unwrap_or(name);
    let mut names = [name.to_owned()].into_iter().chain((2..).map(|n| format!("{stem}.{n}.toml")));
    let is_free = |name: &String| fs::read(folder.join(name)).ok().is_none_or(|old| old == content);
    let name = names.find(is_free).expect("a folder holds only so many files");
    save(&folder.join(&name), content).map(|()| name)
}

pub(super) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::new(format_args!("cannot write {}: {error}", path.display()))
}

pub(super) fn cannot_read(path: &Path, error: impl std::fmt::Display) -> Error {
    Error::new(format_args!("cannot read {}: {error}", path.display()))
}

/// Refuses the `format` of a stored JSON object, unless it is from 1 to `newest`.
pub(super) fn check_format(format: Option<&serde_json::Value>, newest: u32) -> Result<(), String> {
    match format.and_then(serde_json::Value::as_u64) {
        Some(format) if format > newest.into() => Err(format!(
            "format {format} needs a newer mindtris-sim; this one reads format {newest}"
        )),
        Some(1..) => Ok(()),
        _ => Err("`format` must be a number from 1".to_owned()),
    }
}

/// Creates `folder` if need be, and makes sure that files can be made in it.
pub(super) fn check_folder(folder: &Path) -> Result<(), Error> {
    fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempfile_in(folder))
        .map(drop)
        .map_err(|error| cannot_write(folder, &error))
}

/// What `folder` holds, in order of name.
pub(super) fn list(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let entries =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| cannot_read(folder, error))?;
    paths.sort();
    Ok(paths)
}

/// Renders and saves a page, if one was asked for.
pub(super) fn save_page(
    path: &Option<PathBuf>,
    render: impl FnOnce() -> String,
) -> Result<(), Error> {
    path.as_ref().map_or(Ok(()), |path| save(path, render()))
}
