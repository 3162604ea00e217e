//! Hostile faults, cues within a frame, quirks, ids, and the preset that draws them.

use std::collections::BTreeSet;
use std::path::Path;

use bytes::Bytes;
use mindtris_sim::dgmt::wire::{Frame, Revision};
use serde_json::{Value, json};

use crate::support::{complaint, json, json_lines, sim, stdout};

const SHORT: &str = "crypto = 'model'\nseed = 1\nplayers = 3\nsudden_death = 30\n";

struct Played {
    report: Value,
    trace: Vec<Value>,
}

fn write(folder: &Path, rest: &str) {
    std::fs::write(folder.join("s.toml"), format!("{SHORT}{rest}")).unwrap();
}

/// A short match, which must violate nothing.
fn play(rest: &str) -> Played {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), rest);
    let report = json(sim("run s.toml --wire direct --trace t.jsonl").current_dir(&folder), 0);
    Played { report, trace: json_lines(&folder.path().join("t.jsonl")) }
}

fn fault(keys: &str) -> String {
    format!("[[fault]]\n{}\n", keys.replace("; ", "\n"))
}

fn bytes(send: &Value) -> Bytes {
    hex::decode(send["hex"].as_str().unwrap()).unwrap().into()
}

impl Played {
    fn sends(&self, from: &str, to: &str, message: &str) -> Vec<&Value> {
        let is_it = |event: &&Value| {
            event["event"] == "send"
                && event["from"] == from
                && event["to"] == to
                && event["message"] == message
        };
        self.trace.iter().filter(is_it).collect()
    }

    fn field(&self, [from, to]: [&str; 2], message: &str, field: &str) -> Vec<Value> {
        self.sends(from, to, message)
            .iter()
            .map(|event| Frame::decode(&bytes(event)).unwrap().fields()[field].clone())
            .collect()
    }

    fn tells(&self, text: &str) -> bool {
        self.trace.iter().any(|event| event.to_string().contains(text))
    }

    fn outcome(&self) -> &str {
        self.report["games"][0]["outcome"].as_str().unwrap()
    }
}

#[test]
fn a_host_can_send_every_message_of_either_revision() {
    for &revision in Revision::ALL {
        for message in Frame::names_in(revision) {
            let send = fault(&format!(
                "kind = 'send'; between = ['bot1', 'bot2']; message = '{message}'; after = 'BEGIN_GAME'"
            ));
            let played = play(&format!("revision = '{revision}'\n{send}"));
            let start = played.report["faults"][0]["start_ms"].as_u64().unwrap();
            let sent = played.sends("bot1", "bot2", message);
            let sent = sent
                .iter()
                .find(|event| event["t_ms"] == start)
                .unwrap_or_else(|| panic!("{revision} {message}"));
            assert_eq!(Frame::decode_as(&bytes(sent), revision).unwrap().name(), message);
        }
    }
}

#[test]
fn a_request_before_login_costs_its_sender_the_connection() {
    let played = play(&fault(
        "kind = 'send'; host = 'bot1'; message = 'GET_LOBBY_LIST'; after = 'HELLO_FROM_CLIENT'; from = 'bot1'",
    ));
    assert!(played.tells("out-of-state"));
    assert_eq!(
        (played.sends("bot1", "server", "HELLO_FROM_CLIENT").len(), played.outcome()),
        (2, "agreed")
    );
}

#[test]
fn a_frame_is_dropped_doubled_delayed_or_replayed_for_its_receivers_alone() {
    let rounds = |deed: &str| {
        let played = play(&fault(&format!(
            "{deed}; between = ['bot0', 'bot1']; message = 'ROUND'; after = 'ROUND'; from = 'bot0'; nth = 2"
        )));
        assert_eq!(played.field(["bot0", "bot2"], "ROUND", "round")[..5], [0, 1, 2, 3, 4]);
        played.field(["bot0", "bot1"], "ROUND", "round")[..5].to_vec()
    };
    assert_eq!(rounds("kind = 'drop'; times = 2"), [0, 3, 4, 5, 6]);
    assert_eq!(rounds("kind = 'double'"), [0, 1, 1, 2, 3]);
    assert_eq!(rounds("kind = 'delay'; extra = '250ms'"), [0, 2, 3, 1, 4]);
    let replayed = rounds("kind = 'replay'");
    assert!(replayed[1].as_u64() <= Some(1) && replayed[2..] == [1, 2, 3], "{replayed:?}");
}

