//! Bugs planted in the server, for its follower to find.

use std::time::Duration;

use bytes::Bytes;
use mindtris_sim::dgmt::wire::{
    ClientMessage as Client, ClientStatus, Frame, HelloAnswer, JoinAnswer, LobbyId, LoginAnswer,
    PeerId, Revision, ServerMessage as Server, SessionId, StartAnswer, UserCreationAnswer,
};
use mindtris_sim::node::Output;
use mindtris_sim::sim::{Fault, FaultKind, Scenario, Target};

use super::{
    BOT0, BOT1, BOT2, BOTS, SERVER, Sabotaged, assert_breaks, assert_run_breaks, game, restart,
    results, short_match, two_games, with_cheat,
};

/// A game whose server has `$edit` made to each message that fits `$message`.
macro_rules! says {
    ($game:expr, $message:pat => $edit:expr) => {
        $game.garbles(SERVER, |frame| {
            if let Frame::Server($message) = frame {
                $edit
            }
        })
    };
}

/// The same for what the server reads.
macro_rules! reads {
    ($game:expr, $message:pat => $edit:expr) => {
        $game.mishears(SERVER, |frame| {
            if let Frame::Client($message) = frame {
                $edit
            }
        })
    };
}

fn act(name: &'static str, host: &str) -> Fault {
    Fault::new(FaultKind::Act(name), Target::host(host))
}

fn gone(peer: u8) -> Bytes {
    let (lobby_id, peer_id, status) = (LobbyId(1), PeerId(peer), ClientStatus::Left);
    Server::UpdateClientStatus { lobby_id, peer_id, status }.encode().unwrap()
}

fn name_of(frame: &Bytes) -> &'static str {
    Frame::decode(frame).unwrap().name()
}

#[test]
fn connections_fails_on_a_wrong_hello_or_close() {
    let lenient = says!(game(), Server::Hello { answer, .. } => *answer = HelloAnswer::Success);
    assert_run_breaks(
        lenient.scenario().fault(act("wrong-version", "bot1")),
        "connections",
        "the server answers bot1's HELLO_FROM_CLIENT with 0x00*the version 1.0.0.0*3.1",
    );
    assert_breaks(
        game().hangs_up(SERVER, "LOBBY_LIST", 2),
        "connections",
        "the server closes the connection of bot*broken no rule",
    );
    // The latecomer keeps the run going.
    let late =
        Fault::new(FaultKind::LateStart, Target::host("bot2")).lasting(Duration::from_secs(100));
    let deaf_to_silence = game().never_closes(SERVER).hangs(BOT1, 5000).scenario().fault(late);
    assert_run_breaks(deaf_to_silence, "connections", "connection of bot1 after 90 s of silence");
}

#[test]
fn connections_fails_when_a_request_is_served_before_login() {
    let early = game().adds(BOT1, "CREATE_USER", Client::GetLobbyList.encode().unwrap());
    let obliging = early.outputs(SERVER, |output| match output {
        Output::Close(link) => {
            vec![Output::Send(link, Server::LobbyList { lobbies: Vec::new() }.encode().unwrap())]
        }
        output => vec![output],
    });
    assert_breaks(obliging, "connections", "sends bot1 a LOBBY_LIST, but it is not logged in");
}

#[test]
fn accounts_fails_on_a_wrong_answer() {
    let accepts_all =
        says!(game(), Server::UserCreation { answer } => *answer = UserCreationAnswer::Success);
    let admits_all = says!(game(), Server::LoginReply { answer: answer @ LoginAnswer::WrongPassword } => *answer = LoginAnswer::Success("bot1".into()));
    let never_locks = says!(game(), Server::LoginReply { answer: answer @ LoginAnswer::TooManyTries } => *answer = LoginAnswer::WrongPassword);
    let misnames =
        says!(game(), Server::LoginReply { answer: LoginAnswer::Success(name) } => name.push('!'));
    for (game, blunder, pattern) in [
        (accepts_all, "bad-signup", "bot1's CREATE_USER with 0x00*\"9 lives\" is not valid*3.3"),
        (admits_all, "wrong-login", "bot1's LOGIN with 0x00*the password is wrong*3.4"),
        (never_locks, "wrong-login", "bot1's LOGIN with 0x02*the password is right"),
        (misnames, "wrong-login", "LOGIN with 0x00*the display name \"bot*!\", where"),
    ] {
        assert_run_breaks(game.scenario().fault(act(blunder, "bot1")), "accounts", pattern);
    }
}

