//! Nodes that are programs. Those in `sh` need only what `cargo test` has; the rest need Python or Node.js.
#![cfg(unix)]

mod adapter;
mod out_of_step;
mod python;

use std::fs;

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{complaint, json, json_lines, sim, stdout};

const DONE: &str = r#"echo '{"type":"done"}'"#;

/// A folder with a server that greets, and then runs `turn` for each line.
fn with_script(turn: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let script = format!(
        "echo '{{\"type\":\"hello\",\"version\":1}}'\nwhile read -r line; do {turn}; done\n"
    );
    fs::write(folder.path().join("node.sh"), script).unwrap();
    folder
}

fn on_script(folder: &TempDir, line: &str) -> Command {
    let mut command = sim(line);
    command.args(["--server", "node:sh node.sh"]).current_dir(folder);
    command
}

fn violation(turn: &str) -> (String, String) {
    let folder = with_script(turn);
    let report = json(
        on_script(&folder, "run --seed 1 --crypto model").env("MINDTRIS_NODE_TIMEOUT", "2s"),
        1,
    );
    let text = |key: &str| report["violations"][0][key].as_str().unwrap().to_owned();
    (text("invariant"), text("detail"))
}

#[test]
fn each_way_of_being_at_fault_has_its_own_message_with_the_last_lines() {
    for (turn, invariant, words) in [
        (
            "echo 'it broke' >&2; exit 3",
            "no-panic",
            "crashes: it ends with exit status: 3\nits stderr ends:\n  it broke",
        ),
        (r#"echo '{"type":"crash","text":"Oops"}'"#, "no-panic", "crashes: Oops"),
        ("sleep 60", "never-ends", "hangs: it does not end its turn within 2s"),
        ("echo starting up", "program", "no message"),
        (
            r#"echo '{"type":"done","outputs":[{"type":"send","link":"x","hex":""}]}'"#,
            "program",
            "there is no link \"x\"",
        ),
        (r#"echo '{"type":"done","dedline":1}'"#, "program", "unknown field `dedline`"),
        ("yes | tr -d '\\n'", "program", "floods: it writes over 4 MiB of one line"),
        ("yes >&2", "program", "floods: it writes over 4 MiB of stderr"),
        (r#"yes '{"type":"done"}'"#, "program", "out of its turn"),
    ] {
        let (broken, detail) = violation(turn);
        assert_eq!(broken, invariant, "{detail}");
        assert!(detail.starts_with("the program of server") && detail.contains(words), "{detail}");
        assert!(detail.contains("the last lines exchanged:\n  > {\"type\":\"start\""), "{detail}");
    }
}

#[test]
fn a_program_that_cannot_start_or_greet_is_bad_input() {
    let folder = tempfile::tempdir().unwrap();
    for (command, words) in [
        ("node:./no-such-program", "cannot be run"),
        ("node:sh -c 'echo no such file >&2'", "no such file"),
        (r#"node:echo '{"type":"hello","version":3}'"#, "speaks version 3"),
        ("node:echo hello", "no message"),
        ("python3 server.py", "write node: and then"),
        ("node:", "write node: and then"),
    ] {
        let said = complaint(sim("explore --server").arg(command).current_dir(&folder));
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn a_file_starts_its_programs_only_with_leave() {
    let folder = with_script(DONE);
    for keys in ["server = 'node:sh node.sh'", "bots = ['node:sh node.sh']"] {
        fs::write(folder.path().join("s.toml"), keys).unwrap();
        for command in ["run", "explore", "shrink", "replay"] {
            assert!(
                complaint(sim(&format!("{command} s.toml")).current_dir(&folder))
                    .contains("--allow-programs")
            );
        }
    }
    fs::write(folder.path().join("s.toml"), "server = 'node:sh node.sh'").unwrap();
    assert!(
        complaint(sim("run s.toml --bots bcts").current_dir(&folder)).contains("--allow-programs")
    );
}

#[test]
fn stderr_has_its_turns_time_and_the_disk_outlives_a_crash() {
    let count_lives = r#"d=${line#*\"disk\":\"}; d=${d%\"*}; echo x >> "$d/lives"; echo "life $(grep -c x "$d/lives")" >&2"#;
    let folder = with_script(&format!("{count_lives}; {DONE}"));
    fs::write(
        folder.path().join("s.toml"),
        "time_limit = '9s'\n[[fault]]\nkind = 'restart'\nhost = 'server'\nat = '2s'",
    )
    .unwrap();
    let mut run = on_script(&folder, "run s.toml --seed 1 --crypto model --trace t.jsonl");
    let logs = run.env("RUST_LOG", "info").assert().code(0).get_output().stderr.clone();
    assert!(
        String::from_utf8(logs)
            .unwrap()
            .lines()
            .any(|line| line.contains("2.0") && line.ends_with("stderr: life 2"))
    );
    let trace = json_lines(&folder.path().join("t.jsonl"));
    let said: Vec<(&Value, &Value)> = trace
        .iter()
        .filter(|it| it["note"] == "stderr")
        .map(|it| (&it["t_ms"], &it["fields"]["line"]))
        .collect();
    assert_eq!(serde_json::json!(said), serde_json::json!([[0, "life 1"], [2000, "life 2"]]));
}

#[test]
fn two_runs_that_differ_show_the_line_at_which_they_part() {
    let folder = with_script(r#"echo "{\"type\":\"done\",\"deadline\":$$00000000}""#);
    fs::write(folder.path().join("s.toml"), "time_limit = '2s'\nfaults = 'none'").unwrap();
    let said = stdout(&mut on_script(&folder, "explore s.toml --seeds 0..1"), 3);
    assert!(
        said.contains("A program answers the same lines in two ways")
            && said.contains("server > {\"type\":\"start\""),
        "{said}"
    );
}

#[test]
fn a_worker_keeps_one_process_and_no_child_is_left_behind() {
    let folder = with_script(&format!("sleep 600 & echo $$ $! >> pids; {DONE}"));
    fs::write(folder.path().join("s.toml"), "time_limit = '2s'\nfaults = 'none'").unwrap();
    stdout(&mut on_script(&folder, "explore s.toml --seeds 0..10 --jobs 1"), 0);
    let pids = fs::read_to_string(folder.path().join("pids")).unwrap();
    let mut shells: Vec<&str> = pids.lines().map(|line| line.split(' ').next().unwrap()).collect();
    shells.sort_unstable();
    shells.dedup();
    // The other is the fresh one, for the seed that is run twice.
    assert_eq!((pids.lines().count(), shells.len()), (11, 2));
    for pid in pids.split_whitespace() {
        let is_alive = || {
            fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z"))
        };
        assert!(
            (0..100).any(|_| !is_alive()
                || (std::thread::sleep(std::time::Duration::from_millis(20)), false).1),
            "{pid}"
        );
    }
}

#[test]
fn a_server_that_serves_nobody_does_not_pass() {
    let folder = with_script(DONE);
    assert!(
        stdout(&mut on_script(&folder, "run --seed 1 --crypto model --faults none"), 1)
            .contains("lets no game begin")
    );
    let (_, detail) =
        violation(r#"echo '{"type":"done","outputs":[{"type":"listen","port":1379}]}'"#);
    assert!(detail.contains("does not answer") && detail.ends_with("specification 3)"), "{detail}");
}

#[test]
fn a_server_is_told_the_revision_of_its_run() {
    let folder = with_script(&format!(r#"echo "$line" >> lines; {DONE}"#));
    let line = "run --seed 1 --crypto model --faults none --time-limit 1s --revision 1.1.0.1";
    stdout(&mut on_script(&folder, line), 0);
    assert_eq!(json_lines(&folder.path().join("lines"))[0]["revision"], "1.1.0.1");
}

#[test]
fn starter_overwrites_nothing() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("player.py"), "mine").unwrap();
    assert!(complaint(sim("starter python .").current_dir(&folder)).contains("player.py exists"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    assert!(
        stdout(sim("starter python a/b").current_dir(&folder), 0)
            .contains("'node:python3 a/b/simulated.py a/b/server.py'")
    );
    assert!(folder.path().join("a/b/simulated.py").is_file());
}

#[test]
#[ignore = "needs Node.js"]
fn needs_node_to_search_a_server_that_chooses_otherwise_than_ours() {
    let folder = tempfile::tempdir().unwrap();
    let server = format!("node:node {}/examples/server.mjs", env!("CARGO_MANIFEST_DIR"));
    let report = json(sim("run --seed 1 --crypto model --server").arg(&server), 0);
    assert_eq!(report["games"][0]["outcome"], "agreed");
    stdout(sim("explore --seeds 0..80 --server").arg(&server).current_dir(&folder), 0);
    // It grants a weak password, which locks the other player out. That is the user's doing.
    let story = "players = 2\nseed = 1\n[[fault]]\nkind = 'bad-lobby'\nhost = 'bot0'";
    std::fs::write(folder.path().join("bad.toml"), story).unwrap();
    let mut run = sim("run bad.toml --crypto model --server");
    assert!(stdout(run.arg(&server).current_dir(&folder), 0).contains("that nobody can join"));
}
