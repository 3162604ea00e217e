//! The `bench` command.

use serde_json::Value;

use crate::support::{complaint, json, sim, stdout};

const QUICK: &str = "bench --seed 1 --sudden-death 200";

fn bot<'a>(result: &'a Value, name: &str) -> &'a Value {
    result["bots"].as_array().unwrap().iter().find(|bot| bot["name"] == name).unwrap()
}

#[test]
fn a_round_robin_adds_up_and_is_the_same_for_any_jobs() {
    let line = format!("{QUICK} --bots random,bcts,dellacherie --games 19");
    let result = json(&mut sim(&format!("{line} --jobs 1")), 0);
    assert_eq!(json(&mut sim(&format!("{line} --jobs 3")), 0), result);
    assert_eq!(result["games"], 60);
    let random = bot(&result, "random");
    assert_eq!([&random["wins"], &random["losses"], &random["draws"]], [0, 40, 0]);
    assert!(random["elo_high"].as_f64() < bot(&result, "bcts")["elo_low"].as_f64());
    assert!((20.0..=34.0).contains(&bot(&result, "bcts")["nodes_per_piece"].as_f64().unwrap()));
    // Random tops out long before round 200, and the other two never do.
    assert_eq!(result["sudden_death_share"], 0.3333);
}

#[test]
fn swapped_seats_cancel_out_when_a_bot_meets_itself() {
    let result = json(&mut sim(&format!("{QUICK} --bots bcts,bcts --games 40")), 0);
    let (one, other) = (bot(&result, "bcts"), bot(&result, "bcts#2"));
    assert_eq!((&one["wins"], &one["elo"]), (&other["wins"], &0.0.into()));
    assert!(one["wins"].as_u64().unwrap() > 0);
}

#[test]
fn a_sequential_test_stops_as_soon_as_it_is_decided() {
    for (bots, decision) in [("bcts,random", "stronger"), ("random,bcts", "not-stronger")] {
        let result = json(&mut sim(&format!("{QUICK} --bots {bots} --sprt")), 0);
        assert_eq!(result["sprt"]["decision"], decision);
        assert!(result["games"].as_u64().unwrap() < 100);
    }
}

#[test]
fn through_the_network_stalls_and_lost_games_are_counted() {
    let play = |story| {
        json(&mut sim(&format!("bench --seed 1 --bots bcts,dt-10 --games 4 --network {story}")), 0)
    };
    let (healed, crashed) = (play("healed-partition"), play("server-crash"));
    assert_eq!([&healed["network"]["stalls"], &healed["network"]["lost_games"]], [4, 0]);
    assert_eq!(healed["network"]["crypto"], "model");
    assert_eq!([&crashed["network"]["lost_games"], &bot(&crashed, "bcts")["wins"]], [4, 0]);
    assert!(bot(&crashed, "bcts")["elo"].is_null() && bot(&healed, "bcts")["elo"].is_f64());
}

#[test]
fn a_violation_on_the_network_is_saved_for_replay() {
    let folder = tempfile::tempdir().unwrap();
    let flawed = "players = 3\ntopology = 'ring'\nwithout = 'relay-dedup'";
    std::fs::write(folder.path().join("flawed.toml"), flawed).unwrap();
    let line = "bench --seed 1 --bots bcts,dt-10 --games 2 --network flawed.toml";
    let result = json(sim(line).current_dir(&folder), 1);
    let first = &result["network"]["first_violation"];
    let replayed = json(sim("replay").arg(first["file"].as_str().unwrap()).current_dir(&folder), 0);
    assert_eq!(replayed["violations"][0]["detail"], first["detail"]);
}

#[test]
fn a_capped_solo_game_clears_four_lines_for_ten_pieces() {
    let line = "bench --solo --seed 1 --bots bcts,random --games 5 --height 20 --max-pieces 1000";
    let result = json(&mut sim(line), 0);
    let bcts = bot(&result, "bcts");
    assert_eq!([&bcts["pieces"], &bcts["capped"], &bot(&result, "random")["capped"]], [5000, 5, 0]);
    assert!((390.0..=400.0).contains(&bcts["mean_lines"].as_f64().unwrap()));
    assert!(stdout(&mut sim(line), 0).contains("at least"));
}

#[test]
fn a_name_in_csv_is_never_a_formula() {
    let folder = tempfile::tempdir().unwrap();
    let text = include_str!("../../bots/bcts.toml").replace("\"bcts\"", "\"-2.5\"");
    std::fs::write(folder.path().join("odd.toml"), text).unwrap();
    let csv = stdout(
        sim(&format!("{QUICK} --bots odd.toml,random --games 2 --csv")).current_dir(&folder),
        0,
    );
    let lines: Vec<&str> = csv.lines().collect();
    assert!(
        lines[0].starts_with("name,wins,losses,draws,elo,") && lines[1].starts_with("'-2.5,2,0,0,"),
        "{csv}"
    );
}

#[test]
fn bad_bench_flags_say_what_is_allowed() {
    for (flags, hint) in [
        ("--bots bcts", "--solo"),
        ("--bots bcts,dt10x", "dt-10"),
        ("--sprt", "two bots"),
        ("--bots bcts,random --sprt 5,1", "smaller first"),
        ("--solo --height 2", "4 to 24"),
        ("--height 10", "--solo"),
        ("--games 0", "1.."),
    ] {
        let error = complaint(&mut sim(&format!("bench {flags}")));
        assert!(error.contains(hint), "{flags}: {error}");
    }
}

#[test]
fn a_sweep_is_a_bound_above_zero() {
    let line = format!("{QUICK} --bots bcts,random --games 20");
    let result = json(&mut sim(&line), 0);
    assert!(
        bot(&result, "bcts")["elo_low"].as_f64() > Some(0.0)
            && bot(&result, "bcts")["elo_high"].is_null()
    );
    assert_eq!(result["head_to_head"][0]["pairs"].to_string(), "[0,0,0,0,10]");
    assert!(stdout(&mut sim(&line), 0).contains("a sweep, at least +"));
}

#[test]
fn a_gauntlet_plays_only_the_first_bot_s_games_and_unequal_paces_are_pointed_out() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("fast.toml"), "name = 'fast'\nkind = 'random'\npace = 3")
        .unwrap();
    let result = json(
        sim(&format!("{QUICK} --bots fast.toml,bcts,dt-10 --gauntlet --games 4"))
            .current_dir(&folder),
        0,
    );
    assert_eq!(
        [&result["games"], &bot(&result, "fast")["losses"], &bot(&result, "bcts")["wins"]],
        [8, 8, 4]
    );
    assert_eq!([&bot(&result, "fast")["pace"], &bot(&result, "bcts")["pace"]], [3.0, 2.5]);
    assert!(result["unequal_terms"][0].as_str().unwrap().contains("fast 3 pieces a second"));
}
