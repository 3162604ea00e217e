//! Swarm testing: each seed switches on a few kinds of fault, and leaves the rest off.
//!
//! With everything on at once, one fault hides what another would have shown.

use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;
use strum::VariantArray;

use super::storm::Storm;
use super::{lock_the_lobby, seat_a_cheat};
use crate::dgmt::Topology;

use crate::dgmt::scenario::settings::Dgmt;
use crate::seed::Stream;
use crate::sim::{Fault, FaultKind, Protocol, Setup, Target};
use crate::tetris::Round;
use crate::time::millis;

/// The most that the faults of a gentle seed add up to.
const GENTLE: Duration = Duration::from_secs(15);

/// What a seed is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Temper {
    /// Short delays only, which must cost nothing at all.
    Gentle,
    /// Any faults, short or long.
    Rough,
    /// A player is cut off, and dies before the link heals.
    Treacherous,
    /// Cheats, and a few faults.
    Dishonest,
}

pub(super) fn swarm(settings: &mut Dgmt, setup: &mut Setup, mut random: Stream) -> Vec<Fault> {
    use Temper::{Dishonest, Gentle, Rough, Treacherous};
    let weights = [(Gentle, 4), (Rough, 3), (Treacherous, 4), (Dishonest, 6u8)];
    let &(temper, _) =
        weights.choose_weighted(&mut random, |&(_, weight)| weight).expect("they are above zero");
    setup.vary_network(&mut random);
    vary_settings(settings, temper, &mut random);

    let mut allowed = setup.fault_kinds(Dgmt::catalogue());
    let mut storm = Storm::new(settings, random);
    let mut faults =
        if temper == Treacherous { cut_then_kill(&mut storm, &allowed) } else { Vec::new() };
    if temper == Gentle && allowed.iter().any(|kind| only_delays(*kind)) {
        allowed.retain(|kind| only_delays(*kind));
    }
    let switched_on = storm.random.random_range(1..=4u8).into();
    let mut kinds: Vec<FaultKind> =
        allowed.sample(&mut storm.random, switched_on).copied().collect();
    if temper == Gentle {
        // Most gentle kinds only slow bytes down. These two cost connections, which is harder.
        let harder = [FaultKind::Firewall, FaultKind::Reset]
            .into_iter()
            .filter(|kind| allowed.contains(kind));
        kinds.extend(harder.filter(|_| storm.one_in(2)));
    }
    let count: u64 = storm.random.random_range(match temper {
        Gentle => 2..=5,
        Rough => 2..=7,
        Treacherous => 0..=1,
        Dishonest => 0..=2,
    });
    for _ in 0..count {
        let kind = pick(&mut storm.random, &kinds);
        let lasts = match temper {
            Gentle => 500..=millis(GENTLE) / count - 1000,
            _ if storm.one_in(4) => 20_000..=100_000,
            _ => 100..=8000,
        };
        let mut fault = storm.fault(kind, lasts);
        if temper == Gentle && kind == FaultKind::Reset {
            let bot = storm.bot();
            fault = storm.aim_at_the_game(Fault::new(kind, Target::Everyone));
            fault.target = storm.against(&bot, true);
        }
        faults.push(fault);
    }
    faults
}

pub(super) fn pick<T: Copy>(random: &mut Stream, choices: &[T]) -> T {
    *choices.choose(random).expect("there is a choice")
}

fn only_delays(kind: FaultKind) -> bool {
    kind == FaultKind::Reset || !(kind.is_fatal() || kind.is_instant())
}

/// Draws the settings that are not pinned. Every draw is made, so that pinning one changes no other.
pub(super) fn vary_settings(settings: &mut Dgmt, temper: Temper, random: &mut Stream) {
    let players = match temper {
        Temper::Gentle => pick(random, &[2, 2, 2, 2, 3, 4, 5]),
        Temper::Rough => pick(random, &[2, 3, 3, 4, 4, 5, 6, 8]),
        Temper::Treacherous | Temper::Dishonest => pick(random, &[3, 3, 3, 4, 4, 5]),
    };
    let fewest = settings.bots.len().max(2 * settings.lobbies.unwrap_or(1));
    let players = *settings.players.get_or_insert(players.max(fewest));
    let in_a_mesh = random.random_ratio(if temper == Temper::Treacherous { 3 } else { 1 }, 4);
    let topology = pick(random, Topology::VARIANTS);
    settings.topology.get_or_insert(if in_a_mesh { Topology::Mesh } else { topology });
    settings.sudden_death.get_or_insert(Some(Round(
        10 * random.random_range(if temper == Temper::Treacherous { 4..=9 } else { 1..=6 }),
    )));
    settings.games.get_or_insert(
        if random.random_ratio(if temper == Temper::Dishonest { 5 } else { 1 }, 6) { 2 } else { 1 },
    );
    if random.random() {
        lock_the_lobby(settings);
    }
    match random.random_range(0..4) {
        0 if temper == Temper::Rough && players >= 4 => _ = settings.lobbies.get_or_insert(2),
        1 if temper == Temper::Rough && players >= 3 => {
            _ = settings.lobby_size.get_or_insert(players - 1)
        }
        _ => {}
    }
    if temper == Temper::Dishonest && settings.bots.is_empty() {
        for _ in 0..pick(random, &[1, 1, 2]) {
            seat_a_cheat(settings, random);
        }
    }
}

/// What a dying player said last reaches some peers and not others. That is where they can part.
fn cut_then_kill(storm: &mut Storm, allowed: &[FaultKind]) -> Vec<Fault> {
    let mut one_of = |kinds: &[FaultKind]| {
        let kinds: Vec<FaultKind> =
            kinds.iter().copied().filter(|kind| allowed.contains(kind)).collect();
        kinds.choose(&mut storm.random).copied()
    };
    let (cut, kill) = (
        one_of(&[FaultKind::OneWay]),
        one_of(&[FaultKind::Crash, FaultKind::Crash, FaultKind::Restart, FaultKind::PowerCut]),
    );
    let Some((cut, kill)) = cut.zip(kill) else { return Vec::new() };
    let (victim, from_all) = (storm.bot(), storm.random.random_ratio(2, 5));
    let cut = Fault::new(cut, storm.against(&victim, from_all)).lasting(Duration::from_secs(8));
    let (cut, gap) = if from_all {
        (storm.aim_at_the_end(cut), storm.span(2000..=4000))
    } else {
        (storm.aim_at_the_game(cut), storm.span(300..=1200))
    };
    let lasts = (!kill.is_instant() && storm.one_in(4)).then(|| storm.span(500..=10_000));
    let kill =
        Fault { kind: kill, target: Target::Host(victim), at: cut.at + gap, lasts, ..cut.clone() };
    vec![cut, kill]
}
