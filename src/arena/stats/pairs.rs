//! The results of one bot against another, counted by pair of games.
//!
//! The two games of a pair share their pieces, so they are not independent. Pairs are.

/// A quarter of a pair swept by each side. It keeps a perfect score finite and gives it a variance.
const PRIOR: [f64; 5] = [0.25, 0.0, 0.0, 0.0, 0.25];

/// How many pairs gave the first bot 0, 1/2, 1, 3/2 and 2 points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct PairScores(pub(crate) [u64; 5]);

impl PairScores {
    pub(crate) fn pairs(&self) -> u64 {
        self.0.iter().sum()
    }

    /// The number of pairs, the prior included.
    pub(super) fn weight(&self) -> f64 {
        self.sum(|_| 1.0)
    }

    /// The first bot's share of the points.
    pub(super) fn score(&self) -> f64 {
        self.sum(|score| score) / self.weight()
    }

    /// The sum over pairs of the squared distance of their score from `expected`.
    pub(super) fn scatter(&self, expected: f64) -> f64 {
        self.sum(|score| (score - expected).powi(2))
    }

    fn sum(&self, of: impl Fn(f64) -> f64) -> f64 {
        (0..5).map(|halves| (self.0[halves] as f64 + PRIOR[halves]) * of(halves as f64 / 4.0)).sum()
    }
}
