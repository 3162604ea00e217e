//! Elo ratings by maximum likelihood, with a draw as half a win.

use std::f64::consts::LN_10;

use super::{Estimate, PairScores};

const ELO_PER_LOGIT: f64 = 400.0 / LN_10;
const Z_95: f64 = 1.959_963_984_540_054;
const MOST_STEPS: usize = 200;

/// The score expected of a bot that is `elo` above its opponent.
pub(super) fn expected_score(elo: f64) -> f64 {
    1.0 / (1.0 + (-elo / ELO_PER_LOGIT).exp())
}

/// The ratings of `bots` bots, which average zero, from the scores of each first bot against each
/// second. Every bot must have met every other.
///
/// The intervals come from how the pairs really scattered (the sandwich estimate), so they allow
/// for draws, and for the two games of a pair going together.
pub(crate) fn ratings(bots: usize, meetings: &[(usize, usize, PairScores)]) -> Vec<Estimate> {
    let expected = |elo: &[f64], a: usize, b: usize| expected_score(elo[a] - elo[b]);
    let curvature = |elo: &[f64]| {
        // Ratings are known only up to a common shift. Adding one everywhere pins their sum.
        let mut matrix = vec![vec![1.0; bots]; bots];
        for &(a, b, scores) in meetings {
            let weight = scores.weight() * expected(elo, a, b) * (1.0 - expected(elo, a, b));
            for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
                matrix[row][column] += sign * weight;
            }
        }
        inverse(matrix)
    };
    // How far a surprise between `a` and `b` moves a bot's rating.
    let pull = |row: &[f64], a: usize, b: usize| ELO_PER_LOGIT * (row[a] - row[b]);

    let mut elo = vec![0.0; bots];
    for _ in 0..MOST_STEPS {
        let surprise = |&(a, b, scores): &(usize, usize, PairScores)| {
            scores.weight() * (scores.score() - expected(&elo, a, b))
        };
        let step =
            |row: &Vec<f64>| meetings.iter().map(|it| pull(row, it.0, it.1) * surprise(it)).sum();
        let steps: Vec<f64> = curvature(&elo).iter().map(step).collect();
        let longest = steps.iter().fold(0.0, |longest, step| step.abs().max(longest));
        // Newton's method can overshoot far from the answer.
        let damping = (ELO_PER_LOGIT / longest).min(1.0);
        elo.iter_mut().zip(steps).for_each(|(elo, step)| *elo += damping * step);
        if longest < 1e-9 {
            break;
        }
    }
    let variance = |row: &[f64]| -> f64 {
        meetings
            .iter()
            .map(|&(a, b, scores)| pull(row, a, b).powi(2) * scores.scatter(expected(&elo, a, b)))
            .sum()
    };
    curvature(&elo)
        .iter()
        .zip(&elo)
        .map(|(row, &elo)| Estimate::around(elo, Z_95 * variance(row).sqrt()))
        .collect()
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
