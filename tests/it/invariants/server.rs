//! Bugs planted in the server, for its model to find.

use mindtris_sim::dgmt::wire::{
    ClientMessage as Client, ClientStatus, Frame, HelloAnswer, JoinAnswer, LobbyId, LoginAnswer,
    PeerId, Revision, ServerMessage as Server, SessionId, UserCreationAnswer,
};
use mindtris_sim::node::Output;
use mindtris_sim::sim::{Fault, FaultKind, Scenario, Target};

use super::{
    BOT0, BOT1, BOTS, SERVER, Sabotaged, assert_breaks, assert_run_breaks, game, restart, results,
    short_match, two_games, with_cheat,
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

#[test]
fn connections_fails_on_a_wrong_hello_or_close() {
    let lenient = says!(game(), Server::Hello { answer, .. } => *answer = HelloAnswer::Success);
    let pattern = "the server answers bot1's HELLO_FROM_CLIENT with 0x00*does not speak that version (specification 3.1)";
    assert_run_breaks(
        lenient.scenario().fault(act("wrong-version", "bot1")),
        "connections",
        pattern,
    );
    assert_breaks(
        game().hangs_up(SERVER, "LOBBY_LIST", 2),
        "connections",
        "the server closes bot*broken no rule*(our own rule)",
    );
    let deaf_to_silence = game().never_closes(SERVER).hangs(BOT1, 5000);
    assert_breaks(deaf_to_silence, "connections", "the server keeps bot1's connection open");
}

#[test]
fn connections_fails_when_a_request_is_served_before_login() {
    let early = game().adds(BOT1, "HELLO_FROM_CLIENT", Client::GetLobbyList.encode().unwrap());
    let obliging = early.outputs(SERVER, |output| match output {
        Output::Close(link) => {
            vec![Output::Send(link, Server::LobbyList { lobbies: Vec::new() }.encode().unwrap())]
        }
        output => vec![output],
    });
    assert_breaks(
        obliging,
        "connections",
        "the server sends bot1 LOBBY_LIST, though it sent GET_LOBBY_LIST before login (specification 3.6)",
    );
}

#[test]
fn accounts_fails_on_a_wrong_answer() {
    let accepts_all =
        says!(game(), Server::UserCreation { answer } => *answer = UserCreationAnswer::Success);
    assert_run_breaks(
        accepts_all.scenario().fault(act("bad-signup", "bot1")),
        "accounts",
        "bot1's CREATE_USER with 0x00*the name is not valid (specification 3.3)",
    );
    let never_locks = says!(game(), Server::LoginReply { answer: answer @ LoginAnswer::TooManyTries } => *answer = LoginAnswer::WrongPassword);
    assert_run_breaks(
        never_locks.scenario().fault(act("wrong-login", "bot1")),
        "accounts",
        "bot1's LOGIN with 0x02*locked for 10 s (our own rule)",
    );
    let misnames =
        says!(game(), Server::LoginReply { answer: LoginAnswer::Success(name) } => name.push('!'));
    assert_breaks(
        misnames,
        "accounts",
        "the server answers bot*LOGIN with a display name that is not the account's",
    );
}

#[test]
fn accounts_fails_when_a_restart_forgets_them() {
    let amnesia = game().stand_in(SERVER, short_match()).scenario().fault(restart("server"));
    assert_run_breaks(
        amnesia.clone(),
        "accounts",
        "LOGIN with 0x01 (no such user), but it had acknowledged that account",
    );
    let all_afresh =
        ["bot0", "bot1", "bot2"].map(restart).into_iter().fold(amnesia, Scenario::fault);
    assert_run_breaks(
        all_afresh,
        "accounts",
        "CREATE_USER with 0x00*it had acknowledged that account",
    );
}

#[test]
fn an_old_login_must_be_closed() {
    let scenario =
        game().never_closes(SERVER).scenario().fault(act("second-login", "bot1").after("ROUND"));
    assert_run_breaks(scenario, "connections", "the server keeps bot1's connection open");
}

#[test]
fn lobby_fails_on_wrong_ids_lists_and_terms() {
    let hidden = says!(game(), Server::LobbyList { lobbies } => lobbies.clear());
    let miscounted = says!(game(), Server::LobbyList { lobbies } => lobbies.iter_mut().for_each(|it| it.player_count = 0));
    let same_peer = says!(game(), Server::JoinedLobby { answer: JoinAnswer::Success(it), .. } => it.peer_id = it.creator_peer_id);
    let wrong_port = says!(game(), Server::JoinedLobby { answer: JoinAnswer::Success(it), .. } => it.clients[0].profile.address.set_port(1));
    let invented = says!(game(), Server::JoinedLobby { lobby_id, .. } => *lobby_id = LobbyId(99));
    let one_session =
        says!(two_games(), Server::LobbyCreation { session_id, .. } => *session_id = SessionId(7));
    let one_session = says!(one_session, Server::JoinedLobby { answer: JoinAnswer::Success(it), .. } => it.session_id = SessionId(7));
    let roomy = reads!(game().garbles(BOT0, |frame| if let Frame::Client(Client::CreateLobby { max_players, .. }) = frame { *max_players = 1 }),
        Client::CreateLobby { max_players, .. } => *max_players = 3);
    for (game, pattern) in [
        (hidden, "GET_LOBBY_LIST with the lobbies [], but the open ones are [1]*3.6"),
        (miscounted, "GET_LOBBY_LIST with *player_count: 0*but it is *player_count: 1"),
        (same_peer, "JOIN_LOBBY with the peer id 0, which is in use*3.7"),
        (wrong_port, "JOIN_LOBBY with a list of members that differs"),
        (invented, "JOIN_LOBBY with lobby 99, but it asked for 1"),
        (
            one_session,
            "CREATE_LOBBY with the session id 0000000000000007, which it has given before",
        ),
        (roomy, "CREATE_LOBBY with 0x00*fewer than two (our own rule)"),
    ] {
        assert_breaks(game, "lobby", &format!("the server answers bot*{pattern}"));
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
    assert_breaks(unlocked, "lobby", "bot0's CREATE_LOBBY with 0x00*the password is not valid");
    let usurper = game().adds(BOT1, "JOIN_LOBBY", Client::StartGame.encode().unwrap());
    let obliging = says!(usurper, Server::GameStarting { answer } => *answer = mindtris_sim::dgmt::wire::StartAnswer::Starting);
    assert_breaks(obliging, "lobby", "bot1's START_GAME with 0x00*not the creator*3.11");
}

#[test]
fn lobby_fails_when_news_is_missing_wrong_or_unfounded() {
    let kicks = says!(game(), Server::UpdateClientStatus { status: status @ ClientStatus::Left, .. } => *status = ClientStatus::Kicked);
    let hasty = game().adds(SERVER, "LOAD_GAME", Server::BeginGame.encode().unwrap());
    let gone = Server::UpdateClientStatus {
        lobby_id: LobbyId(1),
        peer_id: PeerId(1),
        status: ClientStatus::Left,
    };
    for (game, pattern) in [
        (
            game().repeats(SERVER, "UPDATE_CLIENT_STATUS", 0),
            "does not send bot0 the news \"peer 1 joined\"*3.10",
        ),
        (kicks, "sends bot* the news \"peer 0 kicked\", where the news \"peer 0 left\""),
        (hasty, "sends bot0 BEGIN_GAME, though its lobby has not loaded (specification 3.13)"),
        (
            game().adds(SERVER, "BEGIN_GAME", gone.encode().unwrap()),
            "sends bot0 the news \"peer 1 left\", which no request or time-out led to",
        ),
    ] {
        assert_breaks(game, "lobby", &format!("the server {pattern}"));
    }
}

#[test]
fn pieces_fails_on_a_wrong_or_missing_deal() {
    let shifted = says!(game(), Server::NewPieces { offset, .. } => *offset -= 1);
    let no_bag = says!(game(), Server::NewPieces { pieces, .. } => pieces[30] = pieces[31]);
    let unfed = BOTS
        .into_iter()
        .fold(game(), |game, bot| game.repeats(bot, "GIVE_NEW_PIECES", 0))
        .repeats(SERVER, "NEW_PIECES", 0);
    for (game, pattern) in [
        (shifted, "sends bot* 70 pieces from 9 on, which it neither asked for"),
        (no_bag, "deals bot* as piece 41, which its bag of seven has already"),
        (
            game().repeats(SERVER, "NEW_PIECES", 0),
            "does not give bot* the pieces that it asked for, from 10 on",
        ),
        (unfed, "has sent bot0, who does not ask, no pieces for 10 s*3.14"),
    ] {
        assert_breaks(game, "pieces", &format!("the server {pattern}"));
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
        "the server settles the game in lobby 1 as agreed*but it is partial",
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
