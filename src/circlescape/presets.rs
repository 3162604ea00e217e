//! Faults drawn from the seed.

use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::crowd::Errands;
use super::names::{Act, MASTER};
use super::settings::{CircleScape, PLAYERS, Role, SLAVES, WATCH};
use crate::seed::Stream;
use crate::sim::climate::{Climate, round_span};
use crate::sim::crowd::Share;
use crate::sim::deep::beyond;
use crate::sim::{Fault, FaultKind, HostId, Preset, Protocol, Setup, Target};

const MOMENTS: [&str; 8] = [
    "INITIATION",
    "KEY_OFFER",
    "KEY_ANSWER",
    "STATUS_UPDATE",
    "WS_UPGRADE",
    "REGISTRATION",
    "LOGIN",
    "listed",
];

pub(super) fn expand(settings: &mut CircleScape, preset: Preset, setup: &mut Setup) -> Vec<Fault> {
    let random = &mut setup.seed().stream("circlescape/preset");
    if preset == Preset::Deep {
        settings.players.get_or_insert(beyond(1..=4, *PLAYERS.end() as u32, 5, random) as usize);
        settings.slaves.get_or_insert(beyond(1..=3, *SLAVES.end() as u32, 5, random) as usize);
        if random.random_ratio(1, 4) {
            settings.watch.get_or_insert(beyond(*WATCH.start()..=60, *WATCH.end(), 4, random));
        }
    }
    if preset == Preset::Swarm {
        settings.players.get_or_insert(random.random_range(1..=4u8).into());
        settings.slaves.get_or_insert(random.random_range(1..=3u8).into());
    }
    let hosts = settings.hosts();
    if preset == Preset::Deep
        && let Some(faults) = settings.crowd.draw::<Errands>(Share::SMALL, &hosts[MASTER.0], setup)
    {
        return faults;
    }
    let one_of = |role, random: &mut Stream| {
        let host: HostId =
            *settings.all(role).collect::<Vec<_>>().choose(random).expect("every role is cast");
        Target::host(&hosts[host.0])
    };
    let climate = Climate {
        hosts: &hosts,
        moments: &MOMENTS,
        busy_for: Duration::from_secs(12),
        outage: Duration::from_secs(9)..=Duration::from_secs(16),
    };
    let mut faults = climate.draw(preset, setup, CircleScape::catalogue());
    for fault in &mut faults {
        if let Ok(act) = fault.kind.name().parse::<Act>() {
            fault.target =
                one_of(if act.is_for_slaves() { Role::Slave } else { Role::Client }, random);
        }
    }
    if matches!(preset, Preset::Chaos | Preset::Swarm | Preset::Deep) {
        let kinds = setup.fault_kinds(CircleScape::catalogue());
        if random.random_ratio(1, 6) && kinds.contains(&FaultKind::Crash) {
            let death = Fault::new(FaultKind::Crash, one_of(Role::Slave, random));
            faults.push(death.at(round_span(1000..=12_000, random)));
        }
        if random.random_ratio(1, 5) && kinds.contains(&FaultKind::PowerCut) {
            let moment = if random.random() { "REGISTRATION_REPLY" } else { "registered" };
            let cut = Fault::new(FaultKind::PowerCut, Target::host(&hosts[MASTER.0]));
            faults.push(cut.after(moment).lasting(round_span(100..=4000, random)));
        }
    }
    faults
}
