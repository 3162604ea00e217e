//! Every invariant can fail, clause by clause, and then says who did what.

mod duties;
mod harmless;
mod peers;
mod sabotage;
mod server;

use std::time::Duration;

use bytes::Bytes;
use mindtris_sim::dgmt::wire::{
    Chat, ClientMessage as Client, Frame, PeerMessage as Peer, PlayerResult, RoundData, SessionId,
    Signed,
};
use mindtris_sim::dgmt::{Dgmt, Topology};
use mindtris_sim::node::Output;
use mindtris_sim::sim::{Fault, FaultKind, HostId, Report, Scenario, Target};

use self::sabotage::Sabotaged;

const SERVER: HostId = HostId(0);
const BOT0: HostId = HostId(1);
const BOT1: HostId = HostId(2);
const BOT2: HostId = HostId(3);
const BOTS: [HostId; 3] = [BOT0, BOT1, BOT2];

fn short_match() -> Dgmt {
    Dgmt::default().players(3).sudden_death(Some(100))
}

fn with_cheat(cheat: &str) -> Dgmt {
    short_match().bots(&["bcts", cheat, "dt-10"]).unwrap()
}

fn game() -> Sabotaged {
    Sabotaged::new(short_match())
}

fn two_games() -> Sabotaged {
    Sabotaged::new(short_match().games(2))
}

/// Runs `scenario`, which must break `invariant` with a detail that has the parts of `pattern`
/// between its `*`s, in order.
#[track_caller]
fn assert_run_breaks(
    scenario: Scenario<Sabotaged>,
    invariant: &str,
    pattern: &str,
) -> Report<Sabotaged> {
    let report = scenario.run().unwrap();
    let Some(violation) = report.violation(invariant) else {
        panic!("{invariant} held, where {pattern:?} was due: {:?}", report.violations)
    };
    let rest = pattern
        .split('*')
        .try_fold(&*violation.detail, |rest, part| Some(rest.split_once(part)?.1));
    assert!(rest.is_some(), "{:?} is not like {pattern:?}", violation.detail);
    assert!(!violation.hosts.is_empty() && violation.at <= report.ended);
    report
}

#[track_caller]
fn assert_breaks(game: Sabotaged, invariant: &str, pattern: &str) -> Report<Sabotaged> {
    assert_run_breaks(game.scenario(), invariant, pattern)
}

fn results(frame: &mut Frame) -> &mut [PlayerResult] {
    if let Frame::Client(Client::GameEnd { results }) = frame { results } else { &mut [] }
}

fn inflate_scores(frame: &mut Frame) {
    results(frame).iter_mut().for_each(|result| result.score += 1);
}

fn round(session_id: SessionId) -> Peer {
    let data = RoundData { session_id, round: 0, moves: Vec::new(), hashes: Vec::new() };
    Peer::Round(Signed::new(data, |_| Bytes::new()).unwrap())
}

fn late(host: &str, seconds: u64) -> Fault {
    Fault::new(FaultKind::LateStart, Target::host(host)).lasting(Duration::from_secs(seconds))
}

fn restart(host: &str) -> Fault {
    Fault::new(FaultKind::Restart, Target::host(host)).at(Duration::from_secs(3))
}

#[test]
fn saboteurs_that_change_nothing_break_nothing() {
    let idle = two_games().garbles(BOT0, |_| {}).mishears(SERVER, |_| {}).says(BOT1, |it| vec![it]);
    let (report, plain) = (idle.scenario().run().unwrap(), two_games().scenario().run().unwrap());
    assert_eq!((report.outcome(), report.digest), ("agreed", plain.digest));
    assert_eq!(report.violations, []);
}

#[test]
fn agreement_fails_when_two_reports_differ() {
    let report = assert_breaks(
        game().garbles(BOT1, inflate_scores),
        "agreement",
        "bot* gives bot* rank * but bot* gave it rank",
    );
    assert!(report.violation("agreement").unwrap().hosts.contains(&BOT1));
}

#[test]
fn reference_fails_when_all_agree_on_a_wrong_result() {
    let game = BOTS.into_iter().fold(game(), |game, bot| game.garbles(bot, inflate_scores));
    let report =
        assert_breaks(game, "reference", "bot* gives bot* but with no network it has rank");
    assert_eq!(report.violation("agreement"), None);
}

#[test]
fn fairness_fails_when_a_host_taken_for_honest_is_accused() {
    let game = game().stand_in(BOT1, with_cheat("teleporter"));
    assert_breaks(game, "fairness", "bot* proves bot1, who should be honest, a cheat: ");
}

#[test]
fn no_panic_fails_with_the_host_and_the_message() {
    let game = game().garbles(BOT1, |frame| assert!(frame.name() != "ROUND", "a planted bug"));
    assert_breaks(game, "no-panic", "bot1 panicked: *a planted bug");
}

