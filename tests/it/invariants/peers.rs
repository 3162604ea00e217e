//! Bugs planted in peers, for the judges of rounds, links and chat to find.

use std::time::Duration;

use bytes::Bytes;
use mindtris_sim::dgmt::Topology;
use mindtris_sim::dgmt::wire::{
    Challenge, Frame, MessageFrom, PeerId, PeerMessage as Peer, RoundData, RoundHash, Signed,
};
use mindtris_sim::node::Output;
use mindtris_sim::sim::{Fault, FaultKind, Target};

use super::{
    BOT0, BOT1, BOTS, SERVER, Sabotaged, assert_breaks, assert_run_breaks, game, inflate_scores,
    late, results, short_match, with_cheat,
};

fn edit_round(frame: &mut Frame, edit: impl FnOnce(&mut RoundData)) {
    if let Frame::Peer(Peer::Round(signed)) = frame
        && signed.body().round == 20
    {
        let mut data = signed.body().clone();
        edit(&mut data);
        *signed = Signed::new(data, |_| signed.signature().clone()).unwrap();
    }
}

fn crash(host: &str) -> Fault {
    Fault::new(FaultKind::Crash, Target::host(host)).after("BEGIN_GAME").at(Duration::from_secs(5))
}

#[test]
fn audit_fails_when_all_agree_on_a_wrong_result_with_a_leaver_or_a_cheat() {
    let all = |game: Sabotaged, edit: fn(&mut Frame)| {
        BOTS.into_iter().fold(game, |game, bot| game.garbles(bot, edit))
    };
    let reversed =
        |frame: &mut Frame| results(frame).iter_mut().for_each(|it| it.rank = 4 - it.rank);
    let pattern = "bot* reports *, but by the signed rounds bot*specification 3.15";
    for scenario in [
        all(game(), reversed).scenario(),
        all(game(), inflate_scores).scenario().fault(crash("bot2")),
        all(Sabotaged::new(with_cheat("teleporter")), reversed).scenario(),
    ] {
        assert_eq!(assert_run_breaks(scenario, "audit", pattern).violation("agreement"), None);
    }
}

#[test]
fn audit_fails_when_a_result_is_not_confirmed() {
    let trusting = BOTS
        .into_iter()
        .fold(game(), |game, bot| game.stand_in_without(bot, "confirm-before-result"));
    assert_breaks(
        trusting,
        "audit",
        "bot* reports *, but bot* has not acknowledged round *result-confirmed",
    );
}

#[test]
fn authenticity_reads_hash_lists_of_a_node_that_tells_no_notes() {
    let quiet = |edit: fn(&mut Frame)| game().keeps_quiet(BOT1).garbles(BOT1, edit);
    for (game, flaw) in [
        (
            quiet(|it| edit_round(it, |data| data.hashes[0].hash = RoundHash([7; 20]))),
            "acknowledges a round that bot0 never signed*4.3",
        ),
        (
            quiet(|it| edit_round(it, |data| data.hashes[0].hash = RoundHash::NONE)),
            "takes back its acknowledgement of bot0",
        ),
        (
            quiet(|it| edit_round(it, |data| _ = data.hashes.remove(0))),
            "has no hash for bot0, who is in the game",
        ),
        (
            quiet(|it| edit_round(it, |data| data.hashes.push(data.hashes[0]))),
            "lists a stranger, or a player twice",
        ),
        (quiet(|it| edit_round(it, |data| data.round = 19)), "differs from another that it signed"),
    ] {
        assert_breaks(game, "authenticity", &format!("bot1's round *{flaw}"));
    }
}

#[test]
fn authenticity_fails_when_a_forged_round_is_passed_on() {
    let ring = Sabotaged::new(short_match().players(4).topology(Topology::Ring));
    let forger = ring.garbles(BOT1, |frame| {
        if let Frame::Peer(Peer::MessageFrom(relayed)) = frame
            && let Ok(Peer::Round(signed)) = relayed.inner()
        {
            relayed.frame = Peer::Round(Signed::new(signed.into_body(), |_| Bytes::new()).unwrap())
                .encode()
                .unwrap();
        }
    });
    assert_breaks(
        forger,
        "authenticity",
        "bot1 passes on a round 0 that bot* never signed*relays-genuine",
    );
}

#[test]
fn the_report_says_what_a_silent_host_was_not_checked_for() {
    let report = game().keeps_quiet(BOT1).keeps_quiet(SERVER).scenario().run().unwrap();
    assert_eq!((report.outcome(), &report.violations[..]), ("agreed", &[][..]));
    let unchecked: Vec<_> =
        report.summary.unchecked.iter().map(|it| (&*it.host, it.what)).collect();
    assert!(
        unchecked.contains(&("bot1", "chat heard"))
            && unchecked.contains(&("server", "settlements")),
        "{unchecked:?}"
    );
    let verdicts = &serde_json::to_value(&report).unwrap()["verdicts"];
    let is_of_chat = |it: &serde_json::Value| it["rule"] == "chat-heard" && it["host"] == "bot1";
    assert!(verdicts["unchecked"].as_array().unwrap().iter().any(is_of_chat), "{verdicts}");
    assert!(game().scenario().run().unwrap().summary.unchecked.is_empty());
}

