//! The maximum of the partial likelihood, and limits on a contrast of its coefficients.

use nalgebra::{Cholesky, Dyn};

use super::likelihood::{Likelihood, Matrix, Point, Sums, Vector};
use crate::cancel::Cancel;
use crate::error::Result;

const MOST_STEPS: usize = 100;
/// Added to the diagonal of the information, for each failure, so that it can be inverted where the
/// likelihood is level. It is a little above the rounding error.
const DAMPING: f64 = 1e-13;
/// The same in a determinant, where it must hide how far a separated group's search happened to go.
const FLOOR: f64 = 1e-9;
/// A search that gets this far is climbing without bound.
const FARTHEST: f64 = 1e9;

/// One confidence limit on `contrast · beta`.
pub struct Wanted {
    pub contrast: Vector,
    /// 1 for the upper limit, and -1 for the lower.
    pub sign: f64,
    /// The normal point of its level.
    pub critical: f64,
    /// For the modified root, the continuity correction to the score. `None` asks for the plain one.
    pub half_step: Option<f64>,
}

pub struct Search<'a> {
    likelihood: &'a Likelihood<'a>,
    cancel: &'a Cancel,
    pub sums: Sums,
}

impl<'a> Search<'a> {
    pub fn new(likelihood: &'a Likelihood<'a>, cancel: &'a Cancel) -> Result<Self> {
        Ok(Self {
            likelihood,
            cancel,
            sums: likelihood.sums()?,
        })
    }

    pub fn at(&mut self, beta: Vector) -> Result<Point> {
        self.cancel.check()?;
        Ok(self.likelihood.evaluate(beta, None, &mut self.sums))
    }

    fn factor(&self, information: &Matrix, floor: f64) -> Option<Cholesky<f64, Dyn>> {
        let identity = Matrix::identity(self.likelihood.width, self.likelihood.width);
        (0..5).find_map(|tries| {
            let raised = floor * self.likelihood.failures * 10_f64.powi(tries);
            (information + &identity * raised).cholesky()
        })
    }

    pub fn covariance(&self, point: &Point) -> Option<Matrix> {
        Some(self.factor(&point.information, DAMPING)?.inverse())
    }

    /// The rounding error of the log likelihood.
    fn noise(&self, point: &Point) -> f64 {
        1e-13 * (self.likelihood.failures * (1.0 + point.beta.lp_norm(1)) + point.value.abs())
    }

    /// Newton's method for the log likelihood plus `tilt · beta`, with `held · beta` kept as it is.
    /// Where the likelihood only nears its bound, the search stops once the rise is lost in
    /// rounding. It ends sooner if a step would move no log hazard by `precision`.
    pub fn maximise(
        &mut self,
        mut point: Point,
        tilt: &Vector,
        held: Option<&Vector>,
        precision: f64,
    ) -> Result<Option<Point>> {
        let size = self.likelihood.failures;
        for _ in 0..MOST_STEPS {
            let Some(factor) = self.factor(&point.information, DAMPING) else {
                break;
            };
            let score = &point.score + tilt;
            let mut step = factor.solve(&score);
            if let Some(held) = held {
                let along = factor.solve(held);
                step -= &along * (held.dot(&step) / held.dot(&along));
            }
            let change = &point.information * &step;
            let (reach, curvature) = (step.lp_norm(1), step.dot(&change));
            let gain = curvature + DAMPING * size * step.norm_squared();
            if reach < precision {
                point.value += point.score.dot(&step) - curvature / 2.0;
                point.score -= change;
                point.beta += step;
                return Ok(Some(point));
            }
            let level = curvature < 10.0 * DAMPING * size * step.norm_squared();
            if gain < 1e-16 * size || level && gain < 1e-8 * size.min(1.0) + 1e-14 * size {
                return Ok(Some(point));
            }
            let extent = point.beta.lp_norm(1);
            if extent > FARTHEST {
                break;
            }
            let least = point.value + tilt.dot(&point.beta) - self.noise(&point);
            let mut length = ((30.0 + extent) / reach).min(1.0);
            point = loop {
                let next = self.at(&point.beta + &step * length)?;
                if next.value + tilt.dot(&next.beta) >= least + 1e-4 * length * gain {
                    break next;
                }
                length /= 3.0;
                if !length.is_normal() || length * reach < 1e-12 {
                    return Ok(None);
                }
            };
        }
        Ok(None)
    }

    /// The greatest likelihood at which `contrast · beta` is `by` more than at `from`.
    fn profile(&mut self, from: &Point, contrast: &Vector, by: f64) -> Result<Option<Point>> {
        let Some(factor) = self.factor(&from.information, DAMPING) else {
            return Ok(None);
        };
        let along = factor.solve(contrast);
        let start = self.at(&from.beta + &along * (by / contrast.dot(&along)))?;
        self.maximise(start, &Vector::zeros(contrast.len()), Some(contrast), 2e-3)
    }