#[test]
fn accounts_fails_when_guessing_is_not_throttled() {
    let guesser = game().garbles(BOT1, |frame| {
        if let Frame::Client(Client::Login { encrypted_password, .. }) = frame {
            *encrypted_password = vec![1; 128].into()
        }
    });
    let patient = says!(guesser.repeats(BOT1, "LOGIN", 30), Server::LoginReply { answer: answer @ LoginAnswer::TooManyTries } => *answer = LoginAnswer::WrongPassword);
    assert_breaks(patient, "accounts", "guess 21 at \"bot1\" in 10 s");
}

#[test]
fn accounts_fails_when_a_restart_forgets_them() {
    let amnesia = game().stand_in(SERVER, short_match()).scenario().fault(restart("server"));
    assert_run_breaks(
        amnesia.clone(),
        "accounts",
        "LOGIN with 0x01 (no such user), but it has acknowledged*must outlive a crash",
    );
    let all_afresh =
        ["bot0", "bot1", "bot2"].map(restart).into_iter().fold(amnesia, Scenario::fault);
    assert_run_breaks(all_afresh, "accounts", "CREATE_USER with 0x00*it has acknowledged");
}

#[test]
fn an_old_login_must_be_closed() {
    let guest = Sabotaged::new(short_match().server("guest", |hosting| hosting.into_server()));
    for (game, rule) in [(game(), "never-two-logins"), (guest, "one-login")] {
        let again = act("second-login", "bot1").after("ROUND");
        let pattern = format!("the server keeps two logins of bot1 alive*rule {rule}");
        assert_run_breaks(game.never_closes(SERVER).scenario().fault(again), "accounts", &pattern);
    }
}

#[test]
fn lobby_fails_on_wrong_ids_lists_and_terms() {
    let hidden = says!(game(), Server::LobbyList { lobbies } => lobbies.clear());
    let miscounted = says!(game(), Server::LobbyList { lobbies } => lobbies.iter_mut().for_each(|it| it.player_count = 0));
    let same_peer = says!(game(), Server::JoinedLobby { answer: JoinAnswer::Success(it), .. } => it.peer_id = it.creator_peer_id);
    let wrong_port = says!(game(), Server::JoinedLobby { answer: JoinAnswer::Success(it), .. } => it.clients[0].profile.address.set_port(1));
    let invented = says!(game(), Server::JoinedLobby { lobby_id, .. } => *lobby_id = LobbyId(99));
    const SESSION: SessionId = SessionId(0x9e37_79b9_7f4a_7c15);
    let one_session =
        says!(two_games(), Server::LobbyCreation { session_id, .. } => *session_id = SESSION);
    let one_session = says!(one_session, Server::JoinedLobby { answer: JoinAnswer::Success(it), .. } => it.session_id = SESSION);
    let roomy = reads!(game().garbles(BOT0, |frame| if let Frame::Client(Client::CreateLobby { max_players, .. }) = frame { *max_players = 2 }),
        Client::CreateLobby { max_players, .. } => *max_players = 3);
    let roomy = says!(roomy, Server::LobbyList { lobbies } => lobbies.iter_mut().for_each(|it| it.max_players = 2));
    let roomy = says!(roomy, Server::JoinedLobby { answer: JoinAnswer::Success(it), .. } => it.max_players = 2);
    let roomy = [BOT1, BOT2].into_iter().fold(roomy, |game, bot| {
        game.mishears(bot, |frame| {
            if let Frame::Server(Server::LobbyList { lobbies }) = frame {
                lobbies.iter_mut().for_each(|it| it.max_players = 3)
            }
        })
    });
    for (game, pattern) in [
        (hidden, "LOBBY_LIST, but it lacks lobby 1, which is open*3.6"),
        (miscounted, "LOBBY_LIST, but it counts 0 in lobby 1, which has 1"),
        (same_peer, "JOIN_LOBBY with 0x00*the peer id 0, which bot0 has*3.7"),
        (wrong_port, "gives bot0, peer 0 of lobby 1, the address *:1, where *:1380 is due"),
        (invented, "it gives lobby 1 the id 99"),
        (one_session, "the session id 9e3779b97f4a7c15 of lobby 2 was given before"),
        (roomy, "JOIN_LOBBY with 0x00*all 2 seats of lobby 1 are taken"),
    ] {
        assert_breaks(game, "lobby", pattern);
    }
}

