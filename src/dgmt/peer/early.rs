//! The rounds that arrive while BEGIN_GAME is on its way.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;

use super::{Offer, Verdict};
use crate::dgmt::wire::PeerId;

/// How many one neighbour may hand over for each member. No player gets this far ahead of one that has not begun.
const FOR_EACH_MEMBER: usize = 64;

#[derive(Default)]
pub(super) struct EarlyRounds {
    offers: Vec<Offer>,
    frames: BTreeSet<(PeerId, Bytes)>,
    by_neighbour: BTreeMap<PeerId, usize>,
}

impl EarlyRounds {
    pub(super) fn keep(&mut self, offer: Offer, members: usize) -> Verdict {
        let (room, round) = (FOR_EACH_MEMBER * members, (offer.author, offer.round.frame.clone()));
        // In a large mesh, many helpers relay each round to a peer that acknowledges nothing.
        if self.offers.len() >= room && self.frames.contains(&round) {
            return Verdict::Ignored;
        }
        let count = self.by_neighbour.entry(offer.via).or_default();
        if *count >= room {
            return Verdict::Overflow;
        }
        *count += 1;
        self.frames.insert(round);
        self.offers.push(offer);
        Verdict::New
    }

    pub(super) fn into_offers(self) -> Vec<Offer> {
        self.offers
    }
}
