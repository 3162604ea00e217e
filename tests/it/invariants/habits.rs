//! Bots that take a step at the wrong time or not at all, and whose time-outs would hide it.

use std::net::SocketAddr;
use std::time::Duration;

use mindtris_sim::dgmt::Topology;
use mindtris_sim::dgmt::wire::{
    ClientMessage as Client, Frame, LoadAnswer, LobbyId, ServerMessage as Server,
};
use mindtris_sim::node::Output;
use mindtris_sim::sim::{Fault, FaultKind, Target};

use super::{
    BOT0, BOT1, BOT2, SERVER, Sabotaged, assert_breaks, assert_run_breaks, game, short_match,
};

const SERVER_PORT: u16 = 1379;

fn late(host: &str, seconds: u64) -> Fault {
    Fault::new(FaultKind::LateStart, Target::host(host)).lasting(Duration::from_secs(seconds))
}

fn cut() -> Fault {
    Fault::new(FaultKind::Cut, Target::between(&["bot0"], &["bot1"]))
        .after("BEGIN_GAME")
        .lasting(Duration::from_secs(5))
}

#[test]
fn a_step_that_the_lobby_list_does_not_call_for_is_a_violation() {
    let blind = game().mishears(BOT1, |frame| {
        if let Frame::Server(Server::LobbyList { lobbies }) = frame {
            lobbies.clear()
        }
    });
    let astray = game().garbles(BOT1, |frame| {
        if let Frame::Client(Client::JoinLobby { lobby_id, .. }) = frame {
            *lobby_id = LobbyId(77)
        }
    });
    let list = Client::GetLobbyList.encode().unwrap();
    for (game, pattern) in [
        (blind, "bot1 does not join lobby 1, though its list calls for it (our own rule)"),
        (astray, "bot1 asks to join lobby 77, where its list has it join lobby 1"),
        (game().repeats(BOT0, "CREATE_LOBBY", 0), "bot0 does not create a lobby"),
        (game().adds(BOT1, "LOADED_GAME", list), "bot1 asks for the lobby list while it"),
        (
            game().repeats(BOT1, "GET_LOBBY_LIST", 0),
            "bot1 has no lobby, and does not ask for the list",
        ),
    ] {
        assert_breaks(game, "liveness", pattern);
    }
}

#[test]
fn a_start_comes_a_second_after_the_lobby_fills() {
    let start = Client::StartGame.encode().unwrap();
    for (game, pattern) in [
        (game().repeats(BOT0, "START_GAME", 0), "bot0 does not start its lobby, which is full"),
        (game().loses(BOT0, "START_GAME", 1..=1), "bot0 starts 4000 ms after its lobby has filled"),
        (
            game().adds(BOT0, "GIVE_NEW_PIECES", start),
            "bot0 asks for a start in the middle of its game",
        ),
    ] {
        assert_breaks(game, "liveness", pattern);
    }
}

#[test]
fn a_bot_does_what_its_user_asks() {
    for (act, message) in
        [("leave", "LEAVE_LOBBY"), ("kick", "KICK_USER_FROM_LOBBY"), ("early-start", "START_GAME")]
    {
        let fault =
            Fault::new(FaultKind::Act(act), Target::host("bot0")).at(Duration::from_millis(1500));
        let scenario = game().repeats(BOT0, message, 0).scenario().fault(fault);
        assert_run_breaks(scenario, "liveness", &format!("bot0 ignores its user's `{act}`"));
    }
}

#[test]
fn a_bot_that_reaches_nobody_has_not_loaded() {
    let rash = game().garbles(BOT1, |frame| {
        if let Frame::Client(Client::LoadedGame { answer }) = frame {
            *answer = LoadAnswer::Loaded
        }
    });
    let apart = Fault::new(FaultKind::Partition, Target::between(&["bot1"], &["bot0", "bot2"]));
    assert_run_breaks(
        rash.scenario().fault(apart),
        "liveness",
        "bot1 says that it has loaded, though it has neither a link to bot0",
    );
}

#[test]
fn a_creator_kicks_a_minority_before_it_gives_up() {
    let apart = Fault::new(FaultKind::Partition, Target::between(&["bot2"], &["bot0", "bot1"]))
        .after("BEGIN_GAME");
    // Were bot2 to give up first, the others could finish.
    let patient = Fault::new(FaultKind::Drift(-20), Target::host("bot2"));
    let meek =
        game().repeats(BOT0, "KICK_USER_FROM_LOBBY", 0).scenario().fault(apart).fault(patient);
    assert_run_breaks(meek, "liveness", "bot0 gives its game up, and has not kicked the minority");
}

