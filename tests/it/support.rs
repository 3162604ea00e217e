//! Shorthand for the tests.

use std::path::Path;

use assert_cmd::Command;
use mindtris_sim::dgmt::Dgmt;
use mindtris_sim::sim::{CryptoMode, Scenario};
use serde_json::Value;

/// A scenario with model crypto, which is what makes thousands of matches affordable.
pub fn modelled(settings: Dgmt) -> Scenario<Dgmt> {
    Scenario::new(settings).crypto(CryptoMode::Model)
}

/// The binary, with `line` split at spaces as its arguments.
pub fn sim(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mindtris-sim"));
    command.args(line.split_whitespace()).env_remove("RUST_LOG");
    command
}

pub fn stdout(command: &mut Command, code: i32) -> String {
    String::from_utf8(command.assert().code(code).get_output().stdout.clone()).unwrap()
}

/// What a command that must exit 2 complains of.
pub fn complaint(command: &mut Command) -> String {
    String::from_utf8(command.assert().code(2).stdout("").get_output().stderr.clone()).unwrap()
}

pub fn json(command: &mut Command, code: i32) -> Value {
    serde_json::from_str(&stdout(command.arg("--json"), code)).unwrap()
}

pub fn json_lines(path: &Path) -> Vec<Value> {
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
