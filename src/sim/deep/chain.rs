//! Several cuts, delays and deaths in quick succession.
//!
//! A host that is heard by some and not by others, and then goes, leaves the rest with different
//! pasts. Two or three such hosts at once leave pasts that no single fault can.

use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{Deep, one_of};
use crate::sim::climate::round_span;
use crate::sim::{Fault, FaultKind, Target};
use crate::time::millis;

const HINDRANCES: [FaultKind; 6] = [
    FaultKind::OneWay,
    FaultKind::OneWay,
    FaultKind::OneWay,
    FaultKind::Partition,
    FaultKind::Partition,
    FaultKind::Latency(Duration::ZERO),
];
const BLOWS: [FaultKind; 8] = [
    FaultKind::Crash,
    FaultKind::Crash,
    FaultKind::Crash,
    FaultKind::Restart,
    FaultKind::PowerCut,
    FaultKind::Reset,
    FaultKind::Pause,
    FaultKind::Stall,
];
/// About how many milliseconds lie between the steps of one chain.
const PACES: [u64; 6] = [50, 300, 600, 1000, 2500, 10_000];

impl Deep<'_> {
    /// Each of a few victims is hindered towards some hosts, and most of them are then struck down.
    pub(crate) fn chain(&mut self, allowed: &[FaultKind]) -> Vec<Fault> {
        let (start, pace) = (self.start(), *PACES.choose(self.random).expect("there are paces"));
        let victims = self.random.random_range(1..=3_u8).into();
        let victims: Vec<&String> = self.climate.hosts.sample(self.random, victims).collect();
        let mut faults = Vec::new();
        for victim in victims {
            let mut at = start.at;
            for _ in 0..self.random.random_range(1..=2_u8) {
                at += round_span(0..=pace, self.random);
                let hindrance = self.hindrance(victim, pace, allowed);
                faults.extend(hindrance.map(|fault| Fault {
                    after: start.after.clone(),
                    at,
                    ..fault
                }));
            }
            at += round_span(0..=2 * pace, self.random);
            let blow = self.blow(victim, allowed).filter(|_| self.random.random_ratio(5, 6));
            faults.extend(blow.map(|fault| Fault { after: start.after.clone(), at, ..fault }));
        }
        faults
    }

    /// A fault whose cue and time the chain counts from.
    fn start(&mut self) -> Fault {
        let mut fault = Fault::new(FaultKind::Reset, Target::Everyone);
        let latest = if self.random.random_ratio(2, 3) { millis(self.climate.busy_for) } else { 0 };
        match (self.random.random_range(0..8_u8), self.climate.moments.choose(self.random)) {
            (0, _) => {
                self.cue_on_anything(&mut fault);
                fault.after.iter_mut().for_each(|cue| cue.byte = None);
                fault
            }
            (2.., Some(moment)) => fault.after(moment).at(round_span(0..=latest, self.random)),
            _ => fault.at(round_span(0..=latest, self.random)),
        }
    }

    fn hindrance(&mut self, victim: &String, pace: u64, allowed: &[FaultKind]) -> Option<Fault> {
        let kind = one_of(&HINDRANCES, allowed, self.random)?;
        let others: Vec<&String> =
            self.climate.hosts.iter().filter(|host| *host != victim).collect();
        let most = if self.random.random() { 1 } else { others.len() as u32 };
        let count = self.random.random_range(1..=most.max(1)) as usize;
        let mut others: Vec<&String> = others.sample(self.random, count).copied().collect();
        others.sort();
        let target = if self.random.random_ratio(3, 4) {
            Target::between(&[victim], &others)
        } else {
            Target::between(&others, &[victim])
        };
        let lasts = match self.random.random_range(0..8_u8) {
            0 => self.outage(),
            1 | 2 => round_span(10..=2 * pace, self.random),
            _ => round_span(5 * pace..=5 * pace + 6000, self.random),
        };
        Some(Fault::new(kind, target).lasting(lasts))
    }

    fn blow(&mut self, victim: &String, allowed: &[FaultKind]) -> Option<Fault> {
        let fault = Fault::new(one_of(&BLOWS, allowed, self.random)?, Target::host(victim));
        let lasts =
            if self.random.random() { self.outage() } else { round_span(100..=8000, self.random) };
        Some(if fault.kind.is_instant() { fault } else { fault.lasting(lasts) })
    }

    fn outage(&mut self) -> Duration {
        round_span(
            millis(*self.climate.outage.start())..=millis(*self.climate.outage.end()),
            self.random,
        )
    }
}