#[test]
fn authenticity_fails_when_an_illegal_move_counts() {
    let scenario = Sabotaged::new(with_cheat("teleporter")).scenario().without("check-moves");
    assert_run_breaks(scenario, "authenticity", "bot* counts piece * of bot1 in round *, though ");
}

#[test]
fn authenticity_fails_when_a_round_is_taken_out_of_turn() {
    let mut skipped = false;
    let game = game().outputs(BOT1, move |output| match output {
        Output::Note(note) if note.name() == "accepted-round" && !skipped => {
            skipped = true;
            Vec::new()
        }
        output => vec![output],
    });
    assert_breaks(game, "authenticity", "bot1 accepts round 1 of bot* in place of round 0");
}

#[test]
fn authenticity_fails_when_chat_of_an_earlier_game_is_taken() {
    let game = two_games().postpones(BOT1, "heard-chat", "entered-lobby", 2);
    assert_breaks(game, "authenticity", "bot1 hears * times, but it was said ");
}

#[test]
fn authenticity_fails_when_rounds_of_an_earlier_game_are_taken() {
    let until = |note| two_games().postpones(BOT1, "accepted-round", note, 2);
    assert_breaks(until("entered-lobby"), "authenticity", "bot1 accepts a round outside any game");
    assert_breaks(
        until("game-over"),
        "authenticity",
        "bot1 accepts a round 0 that bot* never sent in this game",
    );
}

#[test]
fn conformance_fails_between_client_and_server() {
    let bot_adds = |message, extra| game().adds(BOT1, message, extra);
    let start = Client::StartGame.encode().unwrap();
    for (game, pattern) in [
        (bot_adds("LOGIN", "no frame".into()), "bot1 sends server JUNK that does not decode"),
        (
            bot_adds("LOGIN", Peer::KeepAlive.encode().unwrap()),
            "bot1 sends server * wrong kind of link",
        ),
        (bot_adds("LOGIN", start.clone()), "bot1 sends server START_GAME before login"),
        (bot_adds("LOADED_GAME", start), "bot1 sends server START_GAME while loading"),
        (game().repeats(BOT1, "GAME_END", 2), "bot1 sends server GAME_END twice in a game"),
        (game().repeats(SERVER, "LOGIN_REPLY", 2), "server sends bot* LOGIN_REPLY unasked"),
        (game().repeats(SERVER, "LOBBY_LIST", 0), "the server does not answer bot*GET_LOBBY_LIST"),
    ] {
        assert_breaks(game, "conformance", pattern);
    }
}

#[test]
fn conformance_fails_between_peers() {
    let adds = |message, extra: Peer| game().adds(BOT0, message, extra.encode().unwrap());
    let chat = Chat { session_id: SessionId(1), text: "hello".to_owned() };
    let chat = Peer::ChatSend(Signed::new(chat, |_| Bytes::new()).unwrap());
    for (game, what) in [
        (game().repeats(BOT0, "CONNECTION_REQUEST", 2), "CONNECTION_REQUEST out of turn"),
        (adds("CONNECTION_REQUEST", Peer::KeepAlive), "KEEP_ALIVE before the handshake is done"),
        (adds("CONNECTION_ACKNOWLEDGED", chat), "CHAT_SEND of another session"),
        (adds("CONNECTION_ACKNOWLEDGED", round(SessionId(1))), "ROUND before BEGIN_GAME"),
        (adds("ROUND", round(SessionId(1))), "ROUND of another session"),
    ] {
        assert_breaks(game, "conformance", &format!("bot0 sends bot* {what}"));
    }
}

#[test]
fn bounded_fails_on_frames_bytes_and_connections_and_ends_the_run() {
    let dials = game().outputs(BOT1, |output| match output {
        Output::Dial(link, address) => (0..100).map(|_| Output::Dial(link, address)).collect(),
        output => vec![output],
    });
    for (game, pattern) in [
        (
            game().repeats(BOT1, "CHAT_SEND", 1000),
            "bot1 has sent * frames, * on one connection to bot",
        ),
        (
            game().adds(BOT1, "LOGIN", vec![0; 3_000_000].into()),
            "bot1 has * bytes on their way to server",
        ),
        (dials, "bot1 has made more than * connections, the last to server"),
    ] {
        let report = assert_breaks(game, "bounded", pattern);
        assert_eq!(report.ended, report.violation("bounded").unwrap().at);
    }
}

#[test]
fn bounded_fails_when_relayed_rounds_circle() {
    let ring = Sabotaged::new(short_match().players(5).topology(Topology::Ring));
    assert_run_breaks(ring.scenario().without("relay-dedup"), "bounded", "bot* has sent * frames");
}

#[test]
fn bounded_fails_when_a_host_never_sleeps() {
    for (host, name) in [(SERVER, "server"), (BOT1, "bot1")] {
        assert_breaks(game().never_sleeps(host), "bounded", &format!("{name} never sleeps"));
    }
}
