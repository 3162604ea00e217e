//! Hosts that differ from ours and hurt nobody.

use std::time::Duration;

use mindtris_sim::dgmt::Topology;
use mindtris_sim::dgmt::wire::ClientMessage as Client;
use mindtris_sim::sim::{Fault, FaultKind, Target};

use super::{BOT0, BOT1, BOT2, BOTS, Sabotaged, game, short_match};

#[test]
fn a_step_that_is_early_late_or_spare_is_no_violation() {
    let list = Client::GetLobbyList.encode().unwrap();
    let star = Sabotaged::new(short_match().topology(Topology::Star));
    let games = [
        ("a needless list", game().adds(BOT1, "LOADED_GAME", list)),
        ("a late start", game().loses(BOT0, "START_GAME", 1..=1)),
        ("late rounds", game().dawdles(BOT1, "ROUND")),
        ("rounds sent twice", game().repeats(BOT0, "ROUND", 2)),
        ("rounds relayed twice", game().repeats(BOT2, "MESSAGE_FROM", 2)),
        ("eager relay", game().stand_in(BOT0, short_match().topology(Topology::Ring))),
        ("a link that is closed and dialled again", game().hangs_up(BOT1, "ROUND", 20)),
        (
            "spare links",
            [BOT1, BOT2].into_iter().fold(star, |it, bot| it.stand_in(bot, short_match())),
        ),
        ("no notes", BOTS.into_iter().fold(game(), Sabotaged::keeps_quiet)),
    ];
    for (change, game) in games {
        let cut = Fault::new(FaultKind::Cut, Target::between(&["bot0"], &["bot1"]));
        let cut = cut.after("BEGIN_GAME").lasting(Duration::from_secs(5));
        let report = game.scenario().fault(cut).run().unwrap();
        assert_eq!((report.outcome(), &report.violations[..]), ("agreed", &[][..]), "{change}");
    }
}
