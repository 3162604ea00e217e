//! The results of one bot against another, counted by pair of games.
//!
//! The two games of a pair share their pieces, so they are not independent. Pairs are.

/// A quarter of a pair swept by each side. It keeps the rating of a perfect score finite.
const PRIOR: f64 = 0.25;
const Z_95: f64 = 1.959_963_984_540_054;
/// Half the step between two scores of a pair, by which an interval allows for their being discrete.
const CONTINUITY: f64 = 0.125;

/// How many pairs gave the first bot 0, 1/2, 1, 3/2 and 2 points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub(crate) struct PairScores(pub(crate) [u64; 5]);

impl PairScores {
    pub(crate) fn pairs(&self) -> u64 {
        self.0.iter().sum()
    }

    /// From the other bot's side.
    pub(crate) fn reversed(mut self) -> Self {
        self.0.reverse();
        self
    }

    /// Whether the first bot won every game.
    pub(super) fn is_sweep(&self) -> bool {
        self.0[4] == self.pairs()
    }

    /// The number of pairs, the prior included.
    pub(super) fn weight(&self) -> f64 {
        self.pairs() as f64 + 2.0 * PRIOR
    }

    /// The first bot's share of the points, the prior included.
    pub(crate) fn score(&self) -> f64 {
        (self.sum(|score| score) + PRIOR) / self.weight()
    }

    /// The true scores that a test at 5% would not reject. As in Wilson's interval, each is tried
    /// with the variance that it implies, since the observed one is far too small near a sweep.
    pub(crate) fn interval(&self) -> [f64; 2] {
        let (pairs, centre) = (self.pairs() as f64, self.score());
        let is_rejected = |truth: f64| {
            let surprise = (self.sum(|score| score) - pairs * truth).abs() - CONTINUITY;
            surprise > Z_95 * (pairs * self.variance_at(truth)).sqrt()
        };
        let low =
            if self.reversed().is_sweep() { centre } else { boundary(centre, 0.0, is_rejected) };
        [low, if self.is_sweep() { centre } else { boundary(centre, 1.0, is_rejected) }]
    }

    /// Under the likeliest chances of the five results whose mean is `truth`, less a constant.
    pub(super) fn log_likelihood(&self, truth: f64) -> f64 {
        let tilt = self.tilt(truth);
        -self.sum(|score| (1.0 + tilt * (score - truth)).ln())
    }

    /// Of a pair's score, under those chances.
    fn variance_at(&self, truth: f64) -> f64 {
        let (tilt, pairs) = (self.tilt(truth), self.pairs() as f64);
        let chance = |score: f64| 1.0 / (pairs * (1.0 + tilt * (score - truth)));
        // What the results seen cannot bear falls on a sweep, though none was seen.
        let unseen = (1.0 - self.sum(chance)).max(0.0);
        let sweep = if tilt > 0.0 { 0.0 } else { 1.0 };
        self.sum(|score| chance(score) * (score - truth).powi(2)) + unseen * (sweep - truth).powi(2)
    }

    /// The Lagrange multiplier that moves the observed shares to a mean of `truth`.
    fn tilt(&self, truth: f64) -> f64 {
        let slope = |tilt: f64| self.sum(|score| (score - truth) / (1.0 + tilt * (score - truth)));
        boundary(-1.0 / (1.0 - truth), 1.0 / truth, |tilt| slope(tilt) < 0.0)
    }

    fn sum(&self, of: impl Fn(f64) -> f64) -> f64 {
        let seen = (0..5).filter(|&halves| self.0[halves] > 0);
        seen.map(|halves| self.0[halves] as f64 * of(halves as f64 / 4.0)).sum()
    }
}

/// Where `is_beyond` turns true, on the way from `near` to `far`.
fn boundary(mut near: f64, mut far: f64, is_beyond: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..36 {
        let middle = near.midpoint(far);
        *(if is_beyond(middle) { &mut far } else { &mut near }) = middle;
    }
    near.midpoint(far)
}
