//! The stories in `seeds/`: each replays, and what it tells of really happens.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::{json, json_lines, sim, stdout};

/// Where a server message's fields start: after the magic, the length and the type.
const FIELDS: usize = 7;

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn story_names() -> BTreeSet<String> {
    let stem = |path: PathBuf| path.file_stem().unwrap().to_str().unwrap().to_owned();
    fs::read_dir(in_project("seeds")).unwrap().map(|entry| stem(entry.unwrap().path())).collect()
}

fn listed(what: &str) -> BTreeSet<String> {
    let list = json(&mut sim(&format!("list {what}")), 0);
    items(&list).iter().map(|entry| entry["name"].as_str().unwrap().to_owned()).collect()
}

fn items(array: &Value) -> &[Value] {
    array.as_array().unwrap()
}

fn column<'a>(rows: impl IntoIterator<Item = &'a Value>, key: &str) -> Value {
    rows.into_iter().map(|row| row[key].clone()).collect()
}

fn millis(event: &Value) -> u64 {
    event["t_ms"].as_u64().unwrap()
}

/// A built-in story, run by name in an empty folder.
struct Run {
    report: Value,
    trace: Vec<Value>,
}

impl Run {
    fn of(story: &str) -> Self {
        Self::exiting(story, 0)
    }

    fn without(defence: &str) -> Self {
        Self::exiting(&format!("{defence} --without {defence}"), 1)
    }

    fn exiting(arguments: &str, code: i32) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut command = sim(&format!("run {arguments} --crypto model --trace trace.jsonl"));
        let report = json(command.current_dir(&folder), code);
        Self { report, trace: json_lines(&folder.path().join("trace.jsonl")) }
    }

    fn game(&self) -> &Value {
        &self.report["games"][0]
    }

    fn of_games(&self, key: &str) -> Value {
        column(items(&self.report["games"]), key)
    }

    fn player(&self, host: &str) -> &Value {
        items(&self.game()["players"]).iter().find(|player| player["host"] == host).unwrap()
    }

    /// The ranks in a host's GAME_END, by peer id.
    fn ranks_from(&self, host: &str) -> Value {
        let report = items(&self.game()["reports"]).iter().find(|report| report["host"] == host);
        column(items(&report.unwrap()["results"]), "rank")
    }

    fn notes(&self, host: &str, note: &str) -> Vec<&Value> {
        self.trace.iter().filter(|event| event["host"] == host && event["note"] == note).collect()
    }

    /// One field of each such note.
    fn noted(&self, host: &str, note: &str, field: &str) -> Value {
        column(self.notes(host, note).into_iter().map(|event| &event["fields"]), field)
    }

    fn frames(&self, from: &str, to: &str, message: &str) -> Vec<Vec<u8>> {
        let sends = self.trace.iter().filter(|event| event["event"] == "send");
        sends
            .filter(|send| send["from"] == from && send["to"] == to && send["message"] == message)
            .map(|send| hex::decode(send["hex"].as_str().unwrap()).unwrap())
            .collect()
    }

    /// The answer codes that the server sent in a message, `offset` bytes into its fields.
    fn answers(&self, to: &str, message: &str, offset: usize) -> Vec<u8> {
        self.frames("server", to, message).iter().map(|frame| frame[FIELDS + offset]).collect()
    }

    fn longest_stall_ms(&self, host: &str) -> u64 {
        let stalls = self.notes(host, "stalled").into_iter().zip(self.notes(host, "resumed"));
        stalls.map(|(from, to)| millis(to) - millis(from)).max().unwrap_or(0)
    }

    fn sessions(&self) -> BTreeSet<String> {
        items(&self.noted("server", "game-began", "session")).iter().map(Value::to_string).collect()
    }
}

#[test]
fn every_story_replays() {
    let mut replay = sim("replay --crypto model --json");
    let reports = stdout(replay.arg(in_project("seeds")), 0);
    assert_eq!(reports.lines().count(), story_names().len());
}

