//! The likelihood of a rate that is linear in its coefficients and may not go below 0.
//!
//! The log-likelihood, the sum of `weight log(basis . c)` less `exposure . c`, is concave. Its
//! maximum and its likelihood-ratio limits are therefore convex programs, which are solved by
//! a primal-dual interior-point method (Boyd and Vandenberghe, 2004, chapter 11).

use crate::cancel::Cancel;
use crate::error::{Error, Result, same_length};

const NEWTON_STEPS: usize = 60;
/// The barrier's weight falls by this factor from one centring to the next.
const SHRINK: f64 = 0.04;

/// Matrices have a row for each age and a column for each term, row after row.
#[derive(Clone, Copy)]
pub struct Likelihood<'a> {
    /// The basis at the failure ages, and the failures there.
    pub basis: &'a [f64],
    pub weight: &'a [f64],
    /// The integral of each term over the exposure.
    pub exposure: &'a [f64],
    /// The basis at the ages where the rate is held above 0.
    pub guards: &'a [f64],
}

/// Runs a method of `Program` with the number of terms known to the compiler, which unrolls it.
macro_rules! sized {
    ($likelihood:expr, $method:ident $arguments:tt) => {
        sized!($likelihood, $method $arguments, 1 2 3 4 5 6 7 8 9 10 11)
    };
    ($likelihood:expr, $method:ident $arguments:tt, $($terms:literal)*) => {
        match $likelihood.exposure.len() {
            $($terms => Program::<$terms>::new($likelihood)?.$method $arguments,)*
            _ => Err(Error::Input("the basis must have 1 to 11 terms".into())),
        }
    };
}

impl Likelihood<'_> {
    /// The best coefficients, from a `start` whose rate is above 0 at every failure and guard.
    pub fn maximise(&self, start: &[f64]) -> Result<Vec<f64>> {
        sized!(self, maximise(start))
    }

    /// For each row of `directions`, the coefficients that go furthest that way while the
    /// log-likelihood stays above a floor. `start` is `room` above that floor. A direction should be
    /// scaled so that the way to go is about 1.
    pub fn extremes(
        &self,
        start: &[f64],
        room: f64,
        directions: &[f64],
        cancel: &Cancel,
    ) -> Result<Vec<f64>> {
        sized!(self, extremes(start, room, directions, cancel))
    }
}

struct Program<'a, const N: usize> {
    basis: &'a [[f64; N]],
    weight: &'a [f64],
    exposure: [f64; N],
    guards: &'a [[f64; N]],
}

/// What is maximised, beside the barrier's weight times the logs of the rate at the guards.
#[derive(Clone, Copy)]
enum Goal<const N: usize> {
    Likelihood,
    /// `direction . c`, with a barrier on the log-likelihood's room above its floor as well.
    Extreme([f64; N]),
}

/// Coefficients, and how far their log-likelihood is above the floor.
#[derive(Clone, Copy)]
struct Point<const N: usize> {
    c: [f64; N],
    room: f64,
}

fn vector<const N: usize>(values: &[f64]) -> Result<[f64; N]> {
    same_length(&[values.len(), N])?;
    Ok(std::array::from_fn(|i| values[i]))
}

impl<'a, const N: usize> Program<'a, N> {
    fn new(likelihood: &Likelihood<'a>) -> Result<Self> {
        same_length(&[likelihood.basis.len(), N * likelihood.weight.len()])?;
        Ok(Self {
            basis: likelihood.basis.as_chunks().0,
            weight: likelihood.weight,
            exposure: vector(likelihood.exposure)?,
            guards: likelihood.guards.as_chunks().0,
        })
    }

    fn maximise(&self, start: &[f64]) -> Result<Vec<f64>> {
        let c = vector(start)?;
        let failures: f64 = self.weight.iter().sum();
        let barriers = (0.1 * failures, 1e-12 * failures.min(1.0) + 1e-16 * failures);
        let best = self.follow(Point { c, room: 1.0 }, Goal::Likelihood, barriers);
        Ok(best.to_vec())
    }