#[test]
fn each_change_does_what_it_says() {
    for (change, size) in [("one-more", 4), ("one-less", 2), ("zero", 0), ("limit", 255)] {
        let played = play(&fault(&format!(
            "kind = 'alter'; host = 'bot0'; message = 'CREATE_LOBBY'; field = 'max_players'; change = '{change}'"
        )));
        assert_eq!(played.field(["bot0", "server"], "CREATE_LOBBY", "max_players")[0], size);
    }
    let played = play(&fault(
        "kind = 'alter'; host = 'bot1'; message = 'CREATE_USER'; field = 'email'; change = 'limit'",
    ));
    assert_eq!(
        played.field(["bot1", "server"], "CREATE_USER", "email")[0].as_str().unwrap().len(),
        320
    );
}

#[test]
fn a_password_is_changed_within_its_ciphertext() {
    let answers: BTreeSet<String> = (0..12)
        .map(|variant| {
            let keys = "kind = 'alter'; host = 'bot1'; message = 'CREATE_USER'; field = 'encrypted_password'";
            let played = play(&fault(&format!("{keys}; change = 'one-less'; variant = {variant}")));
            played.field(["server", "bot1"], "USER_CREATION", "answer")[0].to_string()
        })
        .collect();
    // A ciphertext that was merely changed would not decrypt, and never be taken.
    assert_eq!(answers.len(), 2, "{answers:?}");
}

#[test]
fn an_altered_round_is_signed_again_and_so_proves_a_fork_with_real_crypto_too() {
    let folder = tempfile::tempdir().unwrap();
    write(
        folder.path(),
        &fault(
            "kind = 'alter'; between = ['bot0', 'bot1']; message = 'ROUND'; field = 'time_ms'; times = 20",
        ),
    );
    let [model, real] = ["model", "real"]
        .map(|crypto| json(sim(&format!("run s.toml --crypto {crypto}")).current_dir(&folder), 0));
    assert_eq!(model["digest"], real["digest"]);
    assert!(real.to_string().contains("it signed two different rounds"), "{real}");
}

#[test]
fn a_fault_strikes_within_a_frame() {
    let torn = |kind: &str| {
        let played = play(&fault(&format!(
            "{kind}; between = ['bot1', 'server']; after = 'LOGIN'; from = 'bot1'; byte = 9"
        )));
        let read = played.trace.iter().filter(|it| {
            it["event"] == "receive" && it["from"] == "bot1" && it["message"] == "LOGIN"
        });
        let read: Vec<u64> = read.map(|event| event["t_ms"].as_u64().unwrap()).collect();
        (played.sends("bot1", "server", "LOGIN").len(), read)
    };
    let (sent, read) = torn("kind = 'reset'");
    assert_eq!((sent, read.len()), (2, 1));
    let (sent, read) = torn("kind = 'cut'; for = '2s'");
    assert!(sent == 1 && read[0] > 2000, "{read:?}");
}

#[test]
fn a_fault_can_follow_a_rare_branch() {
    assert!(stdout(&mut sim("list cues"), 0).contains("later-member-dialled"));
    let played = play(
        &(fault("kind = 'firewall'; host = 'bot2'")
            + &fault("kind = 'split'; after = 'later-member-dialled'")),
    );
    assert!(played.report["faults"][1]["start_ms"].as_u64() > Some(4000));
}

#[test]
fn no_quirk_of_pieces_or_lists_changes_a_result() {
    let (fast, pair) = ("pace = 50\n", ["server", "bot1"]);
    let plain = play(&format!("{fast}faults = 'none'"));
    let batches = |played: &Played| {
        played
            .sends("server", "bot1", "NEW_PIECES")
            .iter()
            .map(|it| (it["t_ms"].clone(), it["hex"].clone()))
            .collect::<Vec<_>>()
    };
    assert!(plain.field(pair, "NEW_PIECES", "offset").len() > 2);
    for quirk in
        ["early-pieces", "late-pieces", "odd-batches", "ignored-requests", "shuffled-lists"]
    {
        let played =
            play(&format!("{fast}{}", fault(&format!("kind = '{quirk}'; host = 'server'"))));
        assert_eq!(
            played.report["games"][0]["players"], plain.report["games"][0]["players"],
            "{quirk}"
        );
        assert_eq!(batches(&played) == batches(&plain), quirk == "shuffled-lists", "{quirk}");
    }
}

#[test]
fn bots_get_their_game_once_the_store_has_recovered() {
    let failing = play(&fault("kind = 'failing-store'; host = 'server'; for = '10s'"));
    assert!(failing.tells("store-failed") && failing.outcome() == "agreed");
    let slow = play(&fault("kind = 'slow-store'; host = 'server'; for = '10s'"));
    assert!(
        slow.sends("server", "bot0", "LOAD_GAME")[0]["t_ms"].as_u64() > Some(4000)
            && slow.outcome() == "agreed"
    );
}

