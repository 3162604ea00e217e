//! Faults drawn from the seed.

mod aimed;
mod company;
mod crowd;
mod deep;
mod hostile;
mod sequels;
mod storm;
mod swarm;
mod variants;

use rand::RngExt;
use rand::seq::IndexedRandom;

use self::storm::Storm;
use crate::dgmt::cheat::Trick;
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::Dgmt;
use crate::dgmt::wire::Revision;
use crate::seed::Stream;
use crate::sim::{Fault, FaultKind, Preset, Protocol, Setup, Target};

pub(crate) fn expand(settings: &mut Dgmt, preset: Preset, setup: &mut Setup) -> Vec<Fault> {
    let random = preset.stream(setup.seed());
    match preset {
        Preset::None => Vec::new(),
        Preset::Mild => mild(Storm::new(settings, random)),
        Preset::Chaos => chaos(settings, &setup.fault_kinds(Dgmt::catalogue()), random),
        Preset::Deep if let Some(faults) = crowd::draw(settings, setup) => faults,
        Preset::Deep => deep::deep(settings, setup, random),
        Preset::Swarm => swarm::swarm(settings, setup, random),
    }
}

/// A partition that outlasts the lag, early enough for even a short game, then a latency spike.
fn mild(mut storm: Storm) -> Vec<Fault> {
    let partition = Fault::new(FaultKind::Partition, storm.sides());
    let spike = Fault::new(FaultKind::Latency(storm.span(100..=400)), Target::Host(storm.bot()));
    vec![
        partition.after("BEGIN_GAME").at(storm.span(2000..=7000)).lasting(storm.span(2000..=4000)),
        spike.after("BEGIN_GAME").at(storm.span(12_000..=40_000)).lasting(storm.span(2000..=6000)),
    ]
}

/// A few faults of any kind, some of them for good, with a cheat in one run of three.
fn chaos(settings: &mut Dgmt, kinds: &[FaultKind], mut random: Stream) -> Vec<Fault> {
    let (games, has_password, has_cheat) =
        (random.random_range(1..=2), random.random(), random.random_ratio(1, 3));
    settings.games.get_or_insert(games);
    if has_password {
        lock_the_lobby(settings);
    }
    if has_cheat && settings.bots.is_empty() {
        seat_a_cheat(settings, &mut random);
    }
    let mut storm = Storm::new(settings, random);
    let draw = |storm: &mut Storm| {
        let kind = *kinds.choose(&mut storm.random).expect("there are kinds");
        let lasts = if storm.one_in(6) { 20_000..=100_000 } else { 200..=8000 };
        let mut fault = storm.fault(kind, lasts);
        fault.lasts.take_if(|_| storm.one_in(12));
        fault
    };
    (0..storm.random.random_range(3..=8)).map(|_| draw(&mut storm)).collect()
}

fn seat_a_cheat(settings: &mut Dgmt, random: &mut Stream) {
    let tricks = Trick::drawn_in(settings.revision);
    settings.bots = settings.entrants();
    let seat = random.random_range(0..settings.bots.len() as u32) as usize;
    settings.bots[seat] = Entrant::Cheat(*tricks.choose(random).expect("there are tricks"));
}

fn lock_the_lobby(settings: &mut Dgmt) {
    let password = match settings.revision {
        Revision::V1_2_0_1 => "open-sesame",
        Revision::V1_1_0_1 => "Open+sesame1",
    };
    settings.lobby_password.get_or_insert_with(|| password.to_owned());
}