    fn extremes(
        &self,
        start: &[f64],
        room: f64,
        directions: &[f64],
        cancel: &Cancel,
    ) -> Result<Vec<f64>> {
        let c = vector(start)?;
        let mut found = Vec::with_capacity(directions.len());
        for &direction in directions.as_chunks().0 {
            cancel.check()?;
            found.extend(self.follow(Point { c, room }, Goal::Extreme(direction), (0.3, 1e-8)));
        }
        Ok(found)
    }

    /// Follows the central path while the barrier's weight falls from the first to the last.
    // Inlined into each other for every size, these functions take minutes to compile.
    #[inline(never)]
    fn follow(&self, mut point: Point<N>, goal: Goal<N>, (first, last): (f64, f64)) -> [f64; N] {
        let mut barrier = first;
        // Each constraint's multiplier times its slack, which on the path is its barrier's weight.
        // The curvature uses these, so the first step after the weight falls does not overshoot.
        let mut guards = vec![self.share(barrier); self.guards.len()];
        let mut floor = barrier;
        while barrier > last {
            for _ in 0..NEWTON_STEPS {
                let slopes = self.derivatives(&point, goal, barrier, &guards, floor);
                let step = solve(slopes.curvature, slopes.gradient);
                let promised = dot(&slopes.gradient, &step);
                if promised.is_nan() || promised < 0.01 * self.share(barrier) {
                    break;
                }
                let lengths = std::iter::successors(Some(1.0), |length| Some(length / 2.0));
                let Some(next) = lengths.take(50).find_map(|length| {
                    let step = step.map(|x| length * x);
                    let (next, gain) = self.advance(&point, &step, goal, barrier)?;
                    (gain >= 0.01 * length * promised).then_some(next)
                }) else {
                    break;
                };
                for (product, row) in guards.iter_mut().zip(self.guards) {
                    let ratio = dot(row, &next.c) / dot(row, &point.c);
                    *product = updated(*product, ratio, self.share(barrier));
                }
                if let Goal::Extreme(_) = goal {
                    floor = updated(floor, next.room / point.room, barrier);
                }
                point = next;
            }
            barrier *= SHRINK;
        }
        point.c
    }

    /// The guards share one weight. Each with a full one, they would push the path far from its end.
    fn share(&self, barrier: f64) -> f64 {
        barrier / self.guards.len().max(1) as f64
    }

    #[inline(never)]
    fn derivatives(
        &self,
        point: &Point<N>,
        goal: Goal<N>,
        barrier: f64,
        guards: &[f64],
        floor: f64,
    ) -> Slopes<N> {
        let mut slopes = Slopes {
            gradient: self.exposure.map(|exposure| -exposure),
            curvature: [[0.0; N]; N],
        };
        for (row, &weight) in self.basis.iter().zip(self.weight) {
            slopes.add_log(row, weight, weight, &point.c);
        }
        if let Goal::Extreme(direction) = goal {
            let (score, pull) = (slopes.gradient, floor / point.room);
            for i in 0..N {
                slopes.gradient[i] = direction[i] + barrier / point.room * score[i];
                for (entry, other) in slopes.curvature[i].iter_mut().zip(score) {
                    *entry = pull * (*entry + score[i] * other / point.room);
                }
            }
        }
        let share = self.share(barrier);
        for (row, &product) in self.guards.iter().zip(guards) {
            slopes.add_log(row, share, product, &point.c);
        }
        slopes
    }

    /// The point after `step` and the gain, or None if it is outside. Gains come from ratios, since
    /// a difference of two log-likelihoods would be lost to rounding.
    #[inline(never)]
    fn advance(
        &self,
        point: &Point<N>,
        step: &[f64; N],
        goal: Goal<N>,
        barrier: f64,
    ) -> Option<(Point<N>, f64)> {
        let change = |row| Some(dot(row, step) / dot(row, &point.c)).filter(|&x| x > -0.99);
        let mut rise = -dot(&self.exposure, step);
        let mut guarded = 0.0;
        // One logarithm for many guards.
        for rows in self.guards.chunks(16) {
            let ratios = rows.iter().map(|row| Some(1.0 + change(row)?));
            guarded += ratios.product::<Option<f64>>()?.ln();
        }
        for (row, weight) in self.basis.iter().zip(self.weight) {
            rise += weight * ln_1p(change(row)?);
        }
        let gain = match goal {
            Goal::Likelihood => rise,
            Goal::Extreme(_) if rise <= -0.99 * point.room => return None,
            Goal::Extreme(direction) => dot(&direction, step) + barrier * ln_1p(rise / point.room),
        };
        let next = Point {
            c: std::array::from_fn(|i| point.c[i] + step[i]),
            room: point.room + rise,
        };
        Some((next, gain + self.share(barrier) * guarded))
    }
}