#[test]
fn ids_wrap_and_are_reused() {
    let played =
        play("games = 2\nfirst_lobby_id = 4294967295\nfirst_peer_id = 255\nfaults = 'none'");
    assert_eq!(played.field(["server", "bot0"], "LOBBY_CREATION", "lobby_id"), [u32::MAX, 1]);
    assert_eq!(played.field(["server", "bot0"], "UPDATE_CLIENT_STATUS", "peer_id")[..2], [255, 1]);
    let played = play("games = 2\nreuse_ids = true\nfaults = 'none'");
    assert_eq!(played.field(["server", "bot0"], "LOBBY_CREATION", "lobby_id"), [1, 1]);
}

#[test]
fn mistakes_in_these_faults_name_their_cause() {
    let folder = tempfile::tempdir().unwrap();
    for (keys, cause) in [
        ("kind = 'send'; host = 'bot0'", "message"),
        ("kind = 'drop'; message = 'ROUND'", "needs `host` or `between`"),
        (
            "kind = 'drop'; message = 'ROUND'; between = [['bot0', 'bot1'], ['bot2']]",
            "the one host that does it",
        ),
        ("kind = 'alter'; host = 'bot0'; message = 'ROUND'; field = 'rund'", "`round`"),
        ("kind = 'alter'; host = 'bot0'; message = 'START_GAME'", "no field to alter"),
        ("kind = 'slow-store'; host = 'bot0'", "needs `host = \"server\"`"),
        ("kind = 'reset'; after = 'stalled'; byte = 3", "`after` to name a message"),
        ("kind = 'reset'; after = 'ROUND'; byte = 3; at = '1s'", "remove `at`"),
    ] {
        write(folder.path(), &fault(keys));
        let said = complaint(sim("run s.toml").current_dir(&folder));
        assert!(said.contains(cause), "{said}");
    }
    assert!(
        complaint(&mut sim("explore --faults swarm --fault-kinds alter")).contains("--faults deep")
    );
}

#[test]
fn what_deep_draws_is_saved_whole() {
    let (folder, mut kinds) = (tempfile::tempdir().unwrap(), BTreeSet::new());
    for seed in 0..25 {
        let line = format!(
            "run --faults deep --crypto model --wire direct --seed {seed} --save {seed}.toml"
        );
        let report = json(sim(&line).current_dir(&folder), 0);
        kinds.extend(
            report["faults"].as_array().unwrap().iter().map(|fault| fault["kind"].to_string()),
        );
    }
    stdout(sim("replay . --wire direct").current_dir(&folder), 0);
    assert!(kinds.contains("\"alter\"") && kinds.contains("\"send\""), "{kinds:?}");
}

#[test]
fn coverage_says_which_message_never_came_in_which_state() {
    let by_state = |kinds: &str| {
        let result =
            json(&mut sim(&format!("explore --seeds 0..12 --players 2 --fault-kinds {kinds}")), 0);
        result["coverage"]
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["group"] == "messages by state")
            .unwrap()
            .clone()
    };
    let calm = by_state("split");
    assert_eq!(calm["reached"]["LOGIN before login"], 12);
    assert!(calm["never"].as_array().unwrap().contains(&json!("START_GAME before login")));
}

#[test]
fn healthy_nodes_pass_where_events_cross_within_a_tick() {
    for flags in ["swarm --seed 1298", "swarm --seed 13293", "chaos --seed 291"] {
        stdout(&mut sim(&format!("run --crypto model --wire direct --faults {flags}")), 0);
    }
    play(&fault("kind = 'double'; host = 'bot1'; message = 'CONNECTION_ACCEPTED'"));
    play(&format!(
        "pace = 50\n{}{}",
        fault("kind = 'early-pieces'; host = 'server'"),
        fault("kind = 'odd-batches'; host = 'server'")
    ));
}

/// Each file says what it guards. Its `shows` lines are events that the run must still come to, in order.
#[test]
fn the_runs_that_a_judge_could_mistake_are_clean_and_still_get_there() {
    let trace = tempfile::NamedTempFile::new().unwrap();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/false-alarms");
    for path in std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().path()) {
        stdout(
            sim("run --wire direct --crypto model").arg(&path).arg("--trace").arg(trace.path()),
            0,
        );
        let (text, events) =
            (std::fs::read_to_string(&path).unwrap(), stdout(sim("trace").arg(trace.path()), 0));
        let due: Vec<&str> = text.lines().filter_map(|it| it.strip_prefix("# shows: ")).collect();
        let mut events = events.lines();
        let missed = due.iter().find(|due| !events.any(|event| event.contains(**due)));
        assert_eq!((missed, due.is_empty()), (None, false), "{}", path.display());
    }
}