#[test]
fn the_first_round_comes_with_the_game() {
    assert_breaks(game().dawdles(BOT1, "ROUND"), "liveness", "bot1 sends its first round late");
}

#[test]
fn a_host_sleeps_when_nothing_is_due() {
    for (host, name) in [(SERVER, "server"), (BOT1, "bot1")] {
        assert_breaks(game().never_sleeps(host), "bounded", &format!("{name} never sleeps"));
    }
}

#[test]
fn a_creator_that_waits_alone_must_look_around_and_then_start() {
    let alone = game().loses(BOT0, "GET_LOBBY_LIST", 2..=99).scenario();
    let alone = alone.fault(late("bot1", 20)).fault(late("bot2", 20));
    assert_run_breaks(alone, "liveness", "bot0 waits alone in its lobby, and does not look");
    let short_handed = game().repeats(BOT0, "START_GAME", 0).scenario().fault(late("bot2", 200));
    assert_run_breaks(short_handed, "liveness", "bot0 does not start with those who are there");
}

#[test]
fn a_bot_must_ask_for_the_pieces_that_it_lacks() {
    let forgetful = game().garbles(BOT1, |frame| {
        if let Frame::Client(Client::GiveNewPieces { offset, .. }) = frame {
            *offset -= 1
        }
    });
    assert_breaks(
        forgetful,
        "liveness",
        "bot1 asks for the pieces from 9, when it has been dealt 10",
    );
}

#[test]
fn a_bot_must_back_off_from_a_server_that_is_down() {
    let mut dials = 0;
    let sluggish = game().outputs(BOT1, move |output| match output {
        Output::Dial(..) => {
            dials += 1;
            if dials == 2 { Vec::new() } else { vec![output] }
        }
        output => vec![output],
    });
    let scenario = sluggish.scenario().fault(late("server", 3));
    assert_run_breaks(
        scenario,
        "liveness",
        "bot1 dials the server again after 5* ms, where 250 ms are due",
    );
}

#[test]
fn a_round_is_relayed_once_and_in_time() {
    let mute = game().repeats(BOT2, "MESSAGE_FROM", 0).scenario().fault(cut());
    assert_run_breaks(
        mute,
        "liveness",
        "bot2 has held bot*'s round * and has not sent it on its link to bot*, who lacks it",
    );
    let stutter = game().repeats(BOT2, "MESSAGE_FROM", 2).scenario().fault(cut());
    assert_run_breaks(stutter, "bounded", "bot2 passes on bot*'s round * twice on one link");
    let eager = game().stand_in(BOT0, short_match().topology(Topology::Ring));
    assert_breaks(eager, "bounded", "bot0 passes on * where its turn in a mesh comes after 400 ms");
}

#[test]
fn a_bot_dials_only_those_that_it_needs() {
    let star = Sabotaged::new(short_match().topology(Topology::Star));
    let meshed = [BOT1, BOT2].into_iter().fold(star, |game, bot| game.stand_in(bot, short_match()));
    assert_breaks(
        meshed,
        "links",
        "dials bot* before any stall, though the topology does not join them",
    );

    let mut dialled: Option<SocketAddr> = None;
    let restless = game().outputs(BOT0, move |output| match (output, dialled) {
        (Output::Dial(link, address), _) if address.port() != SERVER_PORT => {
            dialled = Some(address);
            vec![Output::Dial(link, address)]
        }
        (Output::Send(link, bytes), Some(address))
            if Frame::decode(&bytes).unwrap().name() == "START_GAME" =>
        {
            vec![Output::Send(link, bytes), Output::Dial(link, address)]
        }
        (output, _) => vec![output],
    });
    assert_breaks(restless, "links", "bot0 dials bot*, though it has a link to it");
}

#[test]
fn dials_come_in_turn() {
    let copies = |first: usize| {
        let mut is_first = true;
        game().outputs(BOT0, move |output| match output {
            Output::Dial(link, address)
                if address.port() != SERVER_PORT && std::mem::take(&mut is_first) =>
            {
                (0..first).map(|_| Output::Dial(link, address)).collect()
            }
            output => vec![output],
        })
    };
    assert_breaks(copies(2), "links", "bot0 dials bot* 300 ms before its turn");
    let walled = Fault::new(FaultKind::Firewall, Target::host("bot0"));
    assert_run_breaks(
        copies(0).scenario().fault(walled),
        "links",
        "bot0 dials bot* late, though it is the earlier member",
    );
}

#[test]
fn a_second_handshake_ends_a_link() {
    let game =
        game().repeats(BOT0, "CONNECTION_ACKNOWLEDGED", 2).never_closes(BOT1).never_closes(BOT2);
    assert_breaks(game, "links", "bot* keeps a link on which bot0 sent a handshake after the one");
}