#[test]
fn fairness_fails_when_a_cheat_is_accused_of_what_it_did_not_do() {
    let game = Sabotaged::new(with_cheat("result-liar"));
    let confused = game.stand_in(BOT0, with_cheat("result-liar").hold(false).sudden_death(Some(0)));
    let report = confused.scenario().run().unwrap();
    assert!(report.violation("fairness").is_some(), "{:?}", report.violations);
}

#[test]
fn links_fails_on_a_handshake_that_is_not_checked_or_not_fresh() {
    let stale = game().garbles(BOT0, |frame| {
        if let Frame::Peer(Peer::ConnectionRequest(request)) = frame {
            request.initiating_challenge = Challenge(1)
        }
    });
    // The bot within expects its own challenge back, and would hang up first.
    assert_breaks(
        stale.never_closes(BOT0),
        "links",
        "bot0 sends bot* CONNECTION_REQUEST with a challenge that it has used before*specification 4.1",
    );
    let unsigned = game().garbles(BOT0, |frame| {
        if let Frame::Peer(Peer::ConnectionAcknowledged(signed)) = frame {
            *signed = Signed::new(*signed.body(), |_| Bytes::new()).unwrap()
        }
    });
    assert_breaks(
        unsigned.clone(),
        "authenticity",
        "bot0's CONNECTION_ACKNOWLEDGED has a signature that does not verify",
    );
    assert_run_breaks(
        unsigned.never_closes(BOT1).scenario().fault(late("bot2", 30)),
        "links",
        "bot1 keeps a link on which bot0 sent a handshake with a false signature",
    );
    let mut count = 0;
    let counting = game().outputs(BOT0, move |output| match output {
        Output::Send(link, bytes)
            if let Ok(Peer::ConnectionRequest(mut it)) = Peer::decode(&bytes) =>
        {
            count += 1;
            it.initiating_challenge = Challenge(0x1234_5678_9abc_def0 + count);
            vec![Output::Send(link, Peer::ConnectionRequest(it).encode().unwrap())]
        }
        output => vec![output],
    });
    assert_breaks(counting, "links", "bot0 sends * a challenge that can be guessed");
}

#[test]
fn links_fails_when_one_is_missing_idle_or_left_over() {
    let leave =
        Fault::new(FaultKind::Act("leave"), Target::host("bot1")).at(Duration::from_secs(2));
    assert_run_breaks(
        game()
            .never_closes(BOT0)
            .never_closes(BOT1)
            .scenario()
            .fault(leave)
            .fault(late("bot2", 30)),
        "links",
        "keeps its link to *, though one of them has left the lobby",
    );
    let slow = |host| Fault::new(FaultKind::Drift(-30), Target::host(host));
    assert_run_breaks(
        game()
            .repeats(BOT1, "KEEP_ALIVE", 0)
            .scenario()
            .fault(late("bot2", 80))
            .fault(slow("server")),
        "links",
        "bot1 has sent * nothing for over 60 s",
    );
    let shy = [BOT0, BOT1].into_iter().fold(game(), |game, bot| {
        game.outputs(bot, |output| {
            if matches!(output, Output::Dial(_, to) if to.port() != 1379) {
                Vec::new()
            } else {
                vec![output]
            }
        })
    });
    assert_run_breaks(
        shy.scenario().fault(late("bot2", 40)),
        "links",
        "bot0 has had no link to bot1 for * s, with nothing in the way",
    );
}

#[test]
fn a_relayed_keep_alive_closes_no_link() {
    let envelope = Peer::MessageFrom(MessageFrom {
        from: PeerId(0),
        frame: Peer::KeepAlive.encode().unwrap(),
    });
    let report = game().adds(BOT0, "ROUND", envelope.encode().unwrap()).scenario().run().unwrap();
    assert_eq!(
        (report.outcome(), &report.violations[..], report.sent("CONNECTION_REQUEST")),
        ("agreed", &[][..], 3)
    );
}

#[test]
fn chat_fails_when_a_line_is_not_sent_passed_on_or_heard() {
    assert_breaks(
        game().loses(BOT1, "CHAT_SEND", 4..=4),
        "chat",
        "bot1 does not send bot* the line * of bot1*specification 4.2",
    );
    let line =
        Sabotaged::new(short_match().topology(Topology::Star)).loses(BOT0, "MESSAGE_FROM", 1..=1);
    assert_breaks(line, "chat", "bot0 does not send bot* the line * of bot");
    let deaf = game().outputs(BOT1, |output| {
        if matches!(&output, Output::Note(note) if note.name() == "heard-chat") {
            Vec::new()
        } else {
            vec![output]
        }
    });
    assert_breaks(deaf, "chat", "bot1 reads but does not hear the line \"hello\" of bot");
}
