//! The `run` and `list` commands.

use crate::support::{complaint, json, json_lines, sim, stdout};

#[test]
fn one_seed_gives_the_same_bytes_in_separate_processes_with_or_without_logs() {
    let folder = tempfile::tempdir().unwrap();
    let run = |name: &str, log: &str| {
        let mut command = sim("run --seed 42 --players 2 --bots random --trace");
        let text = stdout(command.arg(folder.path().join(name)).env("RUST_LOG", log), 0);
        (text, std::fs::read(folder.path().join(name)).unwrap())
    };
    assert!(run("quiet", "") == run("loud", "trace"));
}

#[test]
fn real_and_model_crypto_give_one_digest_and_say_which_they_are() {
    let real = json(&mut sim("run --seed 42"), 0);
    let model = json(&mut sim("run --seed 42 --crypto model"), 0);
    assert_eq!((&real["crypto"], &model["crypto"]), (&"real".into(), &"model".into()));
    assert_eq!((&real["digest"], &real["games"]), (&model["digest"], &model["games"]));
    assert_eq!(real["games"][0]["outcome"], "agreed");
    assert_eq!(real["faults"][0]["kind"], "partition");
    assert!(stdout(&mut sim("run --seed 42 --crypto model"), 0).contains("model crypto"));
}

#[test]
fn different_seeds_give_different_games() {
    let [one, other] =
        [1, 2].map(|seed| json(&mut sim(&format!("run --crypto model --seed {seed}")), 0));
    assert_ne!(one["digest"], other["digest"]);
    assert_ne!(one["games"][0]["players"], other["games"][0]["players"]);
}

#[test]
fn the_printed_command_repeats_a_run_with_a_drawn_seed() {
    let first = stdout(&mut sim("run --crypto model --bots BCTS,random,random --topology Star"), 0);
    let (_, command) = first.split_once("repeat  mindtris-sim ").unwrap();
    assert_eq!(stdout(&mut sim(command), 0), first);
}

#[test]
fn the_trace_holds_every_frame_that_the_report_counts() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.jsonl");
    let report = json(sim("run --seed 1 --crypto model --bots random --trace").arg(&path), 0);
    let trace = json_lines(&path);
    assert!(trace.is_sorted_by_key(|event| event["t_ms"].as_u64().unwrap()));
    let sends: Vec<_> = trace.iter().filter(|event| event["event"] == "send").collect();
    for (message, count) in report["messages"].as_object().unwrap() {
        assert_eq!(
            *count,
            sends.iter().filter(|event| event["message"] == **message).count(),
            "{message}"
        );
    }
    let hex: String =
        sends.iter().map(|event| format!("{}\n", event["hex"].as_str().unwrap())).collect();
    for (line, event) in stdout(sim("decode").write_stdin(hex), 0).lines().zip(&sends) {
        assert_eq!(
            serde_json::from_str::<serde_json::Value>(line).unwrap()["message"],
            event["message"]
        );
    }
}

#[test]
fn logs_carry_simulated_time_and_host() {
    let mut command = sim("run --seed 1 --crypto model --bots random");
    let output = command.env("RUST_LOG", "info").output().unwrap();
    let logs = String::from_utf8(output.stderr).unwrap();
    let line = logs.lines().find(|line| line.contains("bot1 registered")).unwrap();
    let words: Vec<&str> = line.split_whitespace().collect();
    assert!(
        words[0].starts_with("0.") && words[0].ends_with('s') && words[1] == "server",
        "{line}"
    );
}

#[test]
fn a_bad_flag_says_what_is_allowed() {
    for (flags, hint) in [
        ("--players 1", "2 to 128"),
        ("--players 129", "2 to 128"),
        ("--bots bcst", "bcts"),
        ("--bots bcts,bcts,bcts --players 2", "only 2 players"),
        ("--bots missing.toml", "missing.toml"),
        ("--topology rnig", "ring"),
        ("--faults all", "chaos"),
        ("--crypto none", "model"),
        ("--trace /no/such/folder/t.jsonl", "/no/such/folder/t.jsonl"),
    ] {
        let error = complaint(&mut sim(&format!("run {flags}")));
        assert!(error.contains(hint), "{flags}: {error}");
    }
}

#[test]
fn a_strategy_file_takes_a_seat() {
    let folder = tempfile::tempdir().unwrap();
    let text = include_str!("../../bots/bcts.toml").replace("\"bcts\"", "\"mine\"");
    std::fs::write(folder.path().join("mine.toml"), text).unwrap();
    let report =
        json(sim("run --seed 1 --crypto model --bots mine.toml,random").current_dir(&folder), 0);
    let players = report["games"][0]["players"].as_array().unwrap();
    assert_eq!(players.iter().find(|player| player["rank"] == 1).unwrap()["bot"], "mine");
}

#[test]
fn the_built_in_bots_are_listed() {
    let listed = json(&mut sim("list bots"), 0);
    for name in ["random", "dellacherie", "el-tetris", "bcts", "dt-10", "dt-20"] {
        assert!(
            listed
                .as_array()
                .unwrap()
                .iter()
                .any(|bot| bot["name"] == name && bot["summary"] != ""),
            "{name}"
        );
    }
}
