//! Newton's method for the likelihood, within a plane of parameters.

use super::family::Family;
use super::sample::{K, Matrix, Point, Sample, Vector};
use crate::cancel::Cancel;
use crate::error::Result;

const MOST_STEPS: usize = 300;
/// The least and greatest `k` that are searched, times the range of `y`. Below the least, a
/// likelihood with delayed entry is lost to rounding.
const FLAT: f64 = 1e-4;
const STEEP: f64 = 1e11;

/// How a search ended.
#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    Found,
    /// The likelihood rises to a bound as the parameters go for ever in this direction.
    Runaway(Vector),
    /// It is greatest as `k` goes to 0.
    Flat,
    /// It keeps rising, or stays level, as `k` grows.
    Steep,
    Stalled,
}

/// What a search needs to know, besides the rows.
pub struct Search {
    pub family: Family,
    /// How much a unit change in each parameter can move any row's `z`.
    pub spans: Vector,
    pub failures: f64,
    /// The number of free parameters.
    pub free: usize,
}

impl Search {
    pub fn least_k(&self) -> f64 {
        FLAT / self.spans[K]
    }

    /// The most that a change in the parameters moves any row's `z`.
    pub fn reach(&self, change: &Vector) -> f64 {
        change
            .iter()
            .zip(&self.spans)
            .map(|(c, s)| c.abs() * s)
            .sum()
    }

    /// The greatest likelihood among `point.theta` plus combinations of the columns of `plane`.
    pub fn maximise(
        &self,
        sample: &Sample,
        mut point: Point,
        plane: &Matrix,
        cancel: &Cancel,
    ) -> Result<(Point, Ending)> {
        let size = if self.failures > 0.0 {
            self.failures
        } else {
            1.0
        };
        // A point of a profile needs fewer digits than the estimate does.
        let enough = (1e-14 * size).max(if self.free > plane.ncols() {
            1e-10
        } else {
            0.0
        });
        for _ in 0..MOST_STEPS {
            cancel.check()?;
            let Some(spread) = covariance(&point.information, plane) else {
                break;
            };
            let (mut step, k) = (&spread * &point.gradient, point.theta[K]);
            // A step that would take k too near 0 is the best one that stops short of that.
            let least = (0.1 * k).max(self.least_k()).min(k);
            let held = k + step[K] < least;
            if held {
                step += spread.column(K) * ((least - k - step[K]) / spread[(K, K)]);
            }
            let (gain, reach) = (point.gradient.dot(&step), self.reach(&step));
            let extent = 1.0 + self.reach(&point.theta);
            if gain < 1e-9 * size.min(1.0) && reach > 1e-3 * extent {
                return Ok((point, Ending::Runaway(step)));
            } else if gain < enough || held && gain < 1e-9 * size {
                return Ok((point, if held { Ending::Flat } else { Ending::Found }));
            } else if step[K] > 0.0 && k * self.spans[K] > STEEP {
                return Ok((point, Ending::Steep));
            }
            let noise = 1e-12 * (size + point.value.abs());
            let longest = ((10.0 + extent) / reach).min(1.0);
            let better = (0..50).find_map(|halvings| {
                let length = longest * 0.5_f64.powi(halvings);
                let next = sample.evaluate(self.family, &point.theta + &step * length);
                let gains = next.value >= point.value + 1e-4 * length * gain - noise;
                (gains && next.information.sum().is_finite()).then_some(next)
            });
            let Some(better) = better else { break };
            point = better;
        }
        Ok((point, Ending::Stalled))
    }
}

/// The inverse of the information within `plane`. Where the likelihood is not concave, the diagonal
/// is raised until it is (Levenberg and Marquardt).
pub fn covariance(information: &Matrix, plane: &Matrix) -> Option<Matrix> {
    let within = plane.tr_mul(information) * plane;
    let shifts = std::iter::once(0.0).chain((-12..12).map(|power| 10.0_f64.powi(power)));
    let mut factors = shifts.filter_map(|shift| {
        let mut raised = within.clone();
        for i in 0..raised.nrows() {
            raised[(i, i)] += shift * (raised[(i, i)].abs() + 1e-200);
        }
        raised.cholesky()
    });
    let spread = plane * factors.next()?.solve(&plane.transpose());
    spread.sum().is_finite().then_some(spread)
}
