//! Graveyard from the command line. Bytes and times come from its draft.

use std::fs;

use serde_json::{Value, json};

use crate::support::{complaint, json, json_lines, sim, stdout};

const PIECES: &str = "LVVZZGGSSWWPPPPPPPPPPWWSSGGZZVVL";
const OWNERS: &str = "OOOOOOOOOOOOOOOOPPPPPPPPPPPPPPPP";
const DEFENCES: [(&str, &str); 4] = [
    ("await-echo", "exactly-once"),
    ("linger", "last-move"),
    ("end-on-leave", "two-players"),
    ("watch-silence", "silence"),
];

fn items(array: &Value) -> &[Value] {
    array.as_array().unwrap()
}

/// Section 4.1, with a name that needs padding and a password that fills its field.
fn header(code: char, id: u8) -> String {
    format!("{code}:{id}:{:\0<20}:abcdefghijklmnopqrst", "crypt")
}

fn decode(frames: &str, code: i32) -> Vec<Value> {
    let mut command = sim("decode --protocol graveyard");
    let lines = stdout(command.write_stdin(hex::encode(frames)), code);
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn every_code_of_the_draft_decodes_from_one_line() {
    let with = |id: u8, mut payload: Value| {
        payload["client_id"] = id.into();
        payload["game_name"] = "crypt".into();
        payload["game_password"] = "abcdefghijklmnopqrst".into();
        payload
    };
    let layout = || json!({ "pieces": PIECES, "piece_player": OWNERS });
    let forwarded = json!({ "move_from": "73", "move_to": "72", "who_last_updated": 1 });
    let mut cases = vec![
        (header('\x42', 2), "POLL_UPDATE", with(2, json!({}))),
        (
            header('\x43', 1) + ":00:10",
            "UPDATE",
            with(1, json!({ "move_from": "00", "move_to": "10" })),
        ),
        (header('\x44', 2) + ":73:72:1", "FORWARD_UPDATE", with(2, forwarded)),
        (format!("{}:{PIECES}:{OWNERS}", header('\x45', 1)), "CREATE", with(1, layout())),
        (header('\x46', 1), "GAME_CREATED", with(1, json!({}))),
        (header('\x47', 2), "JOIN", with(2, json!({}))),
        (format!("{}:{PIECES}:{OWNERS}", header('\x48', 2)), "FORWARD_JOIN", with(2, layout())),
        ("\x4a".to_owned(), "FORWARD_LEAVE", json!({})),
        (header('K', 1), "POLL_JOINED", with(1, json!({}))),
        (header('A', 1).replace("t\0\0", "t\0:"), "KEEPALIVE", with(1, json!({}))),
    ];
    let from_either_end = [
        ('\x41', "KEEPALIVE"),
        ('\x4d', "ERR_INVALID_MESSAGE"),
        ('\x50', "ERR_WRONG_CREDENTIALS"),
        ('\x51', "ERR_INVALID_NAME"),
        ('\x52', "ERR_3S_A_CROWD"),
        ('\x54', "ERR_TOO_MANY_GAMES"),
    ];
    for (code, name) in from_either_end {
        cases.push((code.to_string(), name, json!({})));
        cases.push((header(code, 2), name, with(2, json!({}))));
    }
    let line: String = cases.iter().map(|(bytes, ..)| &**bytes).collect();
    let expected =
        cases.iter().map(|(_, name, fields)| json!({ "message": name, "fields": fields }));
    assert_eq!(decode(&line, 0), expected.collect::<Vec<_>>());
}

#[test]
fn a_bad_frame_is_refused_with_its_cause() {
    let cases = [
        ("I".to_owned(), "0x49 is no code"),
        ("G:2:crypt:key".to_owned(), "must have 45 bytes, not 13"),
        (header('G', 3), "client-id must be 1 or 2"),
        (header('G', 2).replace("crypt", "Crypt"), "game-name must be"),
        (header('G', 2).replace("crypt", "\0rypt"), "game-name must be"),
        (header('G', 2).replace("abc", "a{c"), "game-password must be"),
        (header('C', 1) + ":00:04", "move-to must be"),
        (header('C', 1) + ":00;01", "no colon before move-to"),
        (format!("{}:{OWNERS}:{PIECES}", header('E', 1)), "pieces must be"),
    ];
    for (frame, cause) in cases {
        let error = &decode(&frame, 2)[0]["error"];
        assert!(error.as_str().unwrap().contains(cause), "{error}");
    }
}

#[test]
fn flags_of_other_protocols_are_refused() {
    let refusal = complaint(&mut sim("run --protocol graveyard --topology ring"));
    assert!(refusal.contains("--topology does not apply to graveyard"), "{refusal}");
    let refusal = complaint(&mut sim("decode --protocol graveyard --revision 1.2.0.1"));
    assert!(refusal.contains("--revision does not apply to graveyard"), "{refusal}");
}

#[test]
fn a_calm_game_is_played_out_at_the_pace_of_the_draft() {
    let folder = tempfile::tempdir().unwrap();
    let report = json(sim("run graveyard-linger --trace t.jsonl").current_dir(&folder), 0);
    assert_eq!((items(&report["games"]).len(), &report["modes"]), (1, &json!([])));
    assert_eq!(report["games"][0]["moves"], report["messages"]["UPDATE"]);
    assert!(!report["games"][0]["board"].to_string().contains('#'));

    let trace = json_lines(&folder.path().join("t.jsonl"));
    assert!(trace.iter().any(|event| event["event"] == "open" && event["port"] == 6413));
    let gaps = |message: &str| {
        let sends = trace.iter().filter(|it| it["event"] == "send" && it["from"] == "bot1");
        let sends = sends.filter(|it| it["message"] == message);
        let times: Vec<u64> = sends.map(|it| it["t_ms"].as_u64().unwrap()).collect();
        times.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>()
    };
    assert!(gaps("KEEPALIVE").into_iter().max().unwrap() <= 3000);
    assert!(gaps("POLL_UPDATE").into_iter().min().unwrap() >= 2000);
}

#[test]
fn one_seed_gives_the_same_files_in_separate_processes() {
    let files = |crypto: &str| {
        let folder = tempfile::tempdir().unwrap();
        let flags = "--faults chaos --players 3 --seed 7 --trace t.jsonl --pcap p --report r.html";
        let mut run = sim(&format!("run --protocol graveyard --crypto {crypto} {flags}"));
        let digest = json(run.current_dir(&folder), 0)["digest"].clone();
        assert!(stdout(sim("trace t.jsonl").current_dir(&folder), 0).contains("FORWARD_JOIN"));
        (digest, ["t.jsonl", "p"].map(|name| fs::read(folder.path().join(name)).unwrap()))
    };
    let first = files("real");
    assert!(first == files("real"));
    assert_eq!(first.0, files("model").0);
}

#[test]
fn a_search_violates_nothing_and_reaches_every_message() {
    let folder = tempfile::tempdir().unwrap();
    let result = json(sim("explore --protocol graveyard --seeds 0..80").current_dir(&folder), 0);
    let messages = items(&result["coverage"]).iter().find(|it| it["group"] == "messages").unwrap();
    assert_eq!(messages["never"], json!([]));
    assert_eq!(messages["reached"].as_object().unwrap().len(), 15);
}

#[test]
fn each_defence_has_a_story_that_fails_without_it() {
    let broken = |defence: &str| {
        let report = json(&mut sim(&format!("run graveyard-{defence} --without {defence}")), 1);
        items(&report["violations"]).iter().map(|it| it["invariant"].clone()).collect::<Vec<_>>()
    };
    for (defence, invariant) in DEFENCES {
        assert_eq!(json(&mut sim(&format!("run graveyard-{defence}")), 0)["stuck"], json!([]));
        assert_eq!(broken(defence)[0], invariant);
    }
    assert_eq!(broken("watch-silence"), ["silence", "liveness"]);
}

#[test]
fn a_search_finds_and_shrinks_what_each_defence_prevents() {
    for (defence, invariant) in DEFENCES {
        let folder = tempfile::tempdir().unwrap();
        let line = format!("explore --protocol graveyard --seeds 0..40 --without {defence}");
        let result = json(sim(&line).current_dir(&folder), 1);
        let find =
            items(&result["violations"]).iter().find(|it| it["invariant"] == invariant).unwrap();
        assert!(find["confirmed"] == true && items(&find["faults"]).len() <= 3, "{find}");
        sim("replay").arg(find["file"].as_str().unwrap()).current_dir(&folder).assert().code(0);
    }
}

#[test]
fn a_full_server_and_a_full_game_turn_bots_away() {
    let report = json(&mut sim("run graveyard-full-house"), 0);
    let outcomes: Vec<&Value> =
        items(&report["games"]).iter().map(|game| &game["outcome"]).collect();
    assert_eq!(outcomes, ["agreed", "agreed"]);
    assert!(report["messages"]["ERR_TOO_MANY_GAMES"].is_u64());
    assert!(report["messages"]["ERR_3S_A_CROWD"].is_u64());
    assert_eq!(report["modes"], json!([]));
}

#[test]
fn each_slip_is_answered_with_its_error_code_by_either_end() {
    let cases = [
        ("garble", "bot1", "server", "ERR_INVALID_MESSAGE"),
        ("wrong-id", "bot1", "server", "ERR_WRONG_CREDENTIALS"),
        ("bad-name", "bot0", "server", "ERR_INVALID_NAME"),
        ("wrong-password", "bot1", "server", "ERR_INVALID_NAME"),
        ("garble", "server", "bot0", "ERR_INVALID_MESSAGE"),
        ("wrong-id", "server", "bot0", "ERR_WRONG_CREDENTIALS"),
        ("bad-name", "server", "bot0", "ERR_INVALID_NAME"),
    ];
    for (act, host, objector, code) in cases {
        let folder = tempfile::tempdir().unwrap();
        let text = format!(
            "protocol = 'graveyard'\nseed = 1\nmove_limit = 2\n[[fault]]\nkind = '{act}'\nhost = '{host}'"
        );
        fs::write(folder.path().join("s.toml"), text).unwrap();
        let report = json(sim("run s.toml --trace t.jsonl").current_dir(&folder), 0);
        assert_eq!(report["games"][0]["outcome"], "agreed", "{act} on {host}");
        let trace = json_lines(&folder.path().join("t.jsonl"));
        let is_error =
            |event: &&Value| event["message"].as_str().is_some_and(|it| it.starts_with("ERR"));
        let error = trace.iter().find(is_error).unwrap();
        assert!(error["from"] == objector && error["message"] == code, "{act} on {host}: {error}");
    }
}

#[test]
fn a_bot_for_which_there_is_no_seat_is_no_failure_mode() {
    let folder = tempfile::tempdir().unwrap();
    let modes = |text: &str| {
        std::fs::write(folder.path().join("s.toml"), format!("protocol = 'graveyard'\n{text}"))
            .unwrap();
        crate::support::json(crate::support::sim("run s.toml --seed 1").current_dir(&folder), 0)["modes"].to_string()
    };
    assert_eq!(modes("players = 5\nmax_games = 1\nfaults = 'none'"), "[]");
    assert_eq!(modes("players = 3\nfaults = 'none'"), "[]");
    assert!(modes("[[fault]]\nkind = 'crash'\nhost = 'server'").contains("gave-up"));
}
