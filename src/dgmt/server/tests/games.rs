use serde_json::json;

use super::*;
use crate::node::Note;

const RESULT: &[(u8, u32)] = &[(1, 40), (2, 12)];

fn pieces(message: ServerMessage) -> Vec<u8> {
    match message {
        ServerMessage::LoadGame { pieces } | ServerMessage::NewPieces { pieces, .. } => pieces,
        other => panic!("{other:?}"),
    }
}

#[test]
fn only_the_creator_starts_a_game_once_and_not_alone() {
    let mut bench = Bench::new();
    let ([alone], [creator, guest]) = (bench.lobby(), bench.lobby());
    assert_eq!(bench.code(alone, ClientMessage::StartGame), 1);
    assert_eq!(bench.code(guest, ClientMessage::StartGame), 1);
    bench.send(creator, ClientMessage::StartGame);
    bench.send(creator, ClientMessage::StartGame);
    assert_eq!(bench.heard(creator), ["GAME_STARTING 0", "LOAD_GAME", "GAME_STARTING 1"]);
    assert_eq!(bench.heard(guest), ["LOAD_GAME"]);
    assert_eq!(bench.heard(alone), NOTHING);
}

#[test]
fn the_silent_are_kicked_after_thirty_seconds() {
    let mut bench = Bench::new();
    let [creator, silent, other] = bench.loading();
    bench.send(creator, loaded(&[1]));
    bench.send(other, loaded(&[]));
    bench.wait_ms(29_999);
    assert_eq!(bench.heard(creator), NOTHING);
    bench.wait_ms(1);
    assert_eq!(bench.heard(creator), ["kicked 1", "BEGIN_GAME"]);
    assert_eq!(bench.heard(silent), ["kicked 1"]);
    assert_eq!(bench.waiting().unwrap(), "GAME_END from user0, user2 in lobby 1");
}

#[test]
fn without_the_load_timeout_one_silent_player_hangs_the_lobby() {
    let mut bench = Bench::without(Defence::LoadTimeout);
    let links: [_; 2] = bench.loading();
    bench.send(links[0], loaded(&[]));
    bench.idle(300, &links);
    assert_eq!(bench.waiting().unwrap(), "LOADED_GAME from user1 in lobby 1");
}

#[test]
fn complaints_cost_few_players() {
    let cases: [([&[u8]; 4], &[&str]); 6] = [
        ([&[], &[0, 2, 3], &[], &[]], &["kicked 1", "BEGIN_GAME"]),
        ([&[], &[0], &[0], &[0]], &["kicked 0"]),
        ([&[], &[2], &[1], &[]], &["kicked 2", "BEGIN_GAME"]),
        ([&[2, 3], &[2, 3], &[0, 1], &[0, 1]], &["kicked 3", "kicked 2", "BEGIN_GAME"]),
        ([&[0, 9], &[], &[], &[]], &["BEGIN_GAME"]),
        ([&[1, 2, 3], &[2, 3], &[3], &[]], &["kicked 3", "kicked 2", "kicked 1", "left 0"]),
    ];
    for (complaints, expected) in cases {
        let mut bench = Bench::new();
        let links: [_; 4] = bench.loading();
        links.iter().zip(complaints).for_each(|(&link, about)| bench.send(link, loaded(about)));
        assert_eq!(bench.heard(links[0]), expected);
    }
}

#[test]
fn after_the_start_the_creator_leaves_like_anyone() {
    let mut bench = Bench::new();
    let [creator, one, two] = bench.loading();
    bench.send(one, loaded(&[0]));
    bench.send(two, loaded(&[]));
    bench.send(creator, ClientMessage::LeaveLobby);
    assert_eq!(bench.heard(one), ["left 0", "BEGIN_GAME"]);
}

#[test]
fn pieces_come_in_bags_whoever_asks_and_whenever() {
    let mut bench = Bench::new();
    let [creator, guest] = bench.lobby();
    bench.send(creator, ClientMessage::StartGame);
    let mut sequence = pieces(bench.take(guest).remove(0));
    assert_eq!(sequence.len(), 10);
    bench.send(guest, give(11, 5));
    assert_eq!(bench.heard(guest), NOTHING);
    for count in [3, 255, 12] {
        sequence.extend(pieces(bench.ask(guest, give(sequence.len() as u32, count))));
    }
    assert_eq!(bench.heard(creator), ["GAME_STARTING 0", "LOAD_GAME"]);
    assert_eq!(pieces(bench.ask(creator, give(4, 200))), sequence[4..204]);
    for bag in sequence.chunks(7) {
        assert!((0..7).all(|id| bag.contains(&id)), "{bag:?}");
    }
    assert_ne!(sequence[..70], sequence[70..140]);
    let [other, _] = bench.playing();
    assert_ne!(pieces(bench.ask(other, give(0, 70))), sequence[..70]);
}