#[test]
fn lobby_fails_when_a_password_or_a_role_is_ignored() {
    let locked = Sabotaged::new(short_match()).garbles(BOT0, |frame| {
        if let Frame::Client(Client::CreateLobby { encrypted_password, .. }) = frame {
            *encrypted_password = Some(vec![1; 128].into())
        }
    });
    let unlocked = reads!(locked, Client::CreateLobby { encrypted_password, .. } => *encrypted_password = None);
    assert_breaks(unlocked, "lobby", "lobby 1 the password flag false, where true is due");
    let usurper = game().adds(BOT1, "JOIN_LOBBY", Client::StartGame.encode().unwrap());
    let obliging =
        says!(usurper, Server::GameStarting { answer } => *answer = StartAnswer::Starting);
    assert_breaks(obliging, "lobby", "bot1's START_GAME with 0x00*not the creator*3.11");
}

#[test]
fn lobby_fails_when_news_is_missing_wrong_or_unfounded() {
    let kicks = says!(game(), Server::UpdateClientStatus { status: status @ ClientStatus::Left, .. } => *status = ClientStatus::Kicked);
    let leaves = kicks.scenario().fault(act("leave", "bot1").after("ROUND"));
    assert_run_breaks(leaves, "lobby", "says that bot1 was kicked from lobby 1, but it left");
    let mut is_first = true;
    let slanders = game().outputs(SERVER, move |output| match output {
        Output::Send(link, it) if name_of(&it) == "BEGIN_GAME" && std::mem::take(&mut is_first) => {
            vec![Output::Send(link, it), Output::Send(link, gone(1))]
        }
        output => vec![output],
    });
    let hasty = game().adds(SERVER, "LOAD_GAME", Server::BeginGame.encode().unwrap());
    for (game, pattern) in [
        (
            game().repeats(SERVER, "UPDATE_CLIENT_STATUS", 0),
            "does not tell bot0 that bot* has joined lobby 1*3.10",
        ),
        (slanders, "has told bot0 that peer 1 is out of lobby 1, but has not told bot"),
        (hasty, "sends bot0 BEGIN_GAME, but bot0 has not answered LOAD_GAME*3.13"),
        (game().loses(SERVER, "LOAD_GAME", 2..=2), "does not send bot* LOAD_GAME"),
        (game().loses(SERVER, "BEGIN_GAME", 2..=2), "does not send bot* BEGIN_GAME"),
    ] {
        assert_breaks(game, "lobby", &format!("the server {pattern}"));
    }
}

#[test]
fn pieces_fails_on_a_wrong_or_missing_deal() {
    let shifted = says!(game(), Server::NewPieces { offset, .. } => *offset -= 1);
    let no_bag = says!(game(), Server::NewPieces { pieces, .. } => pieces[30] = pieces[31]);
    let starved = || game().repeats(SERVER, "NEW_PIECES", 0);
    let unfed =
        BOTS.into_iter().fold(starved(), |game, bot| game.repeats(bot, "GIVE_NEW_PIECES", 0));
    for (game, pattern) in [
        (shifted, "deals bot* as piece 9, but it has dealt"),
        (no_bag, "deals bot* as piece 41, which its bag of seven has already"),
        (starved(), "leaves bot* without piece 10"),
        (unfed, "has sent bot0, who does not ask, no pieces for 30 s"),
    ] {
        assert_breaks(game, "pieces", &format!("the server {pattern}"));
    }
}

