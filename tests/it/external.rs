//! External bots, played by small shell scripts.

#![cfg(unix)]

use std::fs;
use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{complaint, json, sim, stdout};

const RUN: &str = "run --seed 1 --crypto model --bots bot.toml,bcts";

/// Offers the piece in hand at every height of a column that differs from process to process.
const PLAY: &str = r#"
    x=$(( (${x:-$$} + 3) % 7 + 1 )); y=0; moves=
    while [ $y -le 20 ]; do
        moves="$moves${moves:+,}{\"location\":{\"type\":\"$piece\",\"orientation\":\"north\",\"x\":$x,\"y\":$y}}"
        y=$((y + 1))
    done
    echo "{\"type\":\"suggestion\",\"moves\":[$moves]}""#;

/// A folder with `bot.toml`, whose bot counts its starts in `starts` and meets `suggest` with `answer`.
fn bot(answer: &str, settings: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    let script = format!(
        r#"echo >> starts
        echo '{{"type":"info","name":"Script","version":"7"}}'
        while read -r line; do
            case $line in
            *'"rules"'*) echo '{{"type":"ready"}}' ;;
            *'"start"'*) echo "$line" >> positions; rest=${{line#*'"queue":["'}}; piece=${{rest%%'"'*}} ;;
            *'"play"'*|*'"new_piece"'*) echo "$line" >> updates ;;
            *'"quit"'*) sleep 0.3; echo > saved; exit ;;
            *'"suggest"'*) asked=$((asked + 1)); {answer} ;;
            esac
        done"#
    );
    fs::write(folder.path().join("bot.sh"), script).unwrap();
    let strategy = format!("name = 'script'\nkind = 'tbp'\ncommand = 'sh bot.sh'\n{settings}");
    fs::write(folder.path().join("bot.toml"), strategy).unwrap();
    folder
}

fn starts(folder: &TempDir) -> usize {
    fs::read(folder.path().join("starts")).unwrap_or_default().len()
}

fn player<'a>(report: &'a Value, host: &str) -> &'a Value {
    let players = report["games"][0]["players"].as_array().unwrap();
    players.iter().find(|player| player["host"] == host).unwrap()
}

/// Runs `line`, and checks that the saved scenario repeats it with no bot.
fn run_and_replay(folder: &TempDir, line: &str) -> Value {
    let report = json(sim(line).args(["--save", "saved.toml"]).current_dir(folder), 0);
    let before = starts(folder);
    let replayed = json(sim("replay saved.toml").current_dir(folder), 0);
    assert_eq!((&replayed["digest"], &replayed["games"]), (&report["digest"], &report["games"]));
    assert_eq!(starts(folder), before);
    report
}

fn assert_forfeits(answer: &str, settings: &str, message: &str) {
    let report = run_and_replay(&bot(answer, settings), RUN);
    let (loser, winner) = (player(&report, "bot0"), player(&report, "bot1"));
    assert!(loser["forfeit"].as_str().unwrap().contains(message), "{loser}");
    assert_eq!((&loser["out_reason"], &winner["rank"]), (&"left".into(), &1.into()));
    assert!(report["timeline"].to_string().contains("bot0 forfeits in round"));
}

