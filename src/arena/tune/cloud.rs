//! The distribution that candidates are drawn from: an independent bell for each weight.
//!
//! It uses only arithmetic and square roots, which round alike on every machine.

use rand::RngExt;

use crate::Stream;

/// The noise added at the start, as a share of a weight's first variance. Without noise the cloud
/// shrinks to a point before it has found a good one (Szita and Lőrincz, 2006).
const NOISE: f64 = 0.1;

pub(super) struct Cloud(Vec<Bell>);

struct Bell {
    mean: f64,
    variance: f64,
    first_variance: f64,
}

/// Each weight spreads by about half its size. A zero says nothing of size, so it takes the mean.
pub(super) fn first_spreads(weights: &[f64]) -> Vec<f64> {
    let typical = mean(weights.iter().map(|weight| weight.abs()));
    let typical = if typical > 0.0 { typical } else { 1.0 };
    weights
        .iter()
        .map(|&it| if it == 0.0 { typical } else { it.abs() / 2.0 + typical / 50.0 })
        .collect()
}

impl Cloud {
    pub(super) fn around(weights: &[f64]) -> Self {
        let bell = |(&mean, spread): (&f64, f64)| Bell {
            mean,
            variance: spread * spread,
            first_variance: spread * spread,
        };
        Self(weights.iter().zip(first_spreads(weights)).map(bell).collect())
    }

    pub(super) fn centre(&self) -> Vec<f64> {
        self.0.iter().map(|bell| bell.mean).collect()
    }

    pub(super) fn draw(&self, random: &mut Stream) -> Vec<f64> {
        // Twelve uniform numbers add up to a near-normal one of variance 1.
        let mut normal = || (0..12).map(|_| random.random::<f64>()).sum::<f64>() - 6.0;
        self.0.iter().map(|bell| bell.mean + bell.variance.sqrt() * normal()).collect()
    }

    /// Moves to the `elite`. The noise fades with the share of the search that is `left`.
    pub(super) fn refit(&mut self, elite: &[Vec<f64>], left: f64) {
        for (index, bell) in self.0.iter_mut().enumerate() {
            let values = elite.iter().map(|weights| weights[index]);
            bell.mean = mean(values.clone());
            bell.variance = mean(values.map(|value| (value - bell.mean) * (value - bell.mean)))
                + NOISE * left * bell.first_variance;
        }
    }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}
