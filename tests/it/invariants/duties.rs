//! Hosts that give up or stand still; and faults that do or do not excuse it.

use std::time::Duration;

use mindtris_sim::dgmt::wire::{
    ClientMessage as Client, Frame, LoadAnswer, LobbyId, PeerId, ServerMessage as Server,
};
use mindtris_sim::node::Output;
use mindtris_sim::sim::{Fault, FaultKind, Target};

use super::{
    BOT0, BOT1, BOT2, BOTS, SERVER, Sabotaged, assert_breaks, assert_run_breaks, game, late,
    results, short_match, with_cheat,
};
use crate::support::{sim, stdout};

fn unranked(game: Sabotaged) -> Sabotaged {
    game.garbles(BOT0, |frame| results(frame).iter_mut().for_each(|it| it.rank = 0))
}

fn in_the_game(kind: FaultKind, target: Target) -> Fault {
    Fault::new(kind, target).after("BEGIN_GAME").at(Duration::from_secs(2))
}

#[test]
fn what_is_given_up_without_a_ground_is_a_violation() {
    let swap = |from: &'static str, to: Client| {
        game().outputs(BOT0, move |output| match output {
            Output::Send(link, bytes) if Frame::decode(&bytes).unwrap().name() == from => {
                vec![Output::Send(link, to.encode().unwrap())]
            }
            output => vec![output],
        })
    };
    for (game, pattern) in [
        (
            unranked(game()),
            "bot0 reports a rank as unknown, though faults stood in its way for only 0.0 s",
        ),
        (swap("GAME_END", Client::LeaveLobby), "bot0 leaves its lobby in the middle of its game"),
        (
            swap("GAME_END", Client::KickUserFromLobby { peer_id: PeerId(1) }),
            "bot0 kicks bot*, though faults",
        ),
        (
            swap(
                "LOADED_GAME",
                Client::LoadedGame { answer: LoadAnswer::Unreachable(vec![PeerId(1)]) },
            ),
            "bot0 tells the server that it cannot reach bot*",
        ),
        (
            game().repeats(BOT1, "LOADED_GAME", 0),
            "bot1 has not answered LOAD_GAME for * s, with nothing in the way",
        ),
        (
            super::two_games().stand_in(BOT2, short_match()),
            "bot2 gives up after 1 of its 2 games, though ",
        ),
    ] {
        assert_breaks(game, "liveness", pattern);
    }
}

