//! The guideline rules, through the commands.

use std::fs;

use crate::support::{complaint, json, sim, stdout};

#[test]
fn a_delay_never_changes_a_game() {
    let folder = tempfile::tempdir().unwrap();
    let players = |fault: &str| {
        fs::write(
            folder.path().join("s.toml"),
            format!("rules = 'guideline'\nbots = 'spin,bcts,dt-10'\nsudden_death = 150\n{fault}"),
        )
        .unwrap();
        json(sim("run s.toml --seed 3 --crypto model").current_dir(&folder), 0)["games"][0]["players"].clone()
    };
    let delayed =
        "[[fault]]\nkind = 'partition'\nhost = 'bot1'\nafter = 'BEGIN_GAME'\nat = '6s'\nfor = '4s'";
    assert_eq!(players("faults = 'none'"), players(delayed));
}

#[test]
fn a_search_violates_nothing() {
    json(&mut sim("explore --rules guideline --seeds 60"), 0);
}

#[test]
fn a_table_needs_the_rules_and_the_right_length() {
    let folder = tempfile::tempdir().unwrap();
    for (text, hint) in [
        ("[guideline]\ndelay = 1", "need `rules"),
        ("rules = 'guideline'\n[guideline]\nclears = [1]", "a list of 4"),
    ] {
        fs::write(folder.path().join("s.toml"), text).unwrap();
        assert!(complaint(sim("run s.toml").current_dir(&folder)).contains(hint), "{text}");
    }
}

#[test]
fn the_built_in_bot_outattacks_a_classic_one_and_its_games_replay() {
    let folder = tempfile::tempdir().unwrap();
    let result = json(
        sim("bench --rules guideline --seed 1 --bots spin,bcts --games 2 --save games")
            .current_dir(&folder),
        0,
    );
    assert_eq!([&result["bots"][0]["name"], &result["rules"]], ["spin", "guideline"]);
    assert!(result["bots"][0]["rows_per_piece"].as_f64() > Some(0.4));
    let game = folder.path().join("games/000002-bcts-vs-spin.toml");
    assert_eq!(
        json(sim("replay --report game.html").arg(&game).current_dir(&folder), 0)["winner"],
        "spin"
    );
    assert!(fs::read_to_string(folder.path().join("game.html")).unwrap().contains("spin wins"));
    fs::write(&game, fs::read_to_string(&game).unwrap().replace("0-1", "1-0")).unwrap();
    assert!(stdout(sim("replay").arg(&game), 3).contains("the file has: bcts wins"));
}
