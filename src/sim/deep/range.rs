//! The whole range of a setting, now and then.

use std::ops::RangeInclusive;
use std::time::Duration;

use rand::RngExt;

use crate::seed::Stream;
use crate::sim::climate::round_span;
use crate::sim::scenario::limits;
use crate::sim::{DiskModel, Fault, FaultKind, Setup, TcpModel};
use crate::time::millis;

/// A number in `usual` as a rule, and up to `most` now and then: each doubling is `odds` times as rare.
///
/// If a doubling makes a run cost less than `odds` times as much, large runs take a bounded share of the time.
pub(crate) fn beyond(usual: RangeInclusive<u32>, most: u32, odds: u32, random: &mut Stream) -> u32 {
    let mut range = usual;
    while *range.end() < most && random.random_ratio(1, odds) {
        range = range.end() + 1..=range.end().saturating_mul(2).clamp(1, most);
    }
    random.random_range(range)
}

/// Either end of the range, or anything between.
fn anywhere(range: RangeInclusive<i64>, random: &mut Stream) -> i64 {
    match random.random_range(0..4_u8) {
        0 => *range.start(),
        1 => *range.end(),
        _ => random.random_range(range),
    }
}

/// Draws the tick, latency and jitter, unless they are pinned.
pub(crate) fn vary_network(setup: &mut Setup, random: &mut Stream) {
    let is_extreme = random.random_ratio(1, 5);
    let settings = [
        (&mut setup.tick, limits::TICK),
        (&mut setup.latency, limits::LINK_DELAY),
        (&mut setup.jitter, limits::LINK_DELAY),
    ];
    for (setting, range) in settings {
        let drawn = anywhere(millis(*range.start()) as i64..=millis(*range.end()) as i64, random);
        let is_taken = random.random_ratio(2, 3) && is_extreme;
        *setting = setting.or(is_taken.then_some(Duration::from_millis(drawn as u64)));
    }
    setup.vary_network(random);
}

/// Takes the harder TCP and disk, and draws the buffers, unless they are pinned.
pub(crate) fn vary_hardware(setup: &mut Setup, faults: &[Fault]) {
    // A stall shows little until the buffers are full.
    let doublings =
        if faults.iter().any(|fault| fault.kind == FaultKind::Stall) { 2 } else { 7_u8 };
    let buffers = 1024 << setup.seed.stream("deep/buffers").random_range(0..=doublings);
    setup.tcp.get_or_insert(TcpModel::Full);
    setup.buffers = setup.buffers.or(setup.buffers().map(|_| buffers));
    setup.disk.get_or_insert(DiskModel::Volatile);
}

pub(super) fn any_strength(kind: FaultKind, random: &mut Stream) -> FaultKind {
    let share =
        anywhere((*limits::SHARE.start()).into()..=(*limits::SHARE.end()).into(), random) as u8;
    let span = round_span(10..=10 << random.random_range(0..=13_u8), random);
    match kind {
        FaultKind::Flap(_) => FaultKind::Flap(span),
        FaultKind::Latency(_) => FaultKind::Latency(span),
        FaultKind::Loss(_) => FaultKind::Loss(share),
        FaultKind::Duplicate(_) => FaultKind::Duplicate(share),
        FaultKind::Reorder(_) => FaultKind::Reorder(share),
        FaultKind::Bandwidth(_) => FaultKind::Bandwidth(1 << random.random_range(0..=16_u8)),
        FaultKind::Drift(_) => {
            let (slowest, fastest) =
                (i64::from(*limits::DRIFT.start()), i64::from(*limits::DRIFT.end()));
            FaultKind::Drift(anywhere(
                if random.random() { slowest..=-1 } else { 1..=fastest },
                random,
            ) as i32)
        }
        kind => kind,
    }
}
