//! Faults drawn from the seed.

use std::ops::RangeInclusive;
use std::time::Duration;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::settings::{Dgmt, host_name};
use crate::seed::Stream;
use crate::sim::{Fault, FaultKind, Preset, Setup, Target};

pub(super) fn expand(settings: &mut Dgmt, preset: Preset, setup: &mut Setup) -> Vec<Fault> {
    match preset {
        Preset::None => Vec::new(),
        Preset::Mild => mild(settings, &mut setup.seed().stream("faults/mild")),
    }
}

/// A partition that outlasts the lag, then a latency spike. Both come early, so that even a short
/// game meets the first.
fn mild(settings: &Dgmt, random: &mut Stream) -> Vec<Fault> {
    let mut bots: Vec<String> = settings.bot_hosts().map(host_name).collect();
    bots.shuffle(random);
    let slow = Target::host(&bots[0]);
    let (these, those) =
        bots.split_at_mut(random.random_range(1..settings.player_count() as u32) as usize);
    these.sort_by_key(|name| (name.len(), name.clone()));
    those.sort_by_key(|name| (name.len(), name.clone()));
    let mut tenths =
        |range: RangeInclusive<u64>| Duration::from_millis(100 * random.random_range(range));
    let partition = Fault::new(FaultKind::Partition, Target::between(these, those));
    let spike = Fault::new(FaultKind::Latency(tenths(1..=4)), slow);
    vec![
        partition.after("BEGIN_GAME").at(tenths(20..=70)).lasting(tenths(20..=40)),
        spike.after("BEGIN_GAME").at(tenths(120..=400)).lasting(tenths(20..=60)),
    ]
}
