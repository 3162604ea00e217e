//! CircleScape, through the command line.

use std::fs;

use serde_json::{Value, json};

use crate::support::{complaint, json, json_lines, sim, stdout};

const DEFENCES: [(&str, &str); 5] = [
    ("fresh-exchange", "convergence"),
    ("expire-listings", "convergence"),
    ("check-secret", "admission"),
    ("write-before-reply", "durability"),
    ("reply-timeout", "liveness"),
];

fn column(rows: &Value, key: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

#[test]
fn without_faults_slaves_are_listed_and_clients_log_in_twice() {
    let report = json(&mut sim("run --protocol circlescape --seed 1 --faults none"), 0);
    assert_eq!(report["directory"], "converged");
    assert_eq!(column(&report["slaves"], "key_exchanges"), json!([1, 1, 0]));
    assert_eq!(column(&report["clients"], "logins"), json!([2, 2, 2]));
    assert_eq!(report["modes"], json!([]));
}

#[test]
fn each_defence_prevents_its_violation() {
    for (defence, invariant) in DEFENCES {
        let run = format!("run circlescape-{defence}");
        assert_eq!(json(&mut sim(&run), 0)["violations"], json!([]));
        let report = json(&mut sim(&format!("{run} --without {defence}")), 1);
        assert_eq!(column(&report["violations"], "invariant"), json!([invariant]), "{defence}");
    }
}

#[test]
fn a_search_finds_each_missing_defence_and_shrinks_it() {
    for (defence, invariant) in DEFENCES {
        let folder = tempfile::tempdir().unwrap();
        let mut search =
            sim(&format!("explore --protocol circlescape --seeds 0..40 --without {defence}"));
        let found = &json(search.current_dir(&folder), 1)["violations"][0];
        assert_eq!(found["invariant"], invariant);
        let file = fs::read_to_string(folder.path().join(found["file"].as_str().unwrap())).unwrap();
        assert!(file.matches("[[fault]]").count() <= 3, "{file}");
    }
}

#[test]
fn a_search_with_every_defence_finds_nothing_and_reaches_every_message() {
    let folder = tempfile::tempdir().unwrap();
    let mut search = sim("explore --protocol circlescape --seeds 0..40");
    let result = json(search.current_dir(&folder), 0);
    assert_eq!(result["violations"], json!([]));
    assert_eq!(result["coverage"][0]["group"], "messages");
    assert_eq!(result["coverage"][0]["never"], json!([]));
}

#[test]
fn a_seed_gives_the_same_trace_with_enciphered_packets_named() {
    let folder = tempfile::tempdir().unwrap();
    let run = |options: &str| {
        let mut run = sim(&format!("run --protocol circlescape --seed 7 --faults chaos {options}"));
        json(run.current_dir(&folder), 0)["digest"].clone()
    };
    assert_eq!(run("--trace one --pcap run.pcap --report run.html"), run("--crypto model"));
    run("--trace two");
    let [one, two] = ["one", "two"].map(|name| folder.path().join(name));
    assert_eq!(fs::read(&one).unwrap(), fs::read(two).unwrap());

    let sends = |message: &str| -> Vec<String> {
        let trace = json_lines(&one);
        let sends = trace.iter().filter(|it| it["event"] == "send" && it["message"] == message);
        sends.map(|it| it["hex"].as_str().unwrap().to_owned()).collect()
    };
    for (message, is_clear) in [("INITIATION", true), ("ACK", false), ("LOGIN_REPLY", false)] {
        assert!(!sends(message).is_empty());
        assert!(sends(message).iter().all(|hex| hex.contains("f09fa691") == is_clear), "{message}");
    }
    let shown = stdout(sim("trace --fields").arg(&one), 0);
    assert!(shown.contains("Sec-WebSocket-Accept") && shown.contains("\"generator\":\"2\""));
}

#[test]
fn a_huge_request_in_a_split_stream_is_read_and_refused() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = "format = 1\nprotocol = 'circlescape'\nseed = 1\nplayers = 1\n\
                    [[fault]]\nkind = 'split'\n[[fault]]\nkind = 'huge-signup'\nhost = 'client0'\n";
    fs::write(folder.path().join("huge.toml"), scenario).unwrap();
    let report = json(sim("run huge.toml").current_dir(&folder), 0);
    let client = json!({ "host": "client0", "logins": 2, "refusals": 1, "failed_visits": 0, "gave_up": false });
    assert_eq!(report["clients"], json!([client]));
}

#[test]
fn a_flag_of_another_protocol_is_refused() {
    let error = complaint(&mut sim("run --protocol circlescape --topology ring"));
    assert!(error.contains("--topology does not apply to circlescape"), "{error}");
}

#[test]
fn a_trace_has_the_fields_of_enciphered_frames_and_one_player_is_enough() {
    let folder = tempfile::tempdir().unwrap();
    let run =
        |line: &str| crate::support::stdout(crate::support::sim(line).current_dir(&folder), 0);
    run("run --protocol circlescape --players 1 --seed 1 --faults none --trace t.jsonl");
    let text = run("trace t.jsonl --fields --message STATUS_UPDATE,LOGIN");
    assert!(
        text.contains("\"servers\"")
            && text.contains("\"username\":\"client0\"")
            && !text.contains("error"),
        "{text}"
    );
}
