//! Climbs by the slope that mirrored twins show. A duel says too little to choose an elite by, but
//! the little that each says adds up (Spall, 1992).

use rand::RngExt;

use super::cloud::first_spreads;
use crate::Stream;

/// The step at the start and at the end of a search, in spreads.
const RATES: [f64; 2] = [2.5, 0.5];

pub(super) struct Slope {
    centre: Vec<f64>,
    spreads: Vec<f64>,
}

impl Slope {
    pub(super) fn around(weights: &[f64]) -> Self {
        Self { centre: weights.to_vec(), spreads: first_spreads(weights) }
    }

    pub(super) fn centre(&self) -> Vec<f64> {
        self.centre.clone()
    }

    /// Two candidates, on opposite sides of the centre in every weight.
    pub(super) fn twins(&self, random: &mut Stream) -> [Vec<f64>; 2] {
        let offsets: Vec<f64> = self
            .spreads
            .iter()
            .map(|&spread| if random.random() { spread } else { -spread } / 2.0)
            .collect();
        [1.0, -1.0].map(|side| {
            self.centre
                .iter()
                .zip(&offsets)
                .map(|(centre, offset)| centre + side * offset)
                .collect()
        })
    }

    /// Moves towards each first twin by its lead over the second. Steps shorten with the share of the
    /// search that is `left`.
    pub(super) fn climb(&mut self, leads: &[(f64, &[f64])], left: f64) {
        let size =
            (leads.len() as f64 * leads.iter().map(|(lead, _)| lead * lead).sum::<f64>()).sqrt();
        let rate = RATES[1] + left * (RATES[0] - RATES[1]);
        for (index, centre) in self.centre.iter_mut().enumerate().filter(|_| size > 0.0) {
            let pull: f64 = leads.iter().map(|(lead, twin)| lead * (twin[index] - *centre)).sum();
            *centre += rate * pull / size;
        }
    }
}