#[test]
fn an_agreed_game_is_noted_and_its_lobby_closes() {
    let mut bench = Bench::new();
    let [winner, loser] = bench.playing();
    bench.send(loser, game_end(RESULT));
    bench.send(winner, game_end(RESULT));
    assert_eq!(bench.heard(winner), ["left 0"]);
    assert_eq!(bench.heard(loser), ["left 1"]);
    assert_eq!(bench.waiting(), None);

    let [.., opened, _loading, began, settled, closed] = &bench.notes[..] else {
        panic!("too few notes")
    };
    let session = &opened.fields()["session"];
    let players = json!([
        {"peer_id": 0, "user": "user0", "ip": "10.0.0.0"},
        {"peer_id": 1, "user": "user1", "ip": "10.0.0.1"},
    ]);
    assert_eq!(began.fields(), json!({"lobby": 1, "session": session, "players": players}));
    assert_eq!((settled.name(), &settled.fields()["outcome"]), ("game-settled", &json!("agreed")));
    assert_eq!(settled.fields()["reports"][0], json!({"reporter": 1, "results": results(RESULT)}));
    assert_eq!(closed.to_string(), "lobby 1 closed: its game is over");
}

#[test]
fn a_first_report_counts_even_after_leaving() {
    let mut bench = Bench::new();
    let [winner, loser] = bench.playing();
    bench.send(loser, game_end(&[(2, 40), (1, 12)]));
    bench.send(loser, game_end(RESULT));
    bench.send(loser, ClientMessage::LeaveLobby);
    bench.send(winner, game_end(RESULT));
    assert_eq!(bench.outcomes(), [Outcome::Disputed]);
}

#[test]
fn a_game_that_all_leave_is_abandoned() {
    let mut bench = Bench::new();
    let [creator, _] = bench.playing();
    bench.send(creator, kick(1));
    bench.input(Input::Closed(creator));
    assert_eq!((bench.outcomes(), bench.waiting()), (vec![Outcome::Abandoned], None));
}

#[test]
fn the_last_report_is_awaited_for_two_minutes() {
    let mut bench = Bench::new();
    let links: [_; 3] = bench.playing();
    for reporter in &links[..2] {
        bench.idle(200, &links);
        bench.send(*reporter, game_end(RESULT));
    }
    bench.idle(119, &links);
    bench.send(links[0], ClientMessage::LeaveLobby);
    assert_eq!(bench.outcomes(), []);
    bench.idle(1, &links);
    bench.send(links[2], game_end(RESULT));
    assert_eq!((bench.outcomes(), bench.drops()), (vec![Outcome::Partial], vec![]));
}

#[test]
fn without_a_fresh_session_a_rematch_keeps_its_session() {
    let mut bench = Bench::without(Defence::FreshSession);
    let links @ [creator, guest] = bench.playing();
    bench.send(creator, game_end(RESULT));
    bench.idle(120, &links);
    assert!(bench.heard(guest).iter().all(|name| name == "NEW_PIECES"));
    bench.send(guest, give(10, 7));
    assert_eq!(bench.code(creator, ClientMessage::StartGame), 0);
    bench.send(guest, game_end(RESULT));
    links.iter().for_each(|&link| bench.send(link, loaded(&[])));
    assert_eq!(bench.heard(guest), ["LOAD_GAME", "BEGIN_GAME"]);
    let began: Vec<_> = bench.notes.iter().filter(|note| note.name() == "game-began").collect();
    assert_eq!(began[0], began[1]);

    bench.send(creator, ClientMessage::LeaveLobby);
    bench.send(guest, game_end(RESULT));
    assert_eq!(bench.heard(guest), ["left 0", "left 1"]);
}

#[test]
fn reports_merge_as_far_as_they_agree() {
    type Entries = &'static [(u8, u32)];
    let cases: [(&[Entries], Outcome, Entries); 13] = [
        (&[], Outcome::Abandoned, &[(0, 0), (0, 0)]),
        (&[RESULT], Outcome::Agreed, RESULT),
        (&[&[(1, 40), (2, 12), (3, 1)], &[(1, 40), (2, 12), (4, 2)]], Outcome::Agreed, RESULT),
        (&[RESULT, &[(0, 99), (2, 12)]], Outcome::Partial, &[(0, 0), (2, 12)]),
        (&[RESULT, &[]], Outcome::Partial, &[(0, 0), (0, 0)]),
        (&[RESULT, RESULT, &[]], Outcome::Partial, RESULT),
        (&[&[(1, 40)]], Outcome::Partial, &[(1, 40), (0, 0)]),
        (&[RESULT, &[(1, 40), (1, 12)]], Outcome::Disputed, &[(1, 40), (0, 0)]),
        (&[&[(1, 10), (1, 107)]], Outcome::Disputed, &[(0, 0), (0, 0)]),
        (&[&[(2, 10), (2, 10)]], Outcome::Disputed, &[(0, 0), (0, 0)]),
        (&[&[(3, 10), (0, 0)]], Outcome::Disputed, &[(0, 0), (0, 0)]),
        (&[&[(1, 10), (1, 10)]], Outcome::Agreed, &[(1, 10), (1, 10)]),
        (&[RESULT, &[(1, 41), (0, 0)]], Outcome::Disputed, &[(0, 0), (0, 0)]),
    ];
    for (reports, outcome, merged) in cases {
        let report = |(id, entries): (u8, &Entries)| GameReport {
            reporter: PeerId(id),
            results: results(entries),
        };
        let reports: Vec<_> = (0..).zip(reports).map(report).collect();
        let minority = reports.len() == 1 && merged.iter().any(|(rank, _)| *rank != 0);
        let expected = Settlement { outcome, results: results(merged), minority };
        assert_eq!(settle(&[PeerId(0), PeerId(1)], &reports), expected);
    }
}
