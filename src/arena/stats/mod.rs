//! Estimates with their 95% intervals.

mod elo;
mod mean;
mod pairs;
mod sprt;
#[cfg(test)]
mod tests;

use serde::Serialize;

pub(crate) use elo::{lead, ratings};
pub(crate) use mean::mean;
pub(crate) use pairs::PairScores;
pub(crate) use sprt::{Decision, Sprt};

/// A value, and the range that holds the truth 95 times in 100.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Estimate {
    fn around(value: f64, margin: f64) -> Self {
        Self { value, low: value - margin, high: value + margin }
    }
}
