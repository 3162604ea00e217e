//! `mindtris-sim decode`, as a user runs it.

use std::io::Write;
use std::process::{Command, Stdio};

use assert_cmd::assert::Assert;
use predicates::str::contains;

const BINARY: &str = env!("CARGO_BIN_EXE_mindtris-sim");

fn decode(flags: &[&str], stdin: impl Into<Vec<u8>>) -> Assert {
    assert_cmd::Command::new(BINARY).arg("decode").args(flags).write_stdin(stdin).assert()
}

#[test]
fn each_frame_becomes_a_line_of_json() {
    let input = "44474d54000b0001020001\r\n\n  \n44 47 4D 54 00 06\n44474d54000a8200017f";
    decode(&["--revision", "1.2.0.1"], input).success().stderr("").stdout(concat!(
        "{\"message\":\"HELLO_FROM_CLIENT\",\"fields\":{\"version\":\"1.2.0.1\"}}\n",
        "{\"message\":\"KEEP_ALIVE\",\"fields\":{}}\n",
        "{\"message\":\"LOGIN_REPLY\",\"fields\":{\"answer\":0,\"display_name\":\"\x7f\"}}\n",
    ));
    decode(&[], "").success().stdout("");
}

#[test]
fn hex_is_taken_as_people_paste_it() {
    let keep_alive = "{\"message\":\"KEEP_ALIVE\",\"fields\":{}}\n";
    let input = "\u{feff}44:47:4D:54:00:06\r\n0x44, 0X47, 0x4d,0x54, 0x0, 0x6\n\
                 0x44474d540006 44474d54503250000944474d540006\n";
    decode(&[], input).success().stdout(keep_alive.repeat(5));
    let then_an_error = predicates::str::starts_with(format!("{keep_alive}{{\"error\":"));
    decode(&[], "44474d540006 44474d54000b00").code(2).stdout(then_an_error);
}

#[test]
fn a_bad_line_is_reported_and_the_rest_are_still_read() {
    let endless = vec![b'0'; 1 << 20];
    let input = [&b"44\xff\n444\n44474d5400088105\n"[..], &endless, b"\n44474d540006\n"].concat();
    decode(&[], input).code(2).stderr("error: 4 of 5 lines did not decode\n").stdout(concat!(
        "{\"error\":\"not hex: '\\\\xff' in column 3\"}\n",
        "{\"error\":\"not hex: an odd number of digits (3)\"}\n",
        "{\"error\":\"answer at offset 7: unknown code 0x05\"}\n",
        "{\"error\":\"the line is too long: it may have 524280 characters\"}\n",
        "{\"message\":\"KEEP_ALIVE\",\"fields\":{}}\n",
    ));
}

#[test]
fn the_longest_frame_fits_on_a_line_with_spaces() {
    let input = format!("44474d54 ffff 02 00 fff5{}\n", " ab".repeat(0xfff5));
    decode(&[], input).success().stdout(contains("LOGIN"));
}

#[test]
fn an_unknown_revision_is_refused_with_those_allowed() {
    decode(&["--revision", "9"], "").code(2).stderr(contains("allowed: 1.2.0.1"));
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let mut child = Command::new(BINARY)
        .arg("decode")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(b"44474d540006\n").unwrap();
    Assert::new(child.wait_with_output().unwrap()).success().stderr("");
}
