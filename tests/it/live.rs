//! `serve` and `join` as processes, on loopback.

mod rig;

use std::fs;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::time::Duration;

use mindtris_sim::dgmt::wire::{
    ClientMessage, HelloAnswer, LoginAnswer, ServerMessage, UserCreationAnswer,
};
use rusqlite::Connection;
use serde_json::{Value, json};
use tempfile::TempDir;

use self::rig::{PASSWORD, Served, log_in, serve, sign_up};
use crate::support::{complaint, sim};

const CREATED: Option<ServerMessage> =
    Some(ServerMessage::UserCreation { answer: UserCreationAnswer::Success });
const PATIENCE: Duration = Duration::from_secs(60);

fn new_db() -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let db = folder.path().join("test.db");
    (folder, db)
}

/// The server's exit code after `signal`.
#[cfg(unix)]
fn stop(server: Served, signal: &str) -> Option<i32> {
    let line = format!("kill -{signal} {}", server.process.0.id());
    assert!(std::process::Command::new("sh").args(["-c", &line]).status().unwrap().success());
    server.process.finish().0
}

fn refusal(db: &Path) -> String {
    let before = fs::read(db).unwrap();
    let message = complaint(sim("serve --listen 127.0.0.1:0 --db").arg(db).timeout(PATIENCE));
    assert!(fs::read(db).unwrap() == before, "the file changed: {message}");
    message
}

#[cfg(unix)]
fn three_processes_agree(flags: &str) {
    let (_folder, db) = new_db();
    let server = serve(&db, "");
    let users = ["ann", "bob", "cy"];
    let joins = users.map(|user| server.join(&format!("--user {user} --players 3 {flags}")));
    let games = joins.map(|join| {
        let (code, text) = join.finish();
        assert_eq!(code, Some(0), "{text}");
        serde_json::from_str::<Value>(&text).unwrap()["bots"][0]["games"][0].clone()
    });
    assert_eq!(stop(server, "TERM"), Some(0));

    let db = Connection::open(&db).unwrap();
    assert_eq!(db.query_row("SELECT minority FROM games", [], |row| row.get(0)), Ok(false));
    let query = "SELECT outcome, peer_id, rank, score FROM games JOIN results ON game = id
        WHERE username = ? AND session = ?";
    for (user, game) in users.iter().zip(&games) {
        assert_eq!(game["results"], games[0]["results"]);
        let stored = db.query_row(query, [user, game["session"].as_str().unwrap()], |row| {
            <(String, u8, u8, u32)>::try_from(row)
        });
        let (outcome, peer_id, rank, score) = stored.unwrap();
        assert_eq!((&*outcome, &game["peer_id"]), ("agreed", &json!(peer_id)));
        let results = game["results"].as_array().unwrap();
        assert_eq!(results.len(), 3);
        assert!(results.contains(&json!({"peer_id": peer_id, "rank": rank, "score": score})));
    }
}

#[cfg(unix)]
#[test]
fn three_processes_finish_an_agreed_game() {
    three_processes_agree("");
}

#[test]
fn a_kill_during_registrations_loses_no_acknowledged_account() {
    let (_folder, db) = new_db();
    let server = serve(&db, "--max-registrations 1000");
    let name = |client: usize, turn: usize| format!("user{client}.{turn}");
    let mut clients: Vec<_> = (0..4).map(|_| server.greet()).collect();
    for (index, (client, key)) in clients.iter_mut().enumerate() {
        let burst = (0..100).flat_map(|turn| sign_up(&name(index, turn), key).encode().unwrap());
        client.socket.write_all(&burst.collect::<Vec<u8>>()).unwrap();
    }
    let mut acknowledged = Vec::new();
    for turn in 0..3 {
        assert_eq!(clients[3].0.receive(), CREATED);
        acknowledged.push(name(3, turn));
    }
    drop(server);
    for (index, (client, _)) in clients.iter_mut().enumerate() {
        let first = if index == 3 { 3 } else { 0 };
        let turns = (first..).take_while(|_| client.receive() == CREATED);
        acknowledged.extend(turns.map(|turn| name(index, turn)));
    }
    assert!(acknowledged.len() < 400, "the burst was over before the kill");

    let server = serve(&db, "");
    for user in acknowledged {
        let (mut client, key) = server.greet();
        let answer = client.ask(&log_in(&user, &key));
        assert_eq!(answer, Some(ServerMessage::LoginReply { answer: LoginAnswer::Success(user) }));
    }
}