#[test]
fn liveness_names_a_server_that_ends_games_or_turns_all_away() {
    let game = || Sabotaged::new(short_match().server("guest", |hosting| hosting.into_server()));
    let mut peers = 0..;
    let tears_down = game().outputs(SERVER, move |output| match output {
        Output::Send(link, it) if name_of(&it) == "BEGIN_GAME" => {
            vec![Output::Send(link, it), Output::Send(link, gone(peers.next().unwrap()))]
        }
        output => vec![output],
    });
    let unwelcoming =
        says!(game(), Server::Hello { answer, .. } => *answer = HelloAnswer::UnknownError);
    let barred = reads!(game(), Client::JoinLobby { lobby_id, .. } => *lobby_id = LobbyId(99));
    let no_address = says!(game(), Server::UserCreation { answer } => *answer = UserCreationAnswer::InvalidEmail);
    for (game, pattern) in [
        (tears_down, "puts bot0 out of the game in lobby 1"),
        (game().repeats(SERVER, "BEGIN_GAME", 0), "does not begin the game in lobby 1"),
        (unwelcoming, "HELLO_FROM_CLIENT with 0x02*nothing to explain them"),
        (barred, "JOIN_LOBBY with 0x03*nothing to explain them"),
        (no_address, "lets no game begin*CREATE_USER with 0x04"),
    ] {
        let report = assert_breaks(game, "liveness", &format!("the server *{pattern}"));
        assert_eq!(report.violation("liveness").unwrap().hosts[0], SERVER);
    }
}

#[test]
fn a_game_goes_on_though_requests_for_pieces_are_lost() {
    for lost in [1..=1, 2..=2, 1..=u32::MAX] {
        let long = Sabotaged::new(short_match().sudden_death(Some(250)));
        let game = BOTS
            .into_iter()
            .fold(long, |game, bot| game.loses(bot, "GIVE_NEW_PIECES", lost.clone()));
        let report = game.scenario().run().unwrap();
        assert_eq!((report.outcome(), &report.violations[..]), ("agreed", &[][..]), "{lost:?}");
    }
}

#[test]
fn settlement_fails_when_it_does_not_follow_from_the_reports() {
    let unknown = BOTS.into_iter().fold(game(), |game, bot| {
        game.garbles(bot, |frame| results(frame).iter_mut().for_each(|it| it.rank = 0))
    });
    let credulous = unknown.mishears(SERVER, |frame| {
        results(frame).iter_mut().for_each(|it| it.rank = it.peer_id.0 + 1)
    });
    assert_breaks(
        credulous,
        "settlement",
        "the server settles the game in lobby 1 with another report than peer 0 has sent",
    );
    let inattentive = game().mishears(SERVER, |frame| {
        if frame.name() == "GAME_END" {
            *frame = Frame::Client(Client::KeepAlive)
        }
    });
    let report = inattentive.scenario().run().unwrap();
    assert!(report.violations.iter().any(|it| it.hosts[0] == SERVER), "{:?}", report.violations);
}

#[test]
fn liveness_fails_when_a_load_hangs() {
    let scenario = Sabotaged::new(with_cheat("sleeper")).scenario().without("load-timeout");
    assert_run_breaks(scenario, "liveness", "has been loading for 45 s*bot0 waits for ");
}

#[test]
fn a_member_may_ask_for_another_lobby_in_the_older_revision() {
    let key = mindtris_sim::dgmt::wire::PublicKey::new(vec![0xff; 128].into(), vec![3].into());
    let create = Client::CreateLobby {
        name: "another".to_owned(),
        max_players: 2,
        encrypted_password: None,
        port: 1,
        public_key: key.clone(),
    };
    let join = Client::JoinLobby {
        lobby_id: LobbyId(1),
        password: String::new(),
        port: 1,
        public_key: key,
    };
    let extra = [create, join].map(|request| request.encode_as(Revision::V1_1_0_1).unwrap());
    let pushy =
        Sabotaged::new(short_match().revision(Revision::V1_1_0_1)).outputs(BOT1, move |output| {
            match output {
                Output::Send(link, bytes)
                    if Frame::decode_as(&bytes, Revision::V1_1_0_1).unwrap().name()
                        == "LOADED_GAME" =>
                {
                    extra
                        .iter()
                        .chain([&bytes])
                        .map(|frame| Output::Send(link, frame.clone()))
                        .collect()
                }
                output => vec![output],
            }
        });
    let report = pushy.scenario().run().unwrap();
    assert_eq!((report.outcome(), &report.violations[..]), ("agreed", &[][..]));
    assert_eq!(
        (report.sent("LOBBY_CREATION"), report.sent("JOINED_LOBBY"), report.sent("GAME_END")),
        (2, 4, 3)
    );
}