#[test]
fn every_story_is_listed_and_runs_by_name_as_its_file_does() {
    let protocol_of = |name: &String| {
        let text = fs::read_to_string(in_project(&format!("seeds/{name}.toml"))).unwrap();
        let named = text.lines().find_map(|line| line.strip_prefix("protocol = "));
        named.map_or("dgmt", |quoted| quoted.trim_matches('"')).to_owned()
    };
    let protocols: BTreeSet<String> = story_names().iter().map(protocol_of).collect();
    let lists = protocols.iter().flat_map(|it| listed(&format!("scenarios --protocol {it}")));
    assert_eq!(lists.collect::<BTreeSet<_>>(), story_names());
    for name in story_names() {
        let path = in_project(&format!("seeds/{name}.toml"));
        let text = fs::read_to_string(&path).unwrap();
        assert!(text.starts_with("# ") && text.contains("[expect]\noutcome"), "{name}");
        assert!(text.contains("[[fault]]") || text.contains("\nfaults = "), "{name} draws faults");
        let report = Run::of(&name).report;
        assert_eq!(report, json(sim("run --crypto model").arg(path), 0), "{name}");
        assert_eq!(report["stuck"], json!([]), "{name}");
        assert!(items(&report["faults"]).iter().all(|fault| fault["start_ms"].is_u64()), "{name}");
    }
}

#[test]
fn each_defence_prevents_the_violation_that_the_manual_names() {
    let manual = fs::read_to_string(in_project("docs/defences.md")).unwrap();
    let defences = listed("defences");
    assert!(!defences.is_empty());
    for defence in defences {
        let row = manual.lines().find(|line| line.starts_with(&format!("| [`{defence}`]")));
        let row = row.unwrap_or_else(|| panic!("docs/defences.md lacks {defence}"));
        let invariant = row.rsplit('`').nth(1).unwrap();
        assert_eq!(Run::of(&defence).report["violations"], json!([]), "{defence}");
        let violated = column(items(&Run::without(&defence).report["violations"]), "invariant");
        assert!(items(&violated).contains(&json!(invariant)), "{defence}: {violated}");
    }
}

#[test]
fn in_a_split_brain_only_the_half_that_stays_reports_ranks() {
    let run = Run::of("split-brain");
    assert_eq!(run.ranks_from("bot2"), json!([0, 0, 0, 0]));
    assert_eq!(run.ranks_from("bot3"), json!([0, 0, 0, 0]));
    assert_eq!(run.ranks_from("bot0"), run.ranks_from("bot1"));
    assert!(!items(&run.ranks_from("bot0")).contains(&json!(0)));
}

#[test]
fn a_peer_that_has_loaded_still_makes_the_link_that_another_needs() {
    let run = Run::of("loaded-peers-relink");
    let first = |event: &str, to: &str, message: Value| {
        let is_it = |it: &&Value| it["event"] == event && it["from"] == "bot3" && it["to"] == to;
        millis(run.trace.iter().filter(is_it).find(|it| it["message"] == message).unwrap())
    };
    assert!(first("send", "server", json!("LOADED_GAME")) < first("dial", "bot2", Value::Null));
    assert_eq!(items(&run.game()["reports"]).len(), 3);
}

#[test]
fn a_player_that_begins_late_closes_no_link_over_the_rounds_relayed_to_it() {
    let run = Run::of("late-begin");
    let has_begun = |it: &Value| it["event"] == "receive" && it["message"] == "BEGIN_GAME";
    let early = run.trace.iter().filter(|it| it["to"] == "bot5").take_while(|it| !has_begun(it));
    let relayed = early.filter(|it| it["event"] == "receive" && it["message"] == "MESSAGE_FROM");
    assert!(relayed.count() > 64 * 12, "more than one neighbour may hand over");
    let at = |key: &str, what: &str| millis(run.trace.iter().find(|it| it[key] == what).unwrap());
    assert!(at("event", "close") > at("message", "GAME_END"));
}

/// The first game of a story whose faults are taken away.
fn undisturbed(story: &str) -> Value {
    Run::of(&format!("{story} --faults none")).game().clone()
}

#[test]
fn a_healed_partition_only_delays_the_game() {
    let run = Run::of("healed-partition");
    assert!(run.longest_stall_ms("bot0") > 8_000);
    assert_eq!(run.game()["players"], undisturbed("healed-partition")["players"]);
}

#[test]
fn accounts_outlive_a_server_crash_and_the_game_does_not() {
    let run = Run::of("server-crash");
    assert_eq!(run.of_games("outcome"), json!(["abandoned", "agreed"]));
    assert_eq!(run.notes("server", "account-created").len(), 3);
    assert_eq!(run.notes("server", "logged-in").len(), 6);
}