#[cfg(unix)]
#[test]
fn the_key_survives_a_restart_in_a_private_file_that_holds_no_password() {
    use std::os::unix::fs::PermissionsExt;
    let (_folder, db) = new_db();
    let server = serve(&db, "");
    let (mut client, key) = server.greet();
    assert_eq!(client.ask(&sign_up("ann", &key)), CREATED);
    assert_eq!(stop(server, "INT"), Some(0));
    assert_eq!(key.modulus().len() * 8, 2048);
    assert_eq!(serve(&db, "").greet().1, key);
    assert_eq!(db.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(!String::from_utf8_lossy(&fs::read(&db).unwrap()).contains(PASSWORD));
}

#[test]
fn an_unusable_database_is_refused_and_left_as_it_was() {
    let (_folder, db) = new_db();
    let server = serve(&db, "");
    assert!(refusal(&db).contains("another server is using it"));
    drop(server);
    let sound = fs::read(&db).unwrap();
    let mut scribbled = sound.clone();
    scribbled[sound.len() - 4096..].fill(0xab);
    for damaged in [&sound[..sound.len() / 2], &sound[..50], &scribbled, b"a shopping list"] {
        fs::write(&db, damaged).unwrap();
        assert!(refusal(&db).contains("it is damaged"));
    }
    for (change, expected) in [
        ("PRAGMA user_version = 3", "its schema version is 3"),
        ("PRAGMA application_id = 0", "it belongs to another program"),
        ("DROP TABLE accounts", "no such table"),
        ("UPDATE server SET private_key = x'00'", "key cannot be read"),
    ] {
        fs::write(&db, &sound).unwrap();
        Connection::open(&db).unwrap().execute_batch(change).unwrap();
        assert!(refusal(&db).contains(expected), "{change}");
    }
}

#[test]
fn the_modulus_is_positive_for_a_client_that_reads_it_as_signed() {
    let (_folder, db) = new_db();
    let server = serve(&db, "");
    let mut client = server.connect();
    client.socket.write_all(b"DGMT\x00\x0b\x00\x01\x02\x00\x01").unwrap();
    let mut start = [0; 11];
    client.socket.read_exact(&mut start).unwrap();
    // HELLO_FROM_SERVER, welcome, and a modulus of 257 bytes that starts with a zero.
    assert_eq!(start[6..], [0x80, 0x00, 0x01, 0x01, 0x00]);
}

#[test]
fn a_port_in_use_is_an_error_that_creates_no_file() {
    let (_folder, db) = new_db();
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let message =
        complaint(sim(&format!("serve --listen {address} --db")).arg(&db).timeout(PATIENCE));
    assert!(message.contains(&format!("cannot listen on {address}")), "{message}");
    assert!(!db.exists());
}

#[test]
fn connections_are_limited_in_number_and_in_time_to_hello() {
    let (_folder, db) = new_db();
    let server = serve(&db, "--max-per-address 1 --hello-timeout 3600");
    let _welcome = server.greet();
    assert!(matches!(
        server.connect().hello(),
        Some(ServerMessage::Hello { answer: HelloAnswer::UnknownError, .. })
    ));
    let _mute = server.connect();
    assert_eq!(server.connect().hello(), None);
    drop(server);

    let server = serve(&db, "--max-connections 1");
    let _welcome = server.greet();
    assert_eq!(server.connect().hello(), None);
    drop(server);

    assert_eq!(serve(&db, "--hello-timeout 1").connect().receive(), None);
}

#[test]
fn a_client_that_never_reads_is_cut_and_others_are_served() {
    let (_folder, db) = new_db();
    let server = serve(&db, "");
    let (deaf, key) = server.greet();
    assert!(deaf.ask_without_reading(&key) > 0);
    assert_eq!(server.greet().0.ask(&sign_up("ann", &key)), CREATED);
}

#[test]
fn join_says_why_it_cannot_play() {
    let (folder, db) = new_db();
    let server = serve(&db, "");
    let (mut client, key) = server.greet();
    assert_eq!(client.ask(&sign_up("ann", &key)), CREATED);
    let address = server.address;
    let join = |flags: &str| {
        let mut command = sim(&format!("join {address} {flags}"));
        command.env("MINDTRIS_PASSWORD", PASSWORD).current_dir(folder.path()).timeout(PATIENCE);
        command
    };
    fs::write(folder.path().join("wrong"), "a-wild-guess\n").unwrap();
    let long = "x".repeat(256);
    for (command, expected) in [
        (join("").env_remove("MINDTRIS_PASSWORD"), "set MINDTRIS_PASSWORD"),
        (join("").env("MINDTRIS_PASSWORD", "weak"), "6 to 255"),
        (&mut join("--password-file missing"), "cannot read missing"),
        (&mut join("--user ann --password-file wrong"), "wrong password"),
        (&mut join("--user 9lives"), "is not a user name"),
        (&mut join(&format!("--user {long}")), "is not a user name"),
        (&mut join(&format!("--lobby {long}")), "at most 255 bytes"),
        (&mut join("--bot bcts,bcts,bcts --players 2"), "do not fit"),
    ] {
        let message = complaint(command);
        assert!(message.contains(expected), "{message}");
    }
    drop(server);
    assert!(complaint(&mut join("")).contains("the server cannot be reached"));
}

#[cfg(unix)]
#[test]
fn three_processes_agree_in_the_older_revision() {
    three_processes_agree("--revision 1.1.0.1");
}

#[test]
#[cfg(unix)]
fn a_database_of_each_release_keeps_its_accounts_and_games() {
    for (file, minority, games) in [
        ("server.db", None, "a9356cbb7c73dd88 agreed old-1 1 9, a9356cbb7c73dd88 agreed old-2 2 6"),
        (
            "0.2.0/server.db",
            Some(false),
            "a2fe7aaaf308856a agreed old-1 1 10, a2fe7aaaf308856a agreed old-2 1 10",
        ),
    ] {
        let (_folder, db) = new_db();
        fs::copy(crate::released::released(file), &db).unwrap();
        let server = serve(&db, "");
        let (mut client, key) = server.greet();
        let welcome = LoginAnswer::Success("old-1".to_owned());
        assert_eq!(
            client.ask(&log_in("old-1", &key)),
            Some(ServerMessage::LoginReply { answer: welcome })
        );
        assert_eq!(stop(server, "TERM"), Some(0));

        let query =
            "SELECT group_concat(concat_ws(' ', session, outcome, username, rank, score), ', '),
            minority FROM games JOIN results ON game = id";
        let read = |row: &rusqlite::Row<'_>| Ok((row.get(0)?, row.get(1)?));
        let stored: (String, Option<bool>) =
            Connection::open(&db).unwrap().query_row(query, [], read).unwrap();
        assert_eq!(stored, (games.to_owned(), minority));
    }
}

#[test]
fn failed_passwords_cut_a_connection_and_then_bar_its_address() {
    let (_folder, db) = new_db();
    let server = serve(&db, "--max-failures 12");
    let junk = ClientMessage::Login {
        username: "ann".to_owned(),
        encrypted_password: vec![1; 256].into(),
    };
    let answers = || {
        let (mut client, _) = server.greet();
        std::iter::from_fn(|| client.ask(&junk)).take(100).count()
    };
    assert_eq!(answers(), 10);
    assert!((2..10).contains(&answers()));
}

#[test]
fn an_address_gets_only_so_many_accounts_and_keeps_those_that_it_has() {
    let (_folder, db) = new_db();
    let server = serve(&db, "--max-registrations 2");
    let (mut client, key) = server.greet();
    let taken = Some(ServerMessage::UserCreation { answer: UserCreationAnswer::UsernameTaken });
    let answers = ["ann", "ann", "bob", "bob", "cy"].map(|user| client.ask(&sign_up(user, &key)));
    assert_eq!(answers, [CREATED, taken.clone(), CREATED, taken, None]);
}

#[test]
fn a_server_that_could_not_work_does_not_start() {
    let (folder, db) = new_db();
    assert!(
        complaint(sim("serve --listen [::1]:0 --db").arg(&db).timeout(PATIENCE))
            .contains("needs IPv4")
    );
    drop(serve(&db, ""));
    // Unlike permissions, this stops the superuser too.
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(
            folder.path().join("missing/journal"),
            db.with_extension("db-journal"),
        )
        .unwrap();
        assert!(refusal(&db).contains("cannot be written"));
    }
}

#[test]
fn players_whose_rules_differ_are_told_of_the_foul_by_name() {
    let (_folder, db) = new_db();
    let server = serve(&db, "");
    let join = |flags: &str| {
        let mut command = sim(&format!("join {} {flags}", server.address));
        command.env("MINDTRIS_PASSWORD", PASSWORD).timeout(PATIENCE);
        std::thread::spawn(move || command.output().unwrap())
    };
    let players = ["--user ann --sudden-death 0", "--user bob --sudden-death 500"].map(join);
    let [ann, bob] = players.map(|player| player.join().unwrap());
    let [hers, his] = [&ann, &bob].map(|it| String::from_utf8_lossy(&it.stdout));
    // Bob's pieces sink into rows that only Ann has. Whether hers float for him depends on the deal.
    assert!(hers.contains("ann catches bob cheating"), "{hers}");
    assert_eq!(ann.status.code(), Some(1));
    assert!(
        his.contains("bob catches ann cheating") || his.contains("bob sees ann go out"),
        "{his}"
    );
    assert!(hers.contains("Compare your --rules") && his.contains("Compare your --rules"));
}
