//! Whole matches in revision 1.1.0.1.

use serde_json::json;

use crate::support::{complaint, json, sim, stdout};

/// A short match, in a folder of its own.
fn with_scenario(keys: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("old.toml"), format!("format = 1\nsudden_death = 0\n{keys}"))
        .unwrap();
    folder
}

#[test]
fn each_topology_agrees_with_one_digest_in_real_and_model_crypto() {
    let folder = with_scenario("revision = '1.1.0.1'\nlobby_password = 'Open+sesame1'");
    for topology in ["mesh", "ring", "star", "tree"] {
        let [real, model] = ["real", "model"].map(|crypto| {
            let line = format!("run old.toml --seed 7 --topology {topology} --crypto {crypto}");
            json(sim(&line).current_dir(&folder), 0)
        });
        assert_eq!(real["games"][0]["outcome"], "agreed", "{topology}");
        assert_eq!(real["digest"], model["digest"], "{topology}");
        assert_eq!(real["messages"]["JOIN_LOBBY"], 4);
        assert!(real["messages"]["HELLO_FROM_PEER"].is_u64());
    }
}

#[test]
fn a_saved_scenario_and_a_trace_keep_their_revision() {
    let folder = with_scenario("");
    let run = |line: &str| json(sim(line).current_dir(&folder), 0)["digest"].clone();
    let digest = run(
        "run old.toml --seed 1 --crypto model --revision 1.1.0.1 --save saved.toml --trace t.jsonl",
    );
    assert_eq!(run("run saved.toml"), digest);
    let lines = stdout(sim("trace t.jsonl --fields").current_dir(&folder), 0);
    assert!(lines.contains("encrypted_user_info") && !lines.contains("\"error\""));
}

#[test]
fn a_lobby_password_must_follow_the_rule_of_the_revision() {
    for password in ["open-sesame".to_owned(), format!("Aa1+{}", "x".repeat(82))] {
        let folder = with_scenario(&format!("lobby_password = '{password}'"));
        let error = complaint(sim("run old.toml --revision 1.1.0.1").current_dir(&folder));
        assert!(error.contains("6 to 85 ASCII characters, with a digit"), "{error}");
    }
}

#[test]
fn coverage_misses_nothing_of_the_other_revision() {
    for (revision, foreign) in [("1.1.0.1", "CONNECTION_REQUEST"), ("1.2.0.1", "HELLO_FROM_PEER")] {
        let folder = tempfile::tempdir().unwrap();
        let result = json(
            sim(&format!("explore --seeds 0..10 --revision {revision}")).current_dir(&folder),
            0,
        );
        assert_eq!(result["violations"], json!([]));
        let coverage = result["coverage"].to_string();
        assert!(coverage.contains("CHAT_SEND") && !coverage.contains(foreign), "{coverage}");
    }
}
