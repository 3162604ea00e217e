//! A mean with Student's interval.

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

use super::Estimate;

/// With one sample there is no interval, and its ends are not numbers.
pub(crate) fn mean(samples: &[f64]) -> Estimate {
    let count = samples.len() as f64;
    let t = StudentsT::new(0.0, 1.0, count - 1.0)
        .map_or(f64::NAN, |student| student.inverse_cdf(0.975));
    Estimate::around(samples.mean(), t * samples.std_dev() / count.sqrt())
}
