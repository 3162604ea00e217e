//! Other revisions, rules, passwords, cheats and crypto, where the scenario leaves them open.

use std::array;

use rand::RngExt;

use super::swarm::pick;
use crate::dgmt::cheat::Trick;
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::{Dgmt, LONGEST_PASSWORD};
use crate::dgmt::wire::Revision;
use crate::seed::Stream;
use crate::sim::deep::beyond;
use crate::sim::{CryptoMode, Setup};
use crate::tetris::{Guideline, MOST_ROWS};

/// A small run costs about thirty times as much with real RSA.
const REAL_CRYPTO_ODDS: u32 = 400;

/// A program need know only the revision and the rules that it was seated for.
pub(super) fn vary_game(settings: &mut Dgmt, random: &mut Stream) {
    let are_ours = settings.bots.iter().all(Entrant::is_ours);
    let is_older = random.random_ratio(1, 16) && settings.is_open("revision");
    if is_older && are_ours && settings.server.is_none() && settings.lobby_password.is_none() {
        settings.revision = Revision::V1_1_0_1;
    }
    let is_open = settings.is_open("rules") && settings.is_open("hold");
    if random.random_ratio(1, 12) && is_open && are_ours {
        settings.guideline.get_or_insert(if random.random() {
            Guideline::default()
        } else {
            tables(random)
        });
    }
    if random.random_ratio(1, 16) {
        settings.lobby_password.get_or_insert(password(random));
    }
}

fn tables(random: &mut Stream) -> Guideline {
    let hole_change = pick(random, &[0, 30, 70, 100]);
    let mut rows = |_| beyond(0..=4, MOST_ROWS.into(), 3, random) as u8;
    Guideline {
        clears: array::from_fn(&mut rows),
        minis: array::from_fn(&mut rows),
        spins: array::from_fn(&mut rows),
        combos: array::from_fn(&mut rows),
        back_to_back: rows(0),
        perfect_clear: rows(0),
        delay: rows(0),
        hole_change,
    }
}

/// One that either revision takes, of any length.
fn password(random: &mut Stream) -> String {
    const NEEDED: &str = "Aa1+";
    let length = pick(random, &[6, 20, LONGEST_PASSWORD - 1]);
    let rest = (NEEDED.len()..length).map(|_| char::from(random.random_range(b'!'..=b'~')));
    NEEDED.chars().chain(rest).collect()
}

/// Gives some of the seats that were drawn for cheats to those that only `deep` draws.
pub(super) fn vary_cheats(settings: &mut Dgmt, random: &mut Stream) {
    for seat in settings.bots.iter_mut().filter(|seat| !seat.is_honest()) {
        if random.random_ratio(1, 3) {
            *seat =
                Entrant::Cheat(pick(random, &[Trick::Fouler, Trick::Fouler, Trick::Counterfeiter]));
        }
    }
}

pub(super) fn vary_crypto(settings: &Dgmt, setup: &mut Setup, random: &mut Stream) {
    let is_short = settings.rules().sudden_death.is_some_and(|round| round.0 <= 100);
    let is_small =
        settings.player_count() <= 4 && settings.games <= Some(2) && settings.key_bits.is_none();
    // Drawn whether or not it is open, so that the command which repeats a seed draws the same.
    if is_short && is_small && random.random_ratio(1, REAL_CRYPTO_ODDS) && setup.crypto_is_open {
        setup.crypto = CryptoMode::Real;
    }
}
