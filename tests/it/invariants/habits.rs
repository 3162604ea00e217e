//! Bots that take a step at the wrong time or not at all, and whose time-outs would hide it.

use std::net::SocketAddr;
use std::time::Duration;

use mindtris_sim::dgmt::Topology;
use mindtris_sim::dgmt::wire::{ClientMessage as Client, Frame, LobbyId, ServerMessage as Server};
use mindtris_sim::node::Output;
use mindtris_sim::sim::{Fault, FaultKind, Target};

use super::{BOT0, BOT1, BOT2, Sabotaged, assert_breaks, assert_run_breaks, game, short_match};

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
        (game().repeats(BOT0, "START_GAME", 0), "bot0 does not start its lobby, which is full"),
    ] {
        assert_breaks(game, "liveness", pattern);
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
fn a_second_handshake_ends_a_link() {
    let game =
        game().repeats(BOT0, "CONNECTION_ACKNOWLEDGED", 2).never_closes(BOT1).never_closes(BOT2);
    assert_breaks(game, "links", "bot* keeps a link on which bot0 sent a handshake after the one");
}
