//! Runs that once went wrong, or were judged wrongly.

use serde_json::{Value, json};

use crate::support::{json, sim, stdout};

fn run(scenario: &str, flags: &str, code: i32) -> Value {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("s.toml"), scenario).unwrap();
    json(
        sim(&format!("run s.toml --crypto model --wire direct {flags}")).current_dir(&folder),
        code,
    )
}

fn story(name: &str) -> Value {
    json(&mut sim(&format!("run {name} --crypto model")), 0)
}

fn games(report: &Value) -> &[Value] {
    report["games"].as_array().unwrap()
}

#[test]
fn no_harmless_fault_or_act_hides_a_missing_defence() {
    let harmless = [
        "kind = 'drift'\nhost = 'server'\npercent = 1",
        "kind = 'drift'\nhost = 'bot0'\npercent = -1",
        "kind = 'split'\nhost = 'server'",
        "kind = 'latency'\nextra = '1ms'",
        "kind = 'bandwidth'\nbytes_per_second = 1000000000\nhost = 'server'",
        "kind = 'loss'\nhost = 'server'\npercent = 1",
        "kind = 'firewall'\nhost = 'server'\nafter = 'LOAD_GAME'\nfor = '1s'",
        "kind = 'pause'\nhost = 'server'\nafter = 'BEGIN_GAME'\nat = '1s'\nfor = '100ms'",
        "kind = 'wrong-lobby'\nhost = 'bot0'",
        "kind = 'bad-signup'\nhost = 'bot1'",
        "kind = 'kick'\nhost = 'bot1'\nafter = 'BEGIN_GAME'",
        "kind = 'restart'\nhost = 'bot1'",
    ];
    for defence in json(&mut sim("list defences"), 0).as_array().unwrap() {
        let name = defence["name"].as_str().unwrap();
        let text =
            std::fs::read_to_string(format!("{}/seeds/{name}.toml", env!("CARGO_MANIFEST_DIR")))
                .unwrap();
        for fault in harmless {
            println!("{name}: {fault}");
            run(&format!("{text}\n[[fault]]\n{fault}"), &format!("--without {name}"), 1);
        }
    }
}

#[test]
fn an_impossible_ranking_is_disputed() {
    let report = story("lone-liar");
    assert_eq!(report["games"][0]["reports"].as_array().unwrap().len(), 1);
    assert!(report["games"][0]["players"].as_array().unwrap().iter().all(|it| it["rank"] == 0));
}

#[test]
fn a_creator_wins_by_kicking_and_the_result_is_said_to_have_no_majority() {
    let report = story("creator-kicks");
    let players = &report["games"][0]["players"];
    assert_eq!((&players[0]["rank"], &players[1]["out_reason"]), (&json!(1), &json!("left")));
    assert_eq!(report["games"][0]["minority"], true);
    assert!(
        stdout(&mut sim("run creator-kicks --crypto model"), 0)
            .contains("no majority of its players")
    );
    let fair = story("creator-kicks --faults none");
    assert_eq!(
        (&fair["games"][0]["players"][0]["rank"], &fair["games"][0]["minority"]),
        (&json!(2), &json!(false))
    );
}

#[test]
fn a_lone_creator_moves_to_a_fuller_lobby() {
    assert_eq!(story("hidden-lobby")["games"][0]["players"].as_array().unwrap().len(), 3);
}

#[test]
fn a_slow_network_costs_no_game() {
    for seed in 0..4 {
        let slow = "players = 2\ngames = 25\nsudden_death = 0\nfaults = 'none'\nlatency = '500ms'\njitter = '450ms'";
        assert_eq!(games(&run(slow, &format!("--seed {seed}"), 0)).len(), 25);
    }
}

#[test]
fn many_games_may_take_more_than_an_hour() {
    let report =
        run("seed = 3\nplayers = 2\ngames = 100\nsudden_death = 320\nfaults = 'none'", "", 0);
    assert!(games(&report).len() == 100 && report["sim_ms"].as_u64() > Some(3_600_000));
}

#[test]
fn a_fast_clock_may_redial_fast_but_not_for_ever() {
    let scenario =
        "seed = 2\nplayers = 2\ntick = '1ms'\nlatency = '2ms'\njitter = '0ms'\nsudden_death = 0
        [[fault]]\nkind = 'drift'\nhost = 'bot0'\npercent = 800
        [[fault]]\nkind = 'one-way'\nbetween = ['bot1', 'server']\nafter = 'JOINED_LOBBY'
        [[fault]]\nkind = 'leave'\nhost = 'bot1'\nafter = 'JOINED_LOBBY'\nat = '40ms'";
    let dials = run(scenario, "", 0)["messages"]["CONNECTION_REQUEST"].as_u64().unwrap();
    assert!((250..500).contains(&dials), "{dials}");
}

#[test]
fn a_game_that_the_time_limit_stops_is_unfinished_and_no_failure() {
    let report = run("seed = 2\nplayers = 2\nfaults = 'none'\ntime_limit = '6s'", "", 0);
    assert_eq!(
        (&report["games"][0]["outcome"], &report["modes"]),
        (&json!("unfinished"), &json!([]))
    );
    assert_eq!(run("seed = 2\nfaults = 'none'\ntime_limit = '1s'", "", 0)["modes"], json!([]));
}
