//! Every invariant can fail, clause by clause, and then says who did what.

mod sabotage;

use std::time::Duration;

use bytes::Bytes;
use mindtris_sim::dgmt::wire::{
    Chat, ClientMessage as Client, Frame, JoinAnswer, LobbyId, PeerMessage as Peer, PlayerResult,
    RoundData, ServerMessage as Server, SessionId, Signed,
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
    assert_breaks(game, "fairness", "bot* names bot1, who is honest, a cheat: ");
}

#[test]
fn no_panic_fails_with_the_host_and_the_message() {
    let game = game().garbles(BOT1, |frame| assert!(frame.name() != "ROUND", "a planted bug"));
    assert_breaks(game, "no-panic", "bot1 panicked: *a planted bug");
}

#[test]
fn liveness_fails_when_a_load_hangs() {
    let scenario = Sabotaged::new(with_cheat("sleeper")).scenario().without("load-timeout");
    assert_run_breaks(scenario, "liveness", "has been loading for 45 s*bot0 waits for ");
}

#[test]
fn liveness_fails_when_a_game_or_a_run_stands_still_and_says_what_each_host_waits_for() {
    for (millis, what) in [(5000, "stood still for 150 s"), (100, "nothing has moved on for 450 s")]
    {
        let game =
            BOTS.into_iter().fold(game().hangs(SERVER, millis), |it, bot| it.hangs(bot, millis));
        let report = assert_breaks(game, "liveness", &format!("{what} with no fault in force"));
        let detail = &report.violation("liveness").unwrap().detail;
        for bot in ["bot0", "bot1", "bot2"] {
            let waiting_for = &report.stuck.iter().find(|it| it.host == bot).unwrap().waiting_for;
            assert!(!waiting_for.is_empty());
            assert!(detail.contains(&format!("{bot} waits for {waiting_for}")), "{detail}");
        }
    }
}

#[test]
fn liveness_fails_when_silence_has_no_excuse() {
    let pattern = "the server drops bot1 for silence*only 0.0 s";
    assert_breaks(game().hangs(BOT1, 5000), "liveness", pattern);
}

#[test]
fn liveness_fails_when_a_calm_run_costs_a_player_something() {
    let unranked =
        game().garbles(BOT1, |frame| results(frame).iter_mut().for_each(|it| it.rank = 0));
    let walks_out = game().garbles(BOT1, |frame| {
        if frame.name() == "GAME_END" {
            *frame = Frame::Client(Client::LeaveLobby);
        }
    });
    for (game, loss) in [
        (unranked, "bot1 reports a rank as unknown"),
        (walks_out, "bot1 is dropped from its game"),
        (game().repeats(BOT1, "LOADED_GAME", 0), "bot1 is kicked at load"),
        (game().adds(BOT1, "LOGIN", "no frame".into()), "bot1 is dropped by the server"),
        (game().hangs(BOT1, 0).hangs(BOT2, 0), "bot0 gives up"),
    ] {
        assert_breaks(game, "liveness", &format!("{loss}*the faults add up to only 0.0 s"));
    }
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
fn lobby_fails_when_an_id_is_given_twice() {
    let same_peer = game().garbles(SERVER, |frame| {
        if let Frame::Server(Server::JoinedLobby { answer: JoinAnswer::Success(lobby), .. }) = frame
        {
            lobby.peer_id = lobby.creator_peer_id;
        }
    });
    assert_breaks(same_peer, "lobby", "the server gives bot* the peer id *, which is in use");
    let same_lobby = game().garbles(SERVER, |frame| match frame {
        Frame::Server(Server::LobbyList { lobbies }) => lobbies.clear(),
        Frame::Server(Server::LobbyCreation { lobby_id, .. }) => *lobby_id = LobbyId(7),
        _ => {}
    });
    assert_breaks(same_lobby, "lobby", "the server gives bot1 the lobby id 7, which is in use");
}

#[test]
fn lobby_fails_when_its_terms_are_ignored() {
    fn seats<const SEATS: u8>(frame: &mut Frame) {
        if let Frame::Client(Client::CreateLobby { max_players, .. }) = frame {
            *max_players = SEATS;
        }
    }
    fn locked<const LOCKED: bool>(frame: &mut Frame) {
        if let Frame::Client(Client::CreateLobby { encrypted_password, .. }) = frame {
            *encrypted_password = LOCKED.then(|| vec![1; 128].into());
        }
    }
    let overfull = game().garbles(BOT0, seats::<2>).mishears(SERVER, seats::<3>);
    assert_breaks(overfull, "lobby", "the server gives bot* a seat*whose 2 seats are taken");
    let unlocked = game().garbles(BOT0, locked::<true>).mishears(SERVER, locked::<false>);
    assert_breaks(unlocked, "lobby", "the server gives bot* a seat*for a wrong password");
    let invented = game().garbles(SERVER, |frame| {
        if let Frame::Server(Server::JoinedLobby { lobby_id, .. }) = frame {
            *lobby_id = LobbyId(99);
        }
    });
    assert_breaks(invented, "lobby", "the server gives bot* lobby 99, which nobody created");
}

#[test]
fn lobby_fails_when_views_differ() {
    let untold = game().repeats(SERVER, "UPDATE_CLIENT_STATUS", 0);
    assert_breaks(
        untold,
        "lobby",
        "bot0 has been told that lobby * holds peer *, but it holds peers",
    );
    let forgetful = game().garbles(BOT1, |frame| {
        if let Frame::Client(Client::GameEnd { results }) = frame {
            results.pop();
        }
    });
    assert_breaks(forgetful, "lobby", "bot1 reports on peers *, but the game had peers");
}

#[test]
fn accounts_fails_when_a_restart_forgets_them() {
    let amnesia = game().stand_in(SERVER, short_match()).scenario().fault(restart("server"));
    assert_run_breaks(amnesia.clone(), "accounts", "the account bot*, but now does not know it");
    let all_afresh =
        ["bot0", "bot1", "bot2"].map(restart).into_iter().fold(amnesia, Scenario::fault);
    assert_run_breaks(all_afresh, "accounts", "the account bot*, but now creates it again");
}

#[test]
fn accounts_fails_when_an_old_login_stays_open() {
    let never_closes = game().outputs(SERVER, |output| match output {
        Output::Close(_) => Vec::new(),
        output => vec![output],
    });
    let again = Fault::new(FaultKind::Act("second-login"), Target::host("bot1")).after("ROUND");
    let scenario = never_closes.scenario().fault(again);
    assert_run_breaks(scenario, "accounts", "bot1 is logged in on 2 connections");
}

#[test]
fn conformance_fails_between_client_and_server() {
    let bot_adds = |message, extra| game().adds(BOT1, message, extra);
    let (start, begin) = (Client::StartGame.encode().unwrap(), Server::BeginGame.encode().unwrap());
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
        (
            game().adds(SERVER, "LOGIN_REPLY", begin),
            "server sends bot* BEGIN_GAME to a client outside a lobby",
        ),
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
        (game().repeats(BOT0, "ROUND", 2), "ROUND 1 after round 1"),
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
        (game().repeats(BOT1, "ROUND", 100), "bot1 has sent * frames, * on one connection to bot"),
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
