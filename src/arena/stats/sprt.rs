//! Wald's sequential test, in the generalised form that chess engine testing uses.

use serde::Serialize;

use super::PairScores;
use super::elo::expected_score;

/// The chance of each kind of wrong decision.
const ERROR: f64 = 0.05;
/// Fewer pairs say too little of how results scatter.
const FEWEST_PAIRS: u64 = 15;

/// Tests whether the first bot is `elo1` above the second, against its being only `elo0` above.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, serde::Deserialize)]
pub(crate) struct Sprt {
    pub(crate) elo0: f64,
    pub(crate) elo1: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Decision {
    Stronger,
    NotStronger,
    Undecided,
}

impl Sprt {
    /// The test stops when the log-likelihood ratio is this far from zero.
    pub(crate) fn bound() -> f64 {
        ((1.0 - ERROR) / ERROR).ln()
    }

    pub(crate) fn log_likelihood_ratio(self, scores: &PairScores) -> f64 {
        let [null, other] =
            [self.elo0, self.elo1].map(|elo| scores.log_likelihood(expected_score(elo)));
        other - null
    }

    pub(crate) fn decide(self, scores: &PairScores) -> Decision {
        match self.log_likelihood_ratio(scores) {
            _ if scores.pairs() < FEWEST_PAIRS => Decision::Undecided,
            ratio if ratio >= Self::bound() => Decision::Stronger,
            ratio if ratio <= -Self::bound() => Decision::NotStronger,
            _ => Decision::Undecided,
        }
    }
}
