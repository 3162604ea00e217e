//! `trace` and `diff`, as a user runs them.

use std::fs;

use assert_cmd::Command;
use tempfile::{TempDir, tempdir};

use crate::support::{complaint, json_lines, sim, stdout};

const TRACE: &str = r#"{"t_ms":0,"event":"start","format":1,"protocol":"dgmt","seed":1,"crypto":"real","hosts":["server","bot0","bot1"]}
{"t_ms":0,"event":"boot","host":"bot1"}
{"t_ms":70,"event":"send","from":"bot0","to":"server","message":"HELLO_FROM_CLIENT","id":0,"connection":0,"hex":"44474d54000b0001020001"}
{"t_ms":1500,"event":"receive","from":"bot0","to":"server","message":"HELLO_FROM_CLIENT","id":0,"connection":0}
{"t_ms":2000,"event":"note","host":"bot1","note":"chat","text":"says \u001b[2J","fields":{"text":"\u009b"}}
"#;

/// A folder in which `a` is [`TRACE`] and `b` is `other`.
fn folder_with(other: impl AsRef<[u8]>) -> TempDir {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a"), TRACE).unwrap();
    fs::write(folder.path().join("b"), other).unwrap();
    folder
}

fn within(folder: &TempDir, line: &str) -> Command {
    let mut command = sim(line);
    command.current_dir(folder);
    command
}

#[test]
fn events_are_told_in_words_and_filtered() {
    let folder = folder_with(format!("\u{feff}{}", TRACE.replace('\n', "\r\n")));
    let show = |line: &str| stdout(&mut within(&folder, line), 0);
    let lines = [
        "   0.000s  bot1 starts\n",
        "   0.070s  bot0 sends HELLO_FROM_CLIENT to server\n",
        "   1.500s  server receives HELLO_FROM_CLIENT from bot0\n",
        "   2.000s  bot1: says \\u{1b}[2J\n",
    ];
    assert_eq!(show("trace a"), lines.concat());
    assert_eq!(show("trace b"), lines.concat());
    assert_eq!(show("trace a --host BOT1"), [lines[0], lines[3]].concat());
    assert_eq!(show("trace a --message hello-from-client,junk"), lines[1..3].concat());
    assert_eq!(show("trace a --since 70ms --until 1.5s"), lines[1..3].concat());
    let fields = show("trace a --fields");
    assert!(fields.contains("to server  {\"version\":\"1.2.0.1\"}\n"), "{fields}");
    assert!(fields.ends_with("{\"text\":\"\\u{9b}\"}\n"), "{fields}");
}

#[test]
fn bad_names_and_files_are_explained() {
    for (content, line, expected) in [
        ("", "trace a --host sever", "did you mean `server`?"),
        ("", "trace a --message rond", "did you mean `ROUND`?"),
        ("", "trace a --from 2s --to 1s", "is later than"),
        ("", "trace c", "cannot read c"),
        ("", "trace b", "b:1: this is no trace"),
        ("format = 1\n", "diff a b", "b:1: this is no trace"),
        (&TRACE.replace("\"format\":1", "\"format\":2"), "trace b", "b:1: format 2 needs a newer"),
        (&TRACE.replace("dgmt", "chess"), "trace b", "b:1: unknown protocol `chess`"),
        (&TRACE.replace(",\"host\":\"bot1\"}", "}"), "trace b", "b:2: missing field `host`"),
        (&TRACE[..TRACE.len() - 9], "diff a b", "b:5: the line is cut off"),
    ] {
        let said = complaint(&mut within(&folder_with(content), line));
        assert!(said.contains(expected), "{line}: {said}");
    }
}

#[test]
fn diff_shows_the_first_difference() {
    let diff = |other: &str, code| stdout(&mut within(&folder_with(other), "diff a b"), code);
    assert_eq!(diff(TRACE, 0), "The traces agree in all of 4 events.\n");
    assert!(diff(&TRACE.replace("\"seed\":1", "\"seed\":2"), 0).contains("seed: 1 in A, 2 in B"));
    assert!(diff(&TRACE.replace("020001", "020002"), 3).contains("  hex: "));
    assert!(diff(TRACE.trim_end().rsplit_once('\n').unwrap().0, 3).ends_with("B b ends here\n"));
    assert_eq!(
        diff(&TRACE.replace("1500", "1510"), 3),
        "The traces part after 2 events.
     0.000s  bot1 starts
     0.070s  bot0 sends HELLO_FROM_CLIENT to server
A    1.500s  server receives HELLO_FROM_CLIENT from bot0  (a:4)
B    1.510s  server receives HELLO_FROM_CLIENT from bot0  (b:4)

Keys that differ
  t_ms: 1500 in A, 1510 in B
"
    );
}

#[test]
fn a_run_reads_back_whole_and_the_same_with_either_crypto() {
    let folder = tempdir().unwrap();
    let show = |line: &str| stdout(&mut within(&folder, line), 0);
    show("run cheat-caught --crypto real --trace real");
    show("run cheat-caught --crypto model --trace model");
    let events = json_lines(&folder.path().join("real")).len() - 1;
    assert_eq!(show("trace real --fields").lines().count(), events);
    let said = show("diff real model");
    assert!(said.contains("Frame bytes are not compared"), "{said}");
    assert!(said.ends_with(&format!("agree in all of {events} events.\n")), "{said}");
}

#[test]
fn dials_that_fail_and_frames_that_are_lost_are_in_the_trace() {
    let folder = tempfile::tempdir().unwrap();
    let told = |story: &str| {
        stdout(sim(&format!("run {story} --crypto model --trace t.jsonl")).current_dir(&folder), 0);
        stdout(sim("trace t.jsonl").current_dir(&folder), 0)
    };
    assert!(told("server-crash").contains("bot0's dial to server is refused"));
    let walled = told("firewall");
    assert!(
        walled.contains("bot0 dials server:1379") && walled.contains("is given up, with no answer")
    );
    assert!(
        told("resend-on-reconnect")
            .lines()
            .any(|line| line.contains("ROUND from") && line.ends_with("is lost with its link"))
    );
}

#[test]
fn a_game_that_stands_still_names_the_round_that_was_lost() {
    let text =
        stdout(&mut sim("run resend-on-reconnect --without resend-on-reconnect --crypto model"), 1);
    let (_, violation) = text.split_once("Violation of liveness").unwrap();
    for part in [
        "still waits for round ",
        "which was lost on its way from bot",
        "their link has been back since ",
    ] {
        assert!(violation.contains(part), "{violation}");
    }
}
