//! Whom a node of the user's own plays with in an aimed run: few cheap bots, in short games.

use rand::RngExt;
use rand::seq::SliceRandom;
use strum::VariantArray;

use super::swarm::{Temper, pick, vary_settings};
use crate::bot::Pace;
use crate::dgmt::cheat::Trick;
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::Dgmt;
use crate::seed::Stream;
use crate::tetris::Round;

/// The cheats that a server gets to see.
const TRICKS_ON_A_SERVER: [Trick; 4] =
    [Trick::Sleeper, Trick::Staller, Trick::JunkSender, Trick::ResultLiar];

pub(super) fn gather(settings: &mut Dgmt, random: &mut Stream) {
    let has_player = settings.bots.iter().any(Entrant::is_guest);
    let (players, games): (&[_], &[_]) = if has_player {
        (&[2, 2, 3, 3, 3, 4], &[1, 1, 1, 1, 1, 2])
    } else {
        (&[2, 3, 3, 3, 4, 4, 5], &[1, 1, 2, 2, 3])
    };
    let fewest = settings.bots.len().max(2 * settings.lobbies.unwrap_or(1));
    let has_open_seats = settings.bots.is_empty() || has_player && settings.players.is_none();
    let players = *settings.players.get_or_insert(fewest.max(pick(random, players)));
    if has_open_seats {
        seat_others(settings, has_player, random);
    }
    settings.games.get_or_insert(pick(random, games));
    settings.sudden_death.get_or_insert(Some(Round(pick(random, &[0, 0, 0, 0, 0, 30]))));
    if !has_player && players >= 4 && random.random() {
        settings.lobbies.get_or_insert(2);
    }
    vary_settings(settings, if has_player { Temper::Gentle } else { Temper::Rough }, random);
}

/// Each bot that is named keeps one seat, anywhere at the table, since the first creates the lobby.
fn seat_others(settings: &mut Dgmt, has_player: bool, random: &mut Stream) {
    // Bots that play at random top out within seconds.
    let is_sprint = random.random_ratio(4, 5);
    let bot =
        Entrant::find(if is_sprint { "random" } else { "dellacherie" }).expect("it is built in");
    if is_sprint {
        settings.pace = settings.pace.or(Pace::per_second(pick(random, &[5.0, 10.0, 50.0])));
    }
    let (named, tricks) =
        (settings.bots.len(), if has_player { Trick::VARIANTS } else { &TRICKS_ON_A_SERVER });
    let twin = settings.bots.iter().find(|it| it.is_guest()).cloned();
    settings.bots.resize(settings.player_count(), bot);
    if let Some(seat) = settings.bots.get_mut(named) {
        match (random.random_range(0..12_u8), twin) {
            (0, Some(twin)) => *seat = twin,
            (1, _) | (2..5, Some(_)) => *seat = Entrant::Cheat(pick(random, tricks)),
            _ => {}
        }
    }
    settings.bots.shuffle(random);
}
