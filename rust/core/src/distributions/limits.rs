//! Profile likelihood limits, plain or by the modified signed root r* of Barndorff-Nielsen (1986).
//!
//! docs/methods/distributions.md gives the two forms of the modification, and when each is used.

use super::family::Terms;
use super::fit::{Ending, Fit, MANY_FAILURES};
use super::sample::{K, Matrix, Point, Sample, Vector};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::parallel::{map_on_threads, threads_for};

const MOST_FITS: usize = 120;
/// A limit that lies this many first steps away does not exist.
const FAR: f64 = 1e8;
/// The same where the likelihood has no maximum, and the steps are long.
const RUNAWAY_STEPS: f64 = 100.0;
/// Below this root, the modification is lost to rounding.
const LEAST_ROOT: f64 = 0.05;
/// The allowance for a count of failures being whole, as a part of a failure: where the count alone
/// sets the estimate, and where the ages blur it.
const WHOLE_COUNT: f64 = 0.5;
const BLURRED_COUNT: f64 = 0.15;

/// `weights · theta + constant`, divided by `k` if `over_k`.
pub struct Quantity {
    pub weights: Vector,
    pub constant: f64,
    pub over_k: bool,
}

impl Quantity {
    fn divisor(&self, theta: &Vector) -> f64 {
        if self.over_k { theta[K] } else { 1.0 }
    }

    pub fn at(&self, theta: &Vector) -> f64 {
        (self.weights.dot(theta) + self.constant) / self.divisor(theta)
    }

    /// The plane on which it is `value`, as `normal · theta = offset`.
    fn plane(&self, value: f64) -> (Vector, f64) {
        let mut normal = self.weights.clone();
        normal[K] -= if self.over_k { value } else { 0.0 };
        (
            normal,
            if self.over_k { 0.0 } else { value } - self.constant,
        )
    }
}

/// A limit, and the parameters at which it is reached or the search gave up.
pub type Limit = (f64, Vector);

/// Finds limits at one critical value.
pub struct Limits<'a> {
    fit: &'a Fit,
    critical: f64,
    modified: bool,
    /// Each row's log-likelihood and its slopes in `a` and `k`, at the estimate.
    scores: Vec<[f64; 3]>,
    /// The log determinant of the sum of the squares of the scores.
    log_scatter: f64,
    cancel: &'a Cancel,
}

impl<'a> Limits<'a> {
    pub fn new(fit: &'a Fit, critical: f64, modified: bool, cancel: &'a Cancel) -> Self {
        let failures = fit.search.failures;
        let modified = modified && fit.ending == Ending::Found && failures <= MANY_FAILURES;
        let mut limits = Self {
            fit,
            critical,
            modified,
            scores: Vec::new(),
            log_scatter: f64::NAN,
            cancel,
        };
        if modified && !fit.stopped_at_failures {
            let part = if fit.free == [0] {
                WHOLE_COUNT
            } else {
                BLURRED_COUNT
            };
            limits.critical += part * (fit.censored_share / failures.max(1.0)).sqrt();
            limits.scores = limits.scores_at(&fit.top.theta).collect();
            limits.log_scatter = limits.products(&fit.top.theta).0.determinant().ln();
        }
        limits
    }

    /// The upper limit on each quantity. A lower limit is the upper one on the negative.
    pub fn all_upper(&self, quantities: &[Quantity]) -> Result<Vec<Limit>> {
        let work = 20 * quantities.len() * self.fit.sample.ends.len();
        let found = map_on_threads(threads_for(work), quantities, |each| self.upper(each));
        found.into_iter().collect()
    }