#[test]
fn a_winner_that_is_cut_off_loses() {
    let run = Run::of("winner-cut-off");
    assert_eq!(column(items(&undisturbed("winner-cut-off")["players"]), "rank"), json!([1, 2]));
    assert_eq!(run.ranks_from("bot1"), json!([2, 1]));
    assert_eq!(run.player("bot0")["out_reason"], "left");
    assert_eq!(run.notes("bot0", "game-over").len(), 0);
}

#[test]
fn rounds_are_relayed_around_a_cut_link() {
    let run = Run::of("cut-link");
    for end in ["bot0", "bot1"] {
        assert!(run.frames("bot2", end, "MESSAGE_FROM").len() > 100);
        assert_eq!(run.longest_stall_ms(end), 0);
    }
}

#[test]
fn a_cheat_is_named_with_evidence_that_the_server_never_sees() {
    let run = Run::of("cheat-caught");
    assert_eq!(column(items(&run.game()["cheats"]), "host"), json!(["bot3"]));
    let cheat = &run.game()["cheats"][0];
    assert!(cheat["evidence"].as_str().unwrap().contains("two different rounds"));
    let [first, second] = items(&cheat["frames"]) else { panic!("{cheat}") };
    assert_ne!(first, second);
    assert_eq!(run.ranks_from("bot0"), json!([0, 0, 0, 0]));
    assert_eq!(run.player("bot3")["rank"], 0);
}

#[test]
fn forgeries_are_dropped_and_blame_nobody() {
    let run = Run::of("forged-signature");
    assert_eq!(run.noted("bot0", "rejected", "reason"), json!(["its signature is false"]));
    assert_eq!(run.game()["cheats"], json!([]));
}

#[test]
fn several_lobbies_play_at_once() {
    let run = Run::of("several-lobbies");
    assert_eq!(run.of_games("outcome"), json!(["agreed", "agreed", "agreed"]));
    assert_eq!(run.sessions().len(), 3);
    let last_start = millis(run.notes("server", "game-began")[2]);
    assert!(last_start < millis(run.notes("server", "game-settled")[0]));
}

#[test]
fn a_latecomer_gets_to_play() {
    let run = Run::of("late-join");
    assert!(millis(run.notes("bot2", "entered-lobby")[0]) > 12_000);
    assert_ne!(run.player("bot2")["rank"], 0);
}

#[test]
fn mistakes_get_the_answers_of_the_specification() {
    assert_eq!(Run::of("wrong-password").answers("bot1", "JOINED_LOBBY", 4), [0x01, 0x00]);
    assert_eq!(Run::of("full-lobby").answers("bot3", "JOINED_LOBBY", 4), [0x02, 0x00]);
    assert_eq!(Run::of("wrong-version").answers("bot1", "HELLO_FROM_SERVER", 0), [0x01, 0x00]);
    let run = Run::of("second-login");
    assert_eq!(run.answers("bot1", "LOGIN_REPLY", 0), [0x00, 0x04]);
    assert_eq!(run.noted("server", "client-dropped", "reason"), json!(["second-login"]));
}

#[test]
fn a_kicked_player_is_back_at_once_with_a_new_id() {
    let run = Run::of("kick");
    let kicked = run.notes("bot1", "left-lobby")[0];
    assert_eq!(kicked["fields"]["reason"], "kicked");
    assert_eq!(run.noted("bot1", "entered-lobby", "peer_id"), json!([1, 2]));
    assert!(millis(run.notes("bot1", "entered-lobby")[1]) - millis(kicked) < 1_000);
}

#[test]
fn a_lobby_closes_behind_its_creator() {
    let run = Run::of("creator-leaves");
    assert_eq!(run.noted("server", "lobby-closed", "reason"), json!(["creator-left", "game-over"]));
    assert_eq!(items(&run.game()["players"]).len(), 3);
}

#[test]
fn a_rematch_has_a_new_session_unless_the_defence_is_off() {
    for story in ["rematch", "fresh-session"] {
        let run = Run::of(story);
        assert_eq!(run.of_games("outcome"), json!(["agreed", "agreed"]));
        assert_eq!(run.sessions().len(), 2);
    }
    let run = Run::without("fresh-session");
    assert_eq!(run.sessions().len(), 1);
    assert_eq!(run.report["games"][1]["cheats"][0]["host"], "bot0");
}