fn suggest(piece: &str, x: i64, y: i64) -> String {
    let location = format!(r#"{{"type":"'{piece}'","orientation":"north","x":{x},"y":{y}}}"#);
    format!(r#"echo '{{"type":"suggestion","moves":[{{"location":{location}}}]}}'"#)
}

#[test]
fn a_bot_plays_until_it_tops_out_and_the_reference_does_not_ask_it_again() {
    let folder = bot(PLAY, "");
    let report = run_and_replay(&folder, RUN);
    assert_eq!(report["games"][0]["outcome"], "agreed");
    assert_eq!(player(&report, "bot0")["out_reason"], "topped-out");
    assert_eq!(starts(&folder), 1, "the process that showed that it starts also plays");
}

#[test]
fn a_bot_is_told_the_board_the_queue_and_what_the_bag_still_holds() {
    let folder = bot(PLAY, "");
    stdout(sim(RUN).current_dir(&folder), 0);
    let positions = crate::support::json_lines(&folder.path().join("positions"));
    let list = |value: &Value| value.as_array().unwrap().clone();
    assert_eq!(list(&positions[0]["board"]).len(), 40);
    assert_eq!(
        positions[1]["board"]
            .to_string()
            .matches(positions[0]["queue"][0].as_str().unwrap())
            .count(),
        4
    );
    for (placed, pair) in positions.windows(2).enumerate() {
        let bag = list(&pair[0]["randomizer"]["bag_state"]);
        assert_eq!(list(&pair[0]["queue"])[1..], list(&pair[1]["queue"])[..5]);
        assert_eq!(bag.len(), 7 - (placed + 6) % 7);
        assert!(bag.contains(&pair[1]["queue"][5]));
    }
}

#[test]
fn several_seats_and_games_replay_under_faults() {
    let folder = bot(PLAY, "");
    let scenario = "games = 2\nplayers = 4\nsudden_death = 30\nbots = ['bot.toml', 'bcts']";
    fs::write(folder.path().join("s.toml"), scenario).unwrap();
    for seed in 0..4 {
        let line = format!("run s.toml --seed {seed} --faults chaos --crypto model");
        run_and_replay(&folder, &format!("{line} --allow-programs"));
    }
}

#[test]
fn a_bot_with_no_move_yet_is_asked_again() {
    let none = r#"echo '{"type":"suggestion","moves":[]}'"#;
    let folder = bot(&format!("if [ $((asked % 3)) != 0 ]; then {none}; else {PLAY}; fi"), "");
    let report = json(sim(RUN).current_dir(&folder), 0);
    assert_eq!(player(&report, "bot0")["out_reason"], "topped-out");
    assert_forfeits(none, "timeout = '1s'", "no move within 1s");
}

#[test]
fn holding_needs_the_rule() {
    let hold = format!(r#"piece=${{rest#*'","'}}; piece=${{piece%%'"'*}}; {PLAY}"#);
    assert_forfeits(&hold, "", "holding needs --hold");
    let folder = bot(&format!("if [ $asked = 1 ]; then {hold}; else {PLAY}; fi"), "");
    let report = run_and_replay(&folder, &format!("{RUN} --hold"));
    assert_eq!(player(&report, "bot0")["out_reason"], "topped-out");
    let positions = crate::support::json_lines(&folder.path().join("positions"));
    assert_eq!(positions[1]["hold"], positions[0]["queue"][0]);
    assert_eq!(positions[1]["queue"][0], positions[0]["queue"][2]);
}

#[test]
fn a_crash_forfeits_with_the_end_of_stderr() {
    let crash = "head -c 5000000 /dev/zero | tr '\\0' x >&2; echo ' out of ideas' >&2; exit 7";
    let answer = format!("if [ $asked = 5 ]; then {crash}; fi; {PLAY}");
    assert_forfeits(&answer, "", "xx out of ideas");
    assert_forfeits("exit 7", "", "exit status: 7");
}

#[test]
fn every_kind_of_benchmark_reports_a_forfeit_with_its_reason() {
    let folder = bot("exit 7", "");
    for setting in ["", "--solo", "--network healed-partition"] {
        let line = format!("bench --seed 1 --games 2 --bots bot.toml,random {setting}");
        let text = stdout(sim(&line).current_dir(&folder), 1);
        assert!(text.contains("script forfeited 2 games") && text.contains("No verdict"), "{text}");
        assert!(text.contains("exit status: 7"), "{text}");
    }
}

#[test]
fn forfeits_stop_a_match_early_with_no_verdict_and_their_evidence_is_kept() {
    let folder = bot("echo out of ideas >&2; exit 7", "");
    let result = json(
        sim("bench --seed 1 --bots bot.toml,random --sprt --save games").current_dir(&folder),
        1,
    );
    assert!(result["games"].as_u64() < Some(10) && result["bots"][0]["elo"].is_null());
    assert_eq!(result["sprt"]["decision"], "undecided");
    assert!(result["no_verdict"].as_str().unwrap().contains("exit status: 7"));
    let log = fs::read_to_string(folder.path().join("games/000001-script-vs-random.log")).unwrap();
    assert!(log.contains(r#"> {"type":"suggest""#) && log.contains("out of ideas"), "{log}");
    assert!(stdout(sim("replay games").current_dir(&folder), 0).contains("script forfeits"));
}

#[test]
fn one_process_plays_a_whole_match_is_told_its_moves_and_may_save_at_the_end() {
    let folder = bot(PLAY, "");
    let result =
        json(sim("bench --seed 1 --bots bcts,bot.toml --games 4 --jobs 1").current_dir(&folder), 0);
    assert_eq!([&result["bots"][1]["program"], &result["bots"][1]["version"]], ["Script", "7"]);
    assert_eq!((starts(&folder), folder.path().join("saved").exists()), (1, true));
    let updates = crate::support::json_lines(&folder.path().join("updates"));
    assert_eq!([&updates[0]["type"], &updates[1]["type"]], ["play", "new_piece"]);
}

#[test]
fn a_bot_that_sees_no_move_at_the_top_resigns() {
    let at_the_top = r#"tail -n 1 positions | cut -d '[' -f 22 | grep -q '"[A-Z]"'"#;
    let none = r#"echo '{"type":"suggestion","moves":[]}'"#;
    let folder = bot(&format!("if {at_the_top}; then {none}; else {PLAY}; fi"), "");
    let line =
        "bench --seed 1 --rules guideline --bots bcts,bot.toml --games 2 --jobs 1 --save games";
    let result = json(sim(line).current_dir(&folder), 0);
    assert_eq!([&result["bots"][1]["losses"], &result["bots"][1]["forfeits"]], [2, 0]);
    assert!(stdout(sim("replay games").current_dir(&folder), 0).contains("resigns"));
}

#[test]
fn a_move_after_the_clock_loses_on_time() {
    let folder = bot("sleep 60", "");
    let result = json(
        sim("bench --seed 1 --bots bcts,bot.toml --games 2 --clock 50ms").current_dir(&folder),
        0,
    );
    let slow = &result["bots"][1];
    assert_eq!(
        [&slow["losses"], &slow["time_losses"], &slow["forfeits"], &slow["clock_ms"]],
        [2, 2, 0, 50]
    );
}

#[test]
fn a_malformed_move_is_passed_over_and_a_float_may_be_a_whole_number() {
    let answer = PLAY
        .replace("y=0; moves=", r#"y=0; moves='7,{"location":null}'"#)
        .replace(":$y}", ":$y.0}");
    let folder = bot(&answer, "");
    let report = json(sim(RUN).current_dir(&folder), 0);
    assert_eq!(player(&report, "bot0")["out_reason"], "topped-out");
}

#[test]
fn a_hang_forfeits() {
    assert_forfeits("sleep 60", "timeout = '1s'", "no move within 1s");
}

#[test]
fn a_flood_forfeits() {
    assert_forfeits(r#"yes '{"type":"chatter"}'"#, "", "over 1000 messages");
    assert_forfeits("cat /dev/zero", "", "a line of over 256 KiB");
}

#[test]
fn nonsense_forfeits() {
    assert_forfeits("echo thinking", "", "`thinking`, which is no message");
    assert_forfeits(r#"echo '{"type":"ready"}'"#, "", "`ready` where `suggestion` was due");
}

#[test]
fn an_illegal_move_forfeits() {
    assert_forfeits(&suggest("$piece", 4, 9), "", "rests on nothing");
    assert_forfeits(&suggest("$piece", i32::MIN.into(), 0), "", "off the board");
    assert_forfeits(&suggest("Q", 4, 0), "", "no such piece");
}

#[test]
fn a_bot_that_cannot_start_is_bad_input() {
    let refusal = |bot: &str| complaint(sim("run --bots").arg(bot));
    assert!(refusal("tbp:./no-such-bot").contains("`./no-such-bot` cannot start"));
    assert!(refusal("tbp:sh -c 'echo broken >&2'").contains("its stderr ends: broken"));
    assert!(refusal("tbp:").contains("a program and its arguments"));
}

#[test]
fn a_scenario_file_alone_starts_no_program() {
    let folder = bot(PLAY, "");
    let embedded = r#"{ strategy = "name = 'a'\nkind = 'tbp'\ncommand = 'sh bot.sh'" }"#;
    for entry in ["'tbp:sh bot.sh'", "'bot.toml'", embedded] {
        fs::write(folder.path().join("s.toml"), format!("bots = [{entry}, 'bcts']")).unwrap();
        let before = starts(&folder);
        for (line, advice) in [
            ("run s.toml", "--allow-programs"),
            ("replay s.toml", "--allow-programs"),
            ("explore s.toml --allow-programs", "explore needs runs that repeat"),
            ("explore --bots bot.toml", "explore needs runs that repeat"),
            ("shrink s.toml", "shrink needs runs that repeat"),
        ] {
            assert!(complaint(sim(line).current_dir(&folder)).contains(advice), "{line}");
        }
        assert_eq!(starts(&folder), before);
        stdout(sim("replay s.toml --crypto model --allow-programs").current_dir(&folder), 0);
        assert!(starts(&folder) > before);
    }
}

/// The grandchild holds a named pipe open, so the pipe ends when it does. One that was left behind
/// would write `alive` first.
#[test]
fn no_grandchild_outlives_a_forfeit_or_an_interrupt() {
    for (timeout, signal) in [("1s", None), ("60s", Some("INT")), ("60s", Some("KILL"))] {
        let answer = "(printf 1; sleep 20; echo alive) > pipe & wait";
        let folder = bot(answer, &format!("timeout = '{timeout}'"));
        let pipe = folder.path().join("pipe");
        assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        let mut run = Command::new(env!("CARGO_BIN_EXE_mindtris-sim"));
        let run = run.args(RUN.split(' ')).current_dir(&folder).stdout(Stdio::null());
        let mut run = run.spawn().unwrap();
        let mut pipe = fs::File::open(pipe).unwrap();
        pipe.read_exact(&mut [0]).unwrap();
        if let Some(signal) = signal {
            // A test that runs in the background ignores SIGINT, and so do its children.
            let kill = format!("kill -s {signal} {0}; kill -s TERM {0}", run.id());
            Command::new("sh").args(["-c", &kill]).status().unwrap();
        }
        assert_eq!(run.wait().unwrap().success(), signal.is_none());
        assert_eq!(std::io::read_to_string(pipe).unwrap(), "");
    }
}

#[test]
#[ignore = "needs python3"]
fn needs_python_the_example_bot_beats_random() {
    let mut run = sim("run --seed 1 --crypto model --bots bots/example.toml,random,bcts");
    let report = json(run.current_dir(env!("CARGO_MANIFEST_DIR")), 0);
    let example = player(&report, "bot0");
    assert!(example["forfeit"].is_null() && example["score"].as_u64() > Some(20), "{example}");
    assert_eq!(player(&report, "bot1")["rank"], 3);
}