    pub fn upper(&self, quantity: &Quantity) -> Result<Limit> {
        let (fit, top) = (self.fit, &self.fit.top);
        let estimate = quantity.at(&top.theta);
        let slope = quantity.plane(estimate).0 / quantity.divisor(&top.theta);
        let mut far = FAR;
        if let Ending::Runaway(drift) = &fit.ending {
            if slope.dot(drift) > 1e-3 * slope.abs().dot(&drift.abs()).max(drift.amax()) {
                return Ok((f64::INFINITY, &top.theta + drift * RUNAWAY_STEPS));
            }
            far = RUNAWAY_STEPS;
        }
        let direction = &fit.covariance * &slope;
        let variance = slope.dot(&direction);
        let scale = slope.abs().dot(&(fit.covariance.abs() * slope.abs()));
        if variance <= 1e-24 * scale || self.critical == 0.0 {
            return Ok((estimate, top.theta.clone()));
        } else if self.critical.powi(2) < 1e-10 * top.value.abs() {
            // The fall in the log-likelihood would be lost to rounding, and it is a parabola.
            let theta = &top.theta + direction * (self.critical / variance.sqrt());
            return Ok((quantity.at(&theta), theta));
        }
        let extent = 2.0 + fit.search.reach(&top.theta);
        let first =
            (self.critical * variance.sqrt()).min(variance * extent / fit.search.reach(&direction));

        // The secant method on the distance from the estimate, kept within a bracket.
        let (mut inside, mut outside, mut distance) = (0.0, f64::INFINITY, first);
        let (mut known, mut previous) = (top.clone(), (0.0, -self.critical));
        for _ in 0..MOST_FITS {
            let mut miss = f64::INFINITY;
            if let Some((point, root)) = self.profile(quantity, estimate + distance, &known)? {
                miss = root - self.critical;
                if miss < 1.0 {
                    known = point;
                }
            }
            *(if miss < 0.0 {
                &mut inside
            } else {
                &mut outside
            }) = distance;
            let next = distance - miss * (distance - previous.0) / (miss - previous.1);
            let usable = inside < next && next < outside.min(4.0 * distance);
            if miss.abs() < 1e-5 || outside - inside < 1e-12 * inside {
                distance = if usable { next } else { distance };
                break;
            } else if inside > far * first {
                return Ok((f64::INFINITY, known.theta));
            }
            if miss.is_finite() {
                previous = (distance, miss);
            }
            let halfway = inside.midpoint(outside).min(4.0 * distance);
            distance = if usable { next } else { halfway };
        }
        let unbounded = quantity.over_k && known.theta[K] < 1.01 * fit.least_k();
        let limit = if unbounded && fit.free.contains(&K) {
            f64::INFINITY
        } else {
            estimate + distance
        };
        Ok((limit, known.theta))
    }

    /// The best parameters at which `quantity` is `value`, and the signed root there.
    fn profile(
        &self,
        quantity: &Quantity,
        value: f64,
        near: &Point,
    ) -> Result<Option<(Point, f64)>> {
        let fit = self.fit;
        let (normal, offset) = quantity.plane(value);
        let Some(start) = self.start(&normal, offset, &near.theta) else {
            return Ok(None);
        };
        // The free parameter that moves the quantity most is given up to the constraint.
        let slopes = fit.plane.tr_mul(&normal);
        let size = |i: usize| slopes[i].abs() / fit.search.spans[fit.free[i]];
        let pivot =
            (0..slopes.len()).fold(0, |best, i| if size(i) > size(best) { i } else { best });
        let mut within = Matrix::identity(slopes.len(), slopes.len());
        within.set_row(pivot, &(slopes.transpose() / -slopes[pivot]));
        let within = within.remove_column(pivot);
        let plane = &fit.plane * &within;
        let (point, ending) = fit
            .search
            .maximise(&fit.sample, start, &plane, self.cancel)?;
        let mut root = (2.0 * (fit.top.value - point.value)).max(0.0).sqrt();
        if self.modified && ending == Ending::Found && root > LEAST_ROOT {
            root += self
                .log_u(&point, &within, &plane)
                .map_or(0.0, |u| (u - root.ln()) / root);
        }
        Ok(Some((point, root)))
    }