#[test]
fn a_power_cut_is_noticed_only_by_its_silence() {
    let run = Run::of("power-cut");
    assert_eq!(run.noted("server", "client-dropped", "reason"), json!(["silence"]));
    assert!(run.longest_stall_ms("bot0") > 50_000);
    assert_eq!(run.player("bot2")["out_reason"], "left");
}

#[test]
fn a_peer_behind_a_firewall_dials_out() {
    let run = Run::of("firewall");
    for other in ["bot0", "bot1"] {
        assert_eq!(run.frames(other, "bot2", "CONNECTION_REQUEST").len(), 0);
        assert_eq!(run.frames("bot2", other, "CONNECTION_REQUEST").len(), 1);
    }
    assert_ne!(run.player("bot2")["rank"], 0);
}

#[test]
fn split_streams_break_no_connection() {
    let run = Run::of("split-streams");
    assert_ne!(run.report["digest"], Run::of("split-streams --faults none").report["digest"]);
    assert_eq!(run.notes("server", "client-dropped").len(), 0);
    assert_eq!(run.report["messages"]["CONNECTION_REQUEST"], 3);
}

#[test]
fn the_lobby_password_shows_in_join_lobby_alone() {
    let (run, password) = (Run::of("password-in-clear"), hex::encode("open-sesame"));
    let shows = |event: &&Value| event["hex"].as_str().is_some_and(|hex| hex.contains(&password));
    assert_eq!(column(run.trace.iter().filter(shows), "message"), json!(["JOIN_LOBBY"]));
}

#[test]
fn a_load_that_fails_ends_in_a_kick() {
    for (story, reason) in [("no-abort", "unreachable"), ("load-timeout", "silent")] {
        let run = Run::of(story);
        assert_eq!(run.noted("server", "kicked-at-load", "reason"), json!([reason]));
        assert_eq!(column(items(&run.game()["players"]), "host"), json!(["bot0", "bot1"]));
    }
    assert_eq!(Run::without("load-timeout").report["games"], json!([]));
}

#[test]
fn one_liar_disputes_what_three_agree_on() {
    let run = Run::of("result-liar");
    assert_eq!(run.ranks_from("bot0"), run.ranks_from("bot1"));
    assert_eq!(run.ranks_from("bot0"), run.ranks_from("bot2"));
    assert_ne!(run.ranks_from("bot0"), run.ranks_from("bot3"));
    assert_eq!(run.player("bot3")["rank"], 0);
}

#[test]
fn a_silent_player_is_kicked_but_not_named() {
    let run = Run::of("silent-player");
    assert!(run.longest_stall_ms("bot0") > 60_000);
    assert_eq!(run.frames("bot0", "server", "KICK_USER_FROM_LOBBY").len(), 1);
    assert_eq!(run.game()["cheats"], json!([]));
}

#[test]
fn a_keep_alive_at_sixty_seconds_is_too_late() {
    let dropped = |run: Run| run.noted("server", "client-dropped", "user");
    assert_eq!(dropped(Run::of("early-keep-alive")), json!([]));
    assert!(items(&dropped(Run::without("early-keep-alive"))).contains(&json!("bot1")));
}

#[test]
fn a_lost_dial_is_made_again() {
    assert_eq!(Run::of("handshake-timeout").notes("bot0", "linked").len(), 1);
    let run = Run::without("handshake-timeout");
    assert_eq!(run.noted("server", "kicked-at-load", "user")[0], "bot1");
}

#[test]
fn rounds_lost_in_a_reset_are_sent_again() {
    let repeats = |run: Run| {
        let rounds = run.frames("bot0", "bot1", "ROUND");
        rounds.len() - BTreeSet::from_iter(&rounds).len()
    };
    assert!(repeats(Run::of("resend-on-reconnect")) >= 5);
    assert_eq!(repeats(Run::without("resend-on-reconnect")), 0);
}

#[test]
fn a_ring_relays_each_message_once_a_link() {
    let repeats = |run: Run| {
        let relayed = run.frames("bot0", "bot4", "MESSAGE_FROM");
        assert!(!relayed.is_empty());
        relayed.len() - BTreeSet::from_iter(&relayed).len()
    };
    assert_eq!(repeats(Run::of("relay-dedup")), 0);
    assert!(repeats(Run::without("relay-dedup")) > 0);
}

