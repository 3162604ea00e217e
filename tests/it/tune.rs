//! `tune`, as a user runs it.

use std::fs;

use assert_cmd::Command;
use tempfile::TempDir;

use crate::support::{complaint, json, sim, stdout};

const BLANK: &str = "name = 'blank'\nkind = 'linear'\npace = 4\n\
    weights = { landing_height = 0, holes = 0, row_transitions = 0 }";

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("blank.toml"), BLANK).unwrap();
    folder
}

fn tune(folder: &TempDir, line: &str) -> Command {
    let mut command = sim(&format!("tune {line}"));
    command.current_dir(folder);
    command
}

#[test]
fn it_learns_from_nothing_to_stay_low_with_any_number_of_jobs() {
    for setting in ["--solo --height 6", "--against random"] {
        let folder = folder();
        let [one, three] = [1, 3].map(|jobs| {
            let size = "--generations 4 --population 16 --games 4 --check-games 30";
            let line = format!("blank.toml --out new.toml {setting} {size} --jobs {jobs}");
            let report = json(&mut tune(&folder, &line), 0);
            (report, fs::read_to_string(folder.path().join("new.toml")).unwrap())
        });
        assert_eq!(one, three);
        let (report, file) = one;
        assert_eq!(report["check"]["verdict"], "better", "{report}");
        assert!(report["weights"]["landing_height"].as_f64().unwrap() < 0.0, "{report}");
        assert!(file.contains("pace = 4") && !file.contains("wells"), "{file}");
        let mut run = sim("run --seed 1 --players 2 --crypto model --bots new.toml");
        assert!(stdout(run.current_dir(&folder), 0).contains("blank-tuned"));
    }
}

#[test]
fn it_reads_a_file_as_loosely_as_the_other_commands_do() {
    let folder = folder();
    let loose = "Name = 'blank'\nKIND = 'linear'\npace = 4\n\
        [Weights]\nlanding_height = '0'\nholes = 0\nrow_transitions = 0.0";
    fs::write(folder.path().join("loose.toml"), loose).unwrap();
    let [strict, loose] = ["blank", "loose"].map(|file| {
        let size = "--generations 1 --population 4 --games 1 --check-games 10";
        json(&mut tune(&folder, &format!("{file}.toml --out new.toml --solo --height 6 {size}")), 0)
    });
    assert_eq!((&loose["weights"], &loose["check"]), (&strict["weights"], &strict["check"]));
}

#[test]
fn it_changes_only_the_weights_that_the_setting_plays_by() {
    let folder = folder();
    let size = "--generations 1 --population 4 --games 1 --check-games 10";
    stdout(&mut tune(&folder, &format!("beam --out new.toml --solo --height 6 {size}")), 0);
    let new: toml::Table =
        fs::read_to_string(folder.path().join("new.toml")).unwrap().parse().unwrap();
    let old: toml::Table = include_str!("../../bots/beam.toml").parse().unwrap();
    assert_eq!(new["weights"], old["weights"]);
    assert_ne!(new["solo_weights"], old["solo_weights"]);
}

#[test]
fn it_says_so_when_it_finds_nothing_better() {
    let line = "dt-10 --out new.toml --solo --height 6 --generations 1 --population 4 --games 1";
    let told = stdout(&mut tune(&folder(), line), 0);
    assert!(told.contains("not shown to be better") || told.contains("are worse"), "{told}");
}

#[test]
fn bad_requests_are_refused_before_any_work() {
    let folder = folder();
    for (line, cause) in [
        ("blank.toml --out ./blank.toml", "named twice"),
        ("bcts --against blank.toml --out blank.toml", "named twice"),
        ("bcts --out missing/new.toml", "cannot write"),
        ("random --out new.toml", "no weights"),
        ("bcts --out new.toml --solo --hold", "cannot be used with"),
        ("bcts --out new.toml --height 8", "--solo"),
        ("bcts --out new.toml --solo --height 3", "4 to 24"),
        ("bcts --out new.toml --against bcts,dt-10 --games 3", "at least 4"),
    ] {
        let error = complaint(&mut tune(&folder, line));
        assert!(error.contains(cause), "{line}: {error}");
    }
    assert_eq!(fs::read_to_string(folder.path().join("blank.toml")).unwrap(), BLANK);
    assert!(!folder.path().join("new.toml").exists());
}
