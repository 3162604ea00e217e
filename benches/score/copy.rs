//! Builds a copy of the product that has every edit of its own source behind a switch.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use toml::{Table, Value, toml};

use crate::edits::{self, Manner};
use crate::lists::{Fallible, ROOT, Subject, about, read};

/// The environment variable that names the case to switch on.
pub const SWITCH: &str = "MINDTRIS_PLANTED";
/// All that the binary is built from, besides the manifest.
const SOURCES: [&str; 6] = ["src", "seeds", "bots", "starters", "build.rs", "Cargo.lock"];

/// By their paths in the repository.
type Files = BTreeMap<PathBuf, Vec<u8>>;

/// Gives the binary. It shares `target` with the product, and so its built dependencies.
pub fn build(subjects: &[Subject], target: &Path, profile: &str) -> Fallible<PathBuf> {
    let copy = target.join("score/source");
    write(&copy, &edited_source(subjects)?)?;
    let status = Command::new(env!("CARGO"))
        .args(["build", "--offline", "--example", "planted", "--profile", profile])
        .arg("--manifest-path")
        .arg(copy.join("Cargo.toml"))
        .arg("--target-dir")
        .arg(target)
        .current_dir(ROOT)
        .status()
        .map_err(|error| format!("cannot start cargo: {error}"))?;
    if !status.success() {
        return Err(format!("the edited copy in {} does not build", copy.display()));
    }
    Ok(target.join(if profile == "dev" { "debug" } else { profile }).join("examples/planted"))
}

fn edited_source(subjects: &[Subject]) -> Fallible<Files> {
    let root = Path::new(ROOT);
    let mut files = Files::new();
    SOURCES.iter().try_for_each(|name| gather(root, Path::new(name), &mut files))?;
    files.insert("Cargo.toml".into(), manifest()?.into());
    let mut edited = BTreeMap::new();
    for subject in subjects.iter().filter(|subject| subject.starter.is_none()) {
        for (path, text) in
            edits::apply(&root.join(&subject.folder), &subject.cases, Manner::Switched)?
        {
            if edited
                .insert(path.strip_prefix(root).map_err(about(&path))?.into(), text.into())
                .is_some()
            {
                return Err(format!("two subjects edit {}", path.display()));
            }
        }
    }
    files.append(&mut edited);
    let switch = format!(
        "
fn planted(id: &str) -> bool {{
    static ID: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    ID.get_or_init(|| std::env::var({SWITCH:?}).unwrap_or_default()) == id
}}
"
    );
    files.entry("src/lib.rs".into()).or_default().extend(switch.bytes());
    Ok(files)
}

/// Under the product's name, the copy would replace the product's own build. Its binary is an
/// example, since that gives the dependencies the features that tests and benches built them with.
fn manifest() -> Fallible<String> {
    let path = Path::new(ROOT).join("Cargo.toml");
    let mut manifest: Table = read(&path)?.parse().map_err(about(&path))?;
    let package = manifest.get_mut("package").and_then(Value::as_table_mut);
    package.ok_or("Cargo.toml has no package")?.extend(toml! {
        name = "mindtris-sim-planted"
        autobins = false
        readme = false
    });
    manifest.retain(|key, _| !["bench", "test"].contains(&key));
    manifest.extend(toml! {
        workspace = {}
        lib = { name = "mindtris_sim" }
        example = [{ name = "planted", path = "src/main.rs" }]
        lints = { rust = { warnings = "allow" } }
    });
    Ok(manifest.to_string())
}

fn gather(root: &Path, name: &Path, files: &mut Files) -> Fallible<()> {
    let path = root.join(name);
    if !path.is_dir() {
        files.insert(name.into(), fs::read(&path).map_err(about(&path))?);
        return Ok(());
    }
    for entry in fs::read_dir(&path).map_err(about(&path))? {
        gather(root, &name.join(entry.map_err(about(&path))?.file_name()), files)?;
    }
    Ok(())
}

/// Touches only what has changed, so that cargo rebuilds no more than it must.
fn write(copy: &Path, files: &Files) -> Fallible<()> {
    fs::create_dir_all(copy).map_err(about(copy))?;
    let mut there = Files::new();
    gather(copy, Path::new(""), &mut there)?;
    for stale in there.keys().filter(|name| !files.contains_key(*name)) {
        fs::remove_file(copy.join(stale)).map_err(about(stale))?;
    }
    for (name, bytes) in files.iter().filter(|(name, bytes)| there.get(*name) != Some(bytes)) {
        let path = copy.join(name);
        fs::create_dir_all(path.parent().unwrap_or(copy)).map_err(about(&path))?;
        fs::write(&path, bytes).map_err(about(&path))?;
    }
    Ok(())
}
