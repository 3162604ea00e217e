//! The presets for a protocol that needs no more than faults aimed at its hosts and moments.

use std::ops::RangeInclusive;
use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::deep::Deep;
use super::{Catalogue, Fault, FaultKind, Preset, Setup, Target};
use crate::seed::Stream;
use crate::time::millis;

/// Where and when a protocol's faults should strike.
pub(crate) struct Climate<'a> {
    /// At least two.
    pub(crate) hosts: &'a [String],
    /// The messages and notes just after which a fault is most telling.
    pub(crate) moments: &'a [&'static str],
    /// About how long a run is busy.
    pub(crate) busy_for: Duration,
    /// The range of a long fault, which should outlast the protocol's time-outs.
    pub(crate) outage: RangeInclusive<Duration>,
}

impl Climate<'_> {
    /// Every fault heals, except in `deep`. That and `swarm` also draw the network's settings that are not pinned.
    pub(crate) fn draw(
        &self,
        preset: Preset,
        setup: &mut Setup,
        catalogue: &Catalogue,
    ) -> Vec<Fault> {
        let random = &mut preset.stream(setup.seed());
        let mut kinds = setup.fault_kinds(catalogue);
        let count: u8 = match preset {
            Preset::None => return Vec::new(),
            Preset::Mild => {
                let fault = |kind| {
                    let fault = Fault::new(strength(kind, random), Target::host(self.host(random)));
                    fault
                        .at(round_span(0..=millis(self.busy_for) / 2, random))
                        .lasting(round_span(1000..=2000, random))
                };
                return [
                    FaultKind::Partition,
                    FaultKind::Latency(Duration::ZERO),
                    FaultKind::Loss(1),
                ]
                .map(fault)
                .into();
            }
            Preset::Deep => return Deep { climate: self, catalogue, random }.draw(setup),
            Preset::Chaos => random.random_range(3..=8),
            Preset::Swarm => {
                setup.vary_network(random);
                let switched_on = random.random_range(1..=4u8).into();
                kinds = kinds.sample(random, switched_on).copied().collect();
                random.random_range(1..=5)
            }
        };
        (0..count).filter_map(|_| Some(self.fault(*kinds.choose(random)?, random))).collect()
    }

    fn host(&self, random: &mut Stream) -> &String {
        self.hosts.choose(random).expect("there are hosts")
    }

    pub(super) fn fault(&self, kind: FaultKind, random: &mut Stream) -> Fault {
        let pair: Vec<&String> = self.hosts.sample(random, 2).collect();
        let target = match random.random_range(0..3) {
            _ if kind.needs_host() => Target::host(pair[0]),
            0 if !kind.needs_sides() => Target::Everyone,
            1 if kind != FaultKind::Cut => Target::host(pair[0]),
            _ => Target::between(&pair[..1], &pair[1..]),
        };
        let fault = Fault::new(strength(kind, random), target);
        let fault = match self.moments.choose(random).filter(|_| random.random()) {
            _ if kind == FaultKind::LateStart => fault,
            Some(moment) => {
                fault.after_nth(moment, random.random_range(1..=2)).at(round_span(0..=30, random))
            }
            None => fault.at(round_span(0..=millis(self.busy_for), random)),
        };
        let lasts = if random.random_ratio(1, 4) {
            millis(*self.outage.start())..=millis(*self.outage.end())
        } else {
            100..=4000
        };
        if kind.is_instant() { fault } else { fault.lasting(round_span(lasts, random)) }
    }
}

/// A time in this range of milliseconds, rounded down to three digits and to 10 ms.
pub(crate) fn round_span(millis: RangeInclusive<u64>, random: &mut Stream) -> Duration {
    let drawn = random.random_range(millis);
    let unit = 10u64.pow(drawn.max(1).ilog10().saturating_sub(2).max(1));
    Duration::from_millis(drawn / unit * unit)
}

/// The same kind of fault, at a random strength.
pub(crate) fn strength(kind: FaultKind, random: &mut Stream) -> FaultKind {
    match kind {
        FaultKind::Flap(_) => FaultKind::Flap(round_span(50..=2000, random)),
        FaultKind::Latency(_) => FaultKind::Latency(round_span(50..=2000, random)),
        FaultKind::Loss(_) => FaultKind::Loss(random.random_range(5..=50)),
        FaultKind::Duplicate(_) => FaultKind::Duplicate(random.random_range(5..=50)),
        FaultKind::Reorder(_) => FaultKind::Reorder(random.random_range(5..=50)),
        FaultKind::Bandwidth(_) => FaultKind::Bandwidth(100 * random.random_range(2..=40)),
        FaultKind::Drift(_) => {
            FaultKind::Drift(*[-50, -20, -5, 5, 20, 100].choose(random).expect("there are rates"))
        }
        kind => kind,
    }
}