#[test]
fn a_player_that_never_gets_to_its_game_is_a_violation() {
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
    let never_starts = BOTS.into_iter().fold(game(), |it, bot| {
        it.garbles(bot, |frame| {
            if let Frame::Client(Client::StartGame) = frame {
                *frame = Frame::Client(Client::KeepAlive)
            }
        })
    });
    for (game, pattern) in [
        (blind, "bot1 gives up after 0 of its 1 games, though it and bot* had both been looking"),
        (astray, "bot1 gives up after 0 of its 1 games, though it and bot* had both been looking"),
        (never_starts, "no game begin, though there is no fault"),
        (game().repeats(BOT1, "GET_LOBBY_LIST", 0), "nothing has moved on for 450 s"),
    ] {
        assert_breaks(game, "liveness", pattern);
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
        "bot1 says that it has loaded, though it has had neither a link to bot0",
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
fn a_cut_link_that_a_third_player_could_bridge_excuses_nothing() {
    let cut = in_the_game(FaultKind::Cut, Target::between(&["bot0"], &["bot1"]));
    let mute = game().repeats(BOT2, "MESSAGE_FROM", 0).scenario().fault(cut);
    assert_run_breaks(mute, "liveness", "the game in lobby 1 has stood still for * s");
}

#[test]
fn a_slow_clock_excuses_only_its_own_lobby() {
    let text = "players = 4\nlobbies = 2\nbots = ['bcts', 'bcts', 'bcts', 'sleeper']\n\
        sudden_death = 0\nwithout = ['load-timeout']\ncrypto = 'model'\n\
        [[fault]]\nkind = 'drift'\nhost = 'bot0'\npercent = -40\n";
    let file = tempfile::Builder::new().suffix(".toml").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    let summary = stdout(sim("run").arg(file.path()), 1);
    assert!(summary.contains("bot1 still waits for BEGIN_GAME"), "{summary}");
}

#[test]
fn no_short_or_harmless_fault_and_no_mere_cheat_excuses_a_lost_rank() {
    let (secs, bot1) = (Duration::from_secs, || Target::host("bot1"));
    for fault in [
        in_the_game(FaultKind::Partition, bot1()).lasting(secs(44)),
        in_the_game(FaultKind::Crash, Target::host("bot2")),
        in_the_game(FaultKind::Drift(1), Target::host("server")),
        in_the_game(FaultKind::Firewall, bot1()),
        in_the_game(FaultKind::Cut, Target::between(&["bot0"], &["bot1"])),
        in_the_game(FaultKind::Bandwidth(1_000_000), Target::Everyone),
        in_the_game(FaultKind::Act("wrong-login"), bot1()),
    ] {
        assert_run_breaks(
            unranked(game()).scenario().fault(fault),
            "liveness",
            "bot0 reports a rank as unknown",
        );
    }
    assert_breaks(
        unranked(Sabotaged::new(with_cheat("teleporter"))),
        "liveness",
        "bot0 reports a rank as unknown",
    );
}

#[test]
fn a_delay_of_45_seconds_costs_no_rank() {
    for kind in [FaultKind::Partition, FaultKind::Pause, FaultKind::OneWay] {
        for host in ["server", "bot0", "bot1"] {
            let fault = in_the_game(kind, Target::host(host)).lasting(Duration::from_secs(45));
            let report = game().scenario().fault(fault).run().unwrap();
            assert_eq!(
                (report.outcome(), &report.violations[..]),
                ("agreed", &[][..]),
                "{kind:?} {host}"
            );
            assert!(
                report.summary.games[0].players.iter().all(|it| it.out_reason != Some("left")),
                "{kind:?} {host}"
            );
        }
    }
}

#[test]
fn the_report_names_the_ground() {
    let cut_off = in_the_game(FaultKind::Partition, Target::between(&["bot0"], &["bot1"]));
    let report = Sabotaged::new(short_match().players(2)).scenario().fault(cut_off).run().unwrap();
    let first = &report.summary.grounds[0];
    assert_eq!(first.deed, "reports a rank as unknown");
    assert!(first.ground.starts_with("partition: bot0 | bot1, for "), "{first:?}");

    let report = Sabotaged::new(with_cheat("staller")).scenario().run().unwrap();
    assert!(
        report.summary.to_string().contains("bot0 kicks bot1: bot1 withholds its round"),
        "{}",
        report.summary
    );
}

#[test]
fn a_game_that_stands_still_says_who_lacks_what() {
    let mute = game().loses(BOT1, "ROUND", 41..=u32::MAX);
    let report =
        assert_breaks(mute, "liveness", "with nothing in the way: bot1 does not send its round");
    assert_eq!(report.violations[0].hosts[0], BOT1);
}

#[test]
fn a_run_that_stands_still_is_stopped_and_says_what_each_host_waits_for() {
    let hung = BOTS.into_iter().fold(game().hangs(SERVER, 100), |it, bot| it.hangs(bot, 100));
    let report =
        assert_breaks(hung, "liveness", "nothing has moved on for 450 s with no fault in force");
    let detail = &report.violation("liveness").unwrap().detail;
    for bot in ["bot0", "bot1", "bot2"] {
        let waiting_for = &report.stuck.iter().find(|it| it.host == bot).unwrap().waiting_for;
        assert!(
            !waiting_for.is_empty() && detail.contains(&format!("{bot} waits for {waiting_for}")),
            "{detail}"
        );
    }
}

#[test]
fn silence_needs_a_fault_too() {
    let scenario = game().repeats(BOT1, "KEEP_ALIVE", 0).scenario().fault(late("bot2", 80));
    assert_run_breaks(
        scenario,
        "liveness",
        "the server drops bot1 for silence, after it had sent nothing for ",
    );
}
