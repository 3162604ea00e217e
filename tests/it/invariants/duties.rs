//! Hosts that give up, for the duties to catch; and faults that do or do not excuse it.

use std::time::Duration;

use mindtris_sim::dgmt::wire::{ClientMessage as Client, Frame, LoadAnswer, PeerId};
use mindtris_sim::node::Output;
use mindtris_sim::sim::{Fault, FaultKind, Target};

use super::{
    BOT0, BOT1, BOT2, BOTS, SERVER, Sabotaged, assert_breaks, assert_run_breaks, game, results,
    short_match, with_cheat,
};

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
            "bot1 does not answer LOAD_GAME, though it has a link to every member",
        ),
        (
            super::two_games().stand_in(BOT2, short_match()),
            "bot2 gives up after 1 of its 2 games, though it had waited for only",
        ),
    ] {
        assert_breaks(game, "liveness", pattern);
    }
    let apart = Fault::new(FaultKind::Partition, Target::between(&["bot1"], &["bot0", "bot2"]));
    let patient = game().repeats(BOT1, "LOADED_GAME", 0).scenario().fault(apart);
    assert_run_breaks(patient, "liveness", "bot1 waits for more than 25 s while it loads");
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
    assert_breaks(
        mute,
        "liveness",
        "bot* has stood still in its game for * s, with nothing in the way: ",
    );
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
    let late =
        Fault::new(FaultKind::LateStart, Target::host("bot2")).lasting(Duration::from_secs(80));
    let scenario = game().repeats(BOT1, "KEEP_ALIVE", 0).scenario().fault(late);
    assert_run_breaks(
        scenario,
        "liveness",
        "the server drops bot1 for silence*only 0.0 s (specification 3.2)",
    );
}