    /// Whether the likelihood stays at its maximum `top` as `contrast · beta` grows without bound.
    pub fn is_open(&mut self, top: &Point, contrast: &Vector) -> Result<bool> {
        let Some(factor) = self.factor(&top.information, DAMPING) else {
            return Ok(true);
        };
        let size = self.likelihood.failures;
        let variance = contrast.dot(&factor.solve(contrast)) / contrast.norm_squared();
        if variance < (1e-3 / DAMPING / size).min(1e4) {
            return Ok(false);
        }
        let far = (20.0 + top.beta.lp_norm(1)) * contrast.norm();
        let least = top.value - 1e-4 * size.min(1.0) - 10.0 * self.noise(top);
        let there = self.profile(top, contrast, far)?;
        Ok(there.is_some_and(|there| there.value > least))
    }

    /// The logs of the determinants of the information, and of its part with `contrast` held.
    fn determinants(&self, point: &Point, contrast: &Vector) -> Option<(f64, f64)> {
        let factor = self.factor(&point.information, FLOOR)?;
        let whole = factor.ln_determinant();
        Some((whole, whole + contrast.dot(&factor.solve(contrast)).ln()))
    }

    /// The limit, from the maximum `top`. It is infinite where the data set none.
    pub fn limit(&mut self, top: &Point, wanted: &Wanted) -> Result<f64> {
        let norm = wanted.contrast.norm();
        let outward = &wanted.contrast * (wanted.sign / norm);
        if self.is_open(top, &outward)? {
            return Ok(wanted.sign * f64::INFINITY);
        }
        let infinite = self.is_open(top, &-&outward)?;
        let mut tilt = wanted.half_step.unwrap_or(0.0) * norm;
        let mut tilted = None;
        if tilt > 0.0 {
            tilted = self.maximise(top.clone(), &(&outward * tilt), None, 1e-4)?;
        }
        // On nearly separated data, half a step can be more than the likelihood ever falls by.
        if tilted.is_none() {
            tilt = 0.0;
        }
        let modified = wanted.half_step.is_some() && (tilted.is_some() || !infinite);
        let peak = tilted.as_ref().unwrap_or(top);
        let distance = self.distance(peak, &outward, tilt, wanted.critical, modified)?;
        Ok(wanted.sign * norm * (outward.dot(&peak.beta) + distance))
    }

    /// How far beyond `peak` the signed root r of the likelihood ratio reaches `critical`; or, if
    /// `modified`, Barndorff-Nielsen's r + ln(q / r) / r does.
    fn distance(
        &mut self,
        peak: &Point,
        outward: &Vector,
        tilt: f64,
        critical: f64,
        modified: bool,
    ) -> Result<f64> {
        let Some((whole, held)) = self.determinants(peak, outward) else {
            return Ok(f64::INFINITY);
        };
        let extent = 5.0 + peak.beta.lp_norm(1);
        let mut distance = (critical.max(0.1) * ((held - whole) / 2.0).exp()).min(extent);
        let (mut inside, mut outside) = (0.0, f64::INFINITY);
        let (mut known, mut earlier) = (peak.clone(), None);
        for _ in 0..MOST_STEPS {
            let by = distance - outward.dot(&(&known.beta - &peak.beta));
            let Some(point) = self.profile(&known, outward, by)? else {
                // The step was too long to start a search from.
                distance -= by / 2.0;
                continue;
            };
            let drop = peak.value - point.value - tilt * distance;
            let root = (2.0 * drop).max(1e-300).sqrt();
            let mut target = critical;
            if modified && let Some((_, held)) = self.determinants(&point, outward) {
                let log_q = distance.ln() + (whole - held) / 2.0;
                target -= ((log_q - root.ln()) / root).clamp(-2.0, 2.0);
            }
            // Near the peak, ln(q / r) / r is lost in rounding.
            let short = target.max(0.1) - root;
            *(if short > 0.0 {
                &mut inside
            } else {
                &mut outside
            }) = distance;
            let slope = match earlier.replace((distance, short)) {
                Some((there, was)) if modified => (was - short) / (distance - there),
                _ => -(point.score.dot(outward) + tilt) / root,
            };
            let next = distance + short / slope;
            if short.abs() < 1e-3 && (next - distance).abs() < 0.01 * distance {
                return Ok(next);
            } else if outside - inside < 1e-6 * inside {
                return Ok(outside);
            } else if inside > FARTHEST {
                break;
            }
            distance = if inside < next && next < outside.min(4.0 * distance) {
                next
            } else {
                f64::midpoint(inside, outside).min(2.0 * distance)
            };
            // A point far outside is a poor start for one that is nearer the peak.
            if short > -1.0 {
                known = point;
            }
        }
        Ok(outside)
    }
}
