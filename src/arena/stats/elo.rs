//! Elo ratings by maximum likelihood, with a draw as half a win.

use std::f64::consts::LN_10;

use super::{Estimate, PairScores};

const ELO_PER_LOGIT: f64 = 400.0 / LN_10;
const MOST_STEPS: usize = 200;

/// The score expected of a bot that is `elo` above its opponent.
pub(super) fn expected_score(elo: f64) -> f64 {
    1.0 / (1.0 + (-elo / ELO_PER_LOGIT).exp())
}

/// A meeting as the fit sees it.
#[derive(Clone, Copy)]
struct Edge {
    bots: [usize; 2],
    weight: f64,
    score: f64,
}

/// The ratings of `bots` bots, which average zero, from the scores of each first bot against each
/// second. The meetings must connect them all.
///
/// Each meeting in turn is moved to the ends of its own interval, and the shifts of a rating add up
/// as independent errors do (Zou and Donner, 2008). A bot that won every game has no upper end, and
/// one that lost every game no lower one.
pub(crate) fn ratings(bots: usize, meetings: &[(usize, usize, PairScores)]) -> Vec<Estimate> {
    let edge = |&(a, b, scores): &(usize, usize, PairScores)| Edge {
        bots: [a, b],
        weight: scores.weight(),
        score: scores.score(),
    };
    let mut edges: Vec<Edge> = meetings.iter().map(edge).collect();
    let elo = fit(vec![0.0; bots], &edges);
    let mut spreads = vec![[0.0; 2]; bots];
    for (index, (.., scores)) in meetings.iter().enumerate().filter(|(_, it)| it.2.pairs() > 0) {
        for end in scores.interval() {
            edges[index].score = end;
            for ((spread, moved), elo) in spreads.iter_mut().zip(fit(elo.clone(), &edges)).zip(&elo)
            {
                spread[usize::from(moved > *elo)] += (moved - elo).powi(2);
            }
        }
        edges[index].score = scores.score();
    }
    let estimate = |(bot, (value, [below, above])): (usize, (f64, [f64; 2]))| {
        let own = meetings.iter().filter(|(a, b, _)| [a, b].contains(&&bot));
        let own = own.map(|&(a, _, scores)| if a == bot { scores } else { scores.reversed() });
        let margin =
            |is_open: bool, spread: f64| if is_open { f64::INFINITY } else { spread.sqrt() };
        Estimate {
            value,
            low: value - margin(own.clone().all(|it| it.reversed().is_sweep()), below),
            high: value + margin(own.clone().all(|it| it.is_sweep()), above),
        }
    };
    elo.into_iter().zip(spreads).enumerate().map(estimate).collect()
}

/// How far the first bot of one meeting is above the second.
pub(crate) fn lead(scores: PairScores) -> Estimate {
    let Estimate { value, low, high } = ratings(2, &[(0, 1, scores)])[0];
    Estimate { value: 2.0 * value, low: 2.0 * low, high: 2.0 * high }
}

/// Newton's method, from `elo`.
fn fit(mut elo: Vec<f64>, edges: &[Edge]) -> Vec<f64> {
    for _ in 0..MOST_STEPS {
        // Ratings are known only up to a common shift. Adding one everywhere pins their sum.
        let mut curvature = vec![vec![1.0; elo.len()]; elo.len()];
        let mut surprises = vec![0.0; elo.len()];
        for &Edge { bots: [a, b], weight, score } in edges {
            let expected = expected_score(elo[a] - elo[b]);
            for (own, other, sign) in [(a, b, 1.0), (b, a, -1.0)] {
                curvature[own][own] += weight * expected * (1.0 - expected);
                curvature[own][other] -= weight * expected * (1.0 - expected);
                surprises[own] += sign * weight * (score - expected);
            }
        }
        let step = |row: &Vec<f64>| row.iter().zip(&surprises).map(|(a, b)| a * b).sum();
        let steps: Vec<f64> = inverse(curvature).iter().map(step).collect();
        let longest = steps.iter().fold(0.0, |longest, step| step.abs().max(longest));
        // It can overshoot far from the answer.
        let damping = ELO_PER_LOGIT / longest.max(1.0);
        elo.iter_mut().zip(steps).for_each(|(elo, step)| *elo += damping * step);
        if longest < 1e-5 {
            break;
        }
    }
    elo
}

/// Gauss-Jordan in place. The matrix is positive definite, so it needs no pivoting.
fn inverse(mut matrix: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    for pivot in 0..matrix.len() {
        let scale = 1.0 / std::mem::replace(&mut matrix[pivot][pivot], 1.0);
        matrix[pivot].iter_mut().for_each(|cell| *cell *= scale);
        let source = matrix[pivot].clone();
        for (_, row) in matrix.iter_mut().enumerate().filter(|(index, _)| *index != pivot) {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut().zip(&source).for_each(|(cell, source)| *cell -= factor * source);
        }
    }
    matrix
}