/// Newton's step for a multiplier times its slack, once the slack has changed by `ratio`.
fn updated(product: f64, ratio: f64, barrier: f64) -> f64 {
    (ratio * (barrier + product * (1.0 - ratio)))
        .max(0.1 * barrier)
        .min(100.0 * barrier)
}

/// Most steps are short, and there the series is exact to rounding and much the quicker.
#[inline]
fn ln_1p(x: f64) -> f64 {
    if x.abs() > 0.02 {
        return x.ln_1p();
    }
    let z = x / (2.0 + x);
    let square = z * z;
    2.0 * z * (1.0 + square * (1.0 / 3.0 + square * (1.0 / 5.0 + square * (1.0 / 7.0))))
}

#[inline]
fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

/// The gradient, and minus the Hessian.
struct Slopes<const N: usize> {
    gradient: [f64; N],
    curvature: [[f64; N]; N],
}

impl<const N: usize> Slopes<N> {
    /// Adds the slope of `weight log(row . c)`, and the curvature of `bend log(row . c)`.
    #[inline]
    fn add_log(&mut self, row: &[f64; N], weight: f64, bend: f64, c: &[f64; N]) {
        let inverse = 1.0 / dot(row, c);
        for (i, x) in row.iter().enumerate() {
            self.gradient[i] += weight * inverse * x;
            let scaled = bend * inverse * inverse * x;
            for (entry, y) in self.curvature[i].iter_mut().zip(row) {
                *entry += scaled * y;
            }
        }
    }
}

/// Cholesky's method. A pivot that is lost to rounding is raised, which only shortens the step.
#[inline(never)]
fn solve<const N: usize>(mut a: [[f64; N]; N], mut b: [f64; N]) -> [f64; N] {
    for i in 0..N {
        for j in 0..=i {
            let rest = a[i][j] - (0..j).map(|k| a[i][k] * a[j][k]).sum::<f64>();
            a[i][j] = if j < i {
                rest / a[j][j]
            } else {
                rest.max(1e-15 * a[i][i]).sqrt()
            };
        }
        b[i] = (b[i] - (0..i).map(|k| a[i][k] * b[k]).sum::<f64>()) / a[i][i];
    }
    for i in (0..N).rev() {
        b[i] = (b[i] - (i + 1..N).map(|k| a[k][i] * b[k]).sum::<f64>()) / a[i][i];
    }
    b
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constant_rate_has_the_poisson_maximum_and_limits() {
        let likelihood = Likelihood {
            basis: &[1.0],
            weight: &[20.0],
            exposure: &[10.0],
            guards: &[1.0],
        };
        let best = likelihood.maximise(&[7.0]).unwrap();
        assert!((best[0] - 2.0).abs() < 1e-8);
        let limits = likelihood.extremes(&best, 2.0, &[1.0, -1.0], &Cancel::default());
        for rate in limits.unwrap() {
            let loss = 20.0 * (2.0 / rate).ln() - 20.0 + 10.0 * rate;
            assert!((loss - 2.0).abs() < 1e-6);
        }
    }

    #[test]
    fn a_guard_stops_the_rate_at_zero() {
        // One unit fails at age 1. The line c0 + c1 t would like to be negative at 0.
        let likelihood = Likelihood {
            basis: &[1.0, 1.0],
            weight: &[1.0],
            exposure: &[1.0, 0.5],
            guards: &[1.0, 0.0, 1.0, 1.0],
        };
        let best = likelihood.maximise(&[1.0, 0.0]).unwrap();
        assert!(best[0].abs() < 1e-8 && (best[1] - 2.0).abs() < 1e-6);
    }
}