    /// A point of the plane near `from`: the nearest by the covariance or, if that is a poor one,
    /// the best of it and those reached by holding `k` and by moving `k`.
    fn start(&self, normal: &Vector, offset: f64, from: &Vector) -> Option<Point> {
        let (fit, mut best) = (self.fit, None::<Point>);
        let (nearest, by_k) = (&fit.covariance * normal, fit.covariance.column(K));
        let good = fit.top.value - 2.0 * (self.critical + 2.0).powi(2);
        for attempt in 0..3 {
            let direction = match attempt {
                0 => nearest.clone(),
                1 => &nearest - by_k * (nearest[K] / by_k[K]),
                _ => by_k.into_owned(),
            };
            let along = normal.dot(&direction);
            let theta = from + &direction * ((offset - normal.dot(from)) / along);
            let crosses = along.abs() > 1e-10 * normal.abs().dot(&nearest.abs()) || attempt == 2;
            if crosses
                && theta.sum().is_finite()
                && theta[K] >= (0.999 * fit.least_k()).min(from[K])
            {
                let point = fit.sample.evaluate(fit.search.family, theta);
                if point.value > good {
                    return Some(point);
                } else if point.value > best.as_ref().map_or(f64::MIN, |best| best.value) {
                    best = Some(point);
                }
            }
        }
        best
    }

    /// The log of the statistic u in r* = r + log(u / r) / r. The constraint leaves the directions
    /// `within` of the free parameters, which are `plane` of them all.
    fn log_u(&self, point: &Point, within: &Matrix, plane: &Matrix) -> Option<f64> {
        let (fit, top) = (self.fit, &self.fit.top);
        let log_size = |point: &Point, plane: &Matrix| {
            let factor = (plane.tr_mul(&point.information) * plane).cholesky()?;
            Some(factor.ln_determinant())
        };
        let sizes = (log_size(top, &fit.plane)? - log_size(point, plane)?) / 2.0;
        let volume = |first: Vector, rest: Matrix| {
            let mut all = rest.insert_column(0, 0.0);
            all.set_column(0, &first);
            all.determinant()
        };
        let apart = &top.theta - &point.theta;
        let across = volume(apart.select_rows(&fit.free), within.clone());
        // Severini (1999), unless the scores are too few to span the parameters.
        if self.log_scatter.is_finite() && self.log_scatter > log_size(top, &fit.plane)? - 12.0 {
            let (products, falls) = self.products(&point.theta);
            let spanned = volume(falls, products * within) * across.signum();
            if spanned > 0.0 {
                return Some(spanned.ln() - self.log_scatter + sizes);
            }
        }
        // DiCiccio, Field and Fraser (1990).
        let invariant = fit.free.len() as f64 * (point.theta[K] / top.theta[K]).ln();
        let log_u = (point.gradient.dot(&apart) / across).abs().ln() - sizes + invariant;
        log_u.is_finite().then_some(log_u)
    }

    fn units(&self) -> &'a Sample {
        self.fit.units.as_ref().unwrap_or(&self.fit.sample)
    }

    fn scores_at(&self, theta: &'a Vector) -> impl Iterator<Item = [f64; 3]> + use<'a> {
        let (units, terms) = (self.units(), Terms::new(self.fit.search.family, theta[K]));
        (0..units.ends.len()).map(move |row| {
            let term = units.term(row, &terms, theta.as_slice());
            [term.value, term.a, term.k]
        })
    }

    /// Over the units, the sums of the score at the estimate times the score at `theta`, and times
    /// the fall in the log-likelihood from the estimate to `theta`.
    fn products(&self, theta: &Vector) -> (Matrix, Vector) {
        let (units, size) = (self.units(), theta.len());
        let terms = Terms::new(self.fit.search.family, theta[K]);
        // A score is a slope in `k`, or one in `a` times 1 or a covariate.
        let factor = |row: usize, i: usize| {
            if i > K {
                units.covariates(row)[i - 2]
            } else {
                1.0
            }
        };
        let pairs = Vec::from_iter(self.scores.iter().enumerate().map(|(row, &[value, a, k])| {
            let (term, weight) = (units.term(row, &terms, theta.as_slice()), units.weight(row));
            (
                [weight * a, weight * k],
                [term.a, term.k, value - term.value],
            )
        }));
        let sum = |i: usize, j: usize, column: usize| -> f64 {
            let own = pairs.iter().enumerate();
            own.map(|(row, (left, right))| {
                left[usize::from(i == K)] * right[column] * factor(row, i) * factor(row, j)
            })
            .sum()
        };
        let products = Matrix::from_fn(size, size, |i, j| sum(i, j, usize::from(j == K)));
        let falls = Vector::from_fn(size, |i, _| sum(i, 0, 2));
        let plane = &self.fit.plane;
        (plane.tr_mul(&products) * plane, plane.tr_mul(&falls))
    }
}