#[test]
fn survivors_count_the_same_rounds_of_a_leaver() {
    let gap = |run: Run| {
        let counted = |host| run.noted(host, "settled-leaver", "rounds")[0].as_u64().unwrap();
        counted("bot0").abs_diff(counted("bot1"))
    };
    assert_eq!(gap(Run::of("departure-flush")), 0);
    assert!(gap(Run::without("departure-flush")) >= 8);
}

#[test]
fn an_unconfirmed_win_is_not_reported() {
    let run = Run::of("confirm-before-result");
    assert_eq!(column(items(&run.game()["reports"][0]["results"]), "rank"), json!([0, 0]));
    let run = Run::without("confirm-before-result");
    assert_eq!(run.ranks_from("bot0"), json!([1, 2]));
    assert_eq!(run.ranks_from("bot1"), json!([2, 1]));
}

#[test]
fn these_cheats_are_caught_only_by_their_defence() {
    for (defence, evidence) in
        [("compare-hashes", "two different rounds"), ("check-moves", "rests on nothing")]
    {
        let run = Run::of(defence);
        let cheat = &run.game()["cheats"][0];
        assert_eq!(cheat["host"], "bot2");
        assert!(cheat["evidence"].as_str().unwrap().contains(evidence), "{cheat}");
        assert_eq!(Run::without(defence).game()["cheats"], json!([]));
    }
}

#[test]
fn an_impostor_is_believed_only_in_the_older_revision() {
    let old = Run::of("impostor");
    let sends = || old.trace.iter().filter(|event| event["event"] == "send");
    // HELLO_FROM_PEER, from peer 0 of lobby 1.
    let as_bot0 = "44474d54503250000f000000000001";
    let lie = sends().find(|send| send["from"] == "bot2" && send["hex"] == as_bot0).unwrap();
    let is_reply =
        |send: &&Value| send["connection"] == lie["connection"] && send["from"] == "bot1";
    assert!(sends().filter(is_reply).any(|send| send["message"] == "ROUND"));
    let dupe = &old.noted("bot1", "entered-lobby", "peer_id")[0];
    assert_eq!(old.noted("bot0", "unlinked", "peer_id")[0], *dupe);

    let new = Run::of("impostor --revision 1.2.0.1");
    assert_eq!(new.frames("bot2", "bot1", "CONNECTION_ACKNOWLEDGED").len(), 1);
    assert_eq!(new.notes("bot1", "linked").len(), 2);
}

#[test]
fn chat_from_another_lobby_is_heard_only_in_the_older_revision() {
    // How many lines of the first game's chat are relayed in the second, and how many more lines
    // an honest bot then hears from the other than that one says to it.
    let replays = |run: Run, kind: &str| {
        let second = millis(run.notes("server", "lobby-opened")[1]);
        let (before, after): (Vec<_>, Vec<_>) =
            run.trace.iter().partition(|event| millis(event) < second);
        let chat = |event: &&&Value| event["event"] == "send" && event["message"] == "CHAT_SEND";
        let hex = |event: &Value| event["hex"].as_str().unwrap_or_default().to_owned();
        let lines: Vec<String> = before.iter().filter(chat).map(|send| hex(send)).collect();
        assert!(lines.iter().all(|line| &line[18..20] == kind));
        let is_replay = |send: &&&Value| {
            send["message"] == "MESSAGE_FROM"
                && send["from"] == "bot2"
                && lines.iter().any(|line| hex(send).ends_with(line))
        };
        let mut surplus = 0;
        for (listener, speaker) in [("bot0", "bot1"), ("bot1", "bot0")] {
            let id = &run.noted(speaker, "entered-lobby", "peer_id")[1];
            let heard = after.iter().filter(|event| {
                event["host"] == listener
                    && event["note"] == "heard-chat"
                    && event["fields"]["peer_id"] == *id
            });
            let said = after
                .iter()
                .filter(chat)
                .filter(|send| send["from"] == speaker && send["to"] == listener);
            surplus += heard.count().saturating_sub(said.count());
        }
        (after.iter().filter(is_replay).count(), surplus)
    };
    let (relayed, heard) = replays(Run::of("replayed-chat"), "01");
    assert!(relayed > 0 && heard > 0, "{relayed} {heard}");
    let (relayed, heard) = replays(Run::of("replayed-chat --revision 1.2.0.1"), "10");
    assert!(relayed > 0 && heard == 0, "{relayed} {heard}");
}
