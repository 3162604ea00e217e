//! What the preset `deep` draws for any protocol: chains of faults, any cue, and the whole range of a setting.

mod chain;
mod range;

use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

pub(crate) use self::range::{beyond, vary_hardware, vary_network};
use super::climate::{Climate, round_span, strength};
use super::{Catalogue, Cue, Fault, FaultKind, Setup, Transport};
use crate::seed::Stream;

/// A run with a fault that never heals is stopped after this many of the protocol's longest outages.
const OUTAGES_TO_WATCH: u32 = 6;

pub(crate) struct Deep<'a> {
    pub(crate) climate: &'a Climate<'a>,
    pub(crate) catalogue: &'a Catalogue,
    pub(crate) random: &'a mut Stream,
}

/// One of those `kinds` that are allowed, at a random strength.
pub(crate) fn one_of(
    kinds: &[FaultKind],
    allowed: &[FaultKind],
    random: &mut Stream,
) -> Option<FaultKind> {
    let is_allowed = |kind: &&FaultKind| allowed.iter().any(|other| other.name() == kind.name());
    let kinds: Vec<FaultKind> = kinds.iter().filter(is_allowed).copied().collect();
    Some(strength(*kinds.choose(random)?, random))
}

impl Deep<'_> {
    /// All faults of a run, for a protocol that draws none of its own.
    pub(super) fn draw(&mut self, setup: &mut Setup) -> Vec<Fault> {
        vary_network(setup, self.random);
        let kinds = setup.deep_kinds(self.catalogue);
        let mut faults = if self.random.random() { self.chain(&kinds) } else { Vec::new() };
        let switched_on = self.random.random_range(1..=4_u8).into();
        let kinds: Vec<FaultKind> = kinds.sample(self.random, switched_on).copied().collect();
        for _ in 0..self.random.random_range(if faults.is_empty() { 1..=6_u8 } else { 0..=2 }) {
            let kind = kinds.choose(self.random).copied();
            faults.extend(kind.map(|kind| self.climate.fault(kind, self.random)));
        }
        self.stretch(&mut faults, setup);
        faults
    }

    /// Now and then gives a fault any cue, any strength or no end.
    pub(crate) fn stretch(&mut self, faults: &mut [Fault], setup: &mut Setup) {
        for fault in faults.iter_mut() {
            if self.random.random_ratio(1, 8) && fault.kind != FaultKind::LateStart {
                self.cue_on_anything(fault);
            }
            if self.random.random_ratio(1, 8) {
                fault.kind = range::any_strength(fault.kind, self.random);
            }
            fault.lasts.take_if(|_| self.random.random_ratio(1, 24));
        }
        if faults.iter().any(|fault| fault.lasts.is_none() && !fault.kind.is_instant()) {
            setup.time_limit.get_or_insert(self.watch());
        }
    }

    /// Long enough for every time-out to pass.
    pub(crate) fn watch(&self) -> Duration {
        let span = *self.climate.outage.end() * OUTAGES_TO_WATCH + self.climate.busy_for;
        Duration::from_secs(span.as_secs().min(3600))
    }

    /// Any message, note or rare branch; and of a message on a connection, any byte.
    fn cue_on_anything(&mut self, fault: &mut Fault) {
        let Some(&name) = self.catalogue.cues().choose(self.random) else { return };
        let can_tear =
            self.catalogue.transport == Transport::Tcp && self.catalogue.messages.contains(&name);
        let byte = (can_tear && self.random.random()).then(|| beyond(1..=16, 512, 2, self.random));
        let struck = fault.target.names().choose(self.random).map(|host| (*host).clone());
        let from =
            struck.filter(|_| self.random.random_ratio(if byte.is_some() { 2 } else { 1 }, 4));
        fault.at = round_span(
            0..=if byte.is_none() && self.random.random() { 200 } else { 0 },
            self.random,
        );
        fault.after = Some(Cue { name, from, nth: beyond(1..=2, 256, 3, self.random), byte });
    }
}
