//! The maximum likelihood fit, which needs no starting values.

use super::family::Family;
pub use super::newton::Ending;
use super::newton::{Search, covariance};
use super::reduce::reduced;
use super::sample::{K, Matrix, Point, Rows, Sample, Vector};
use super::survey::{Survey, stopped_at_failures};
use crate::cancel::Cancel;
use crate::error::{Error, Result};

/// Samples with more rows than this are reduced, at first to this many bins.
const MANY_ROWS: usize = 2000;
const BINS: f64 = 256.0;
/// The widest bin in `z`, at which the reduction errs by a relative 6e-8.
const WIDEST: f64 = 0.125;
/// With more failures than this, the modification of the likelihood ratio is too small to matter.
pub const MANY_FAILURES: f64 = 2000.0;

#[derive(Clone, Copy)]
pub struct Model {
    pub family: Family,
    /// Whether `y` is the logarithm of age.
    pub logged: bool,
    pub fixed_k: Option<f64>,
    /// The value of `a0 / k`, before the centre is taken from it.
    pub fixed_location: Option<f64>,
}

pub struct Fit {
    /// What was taken from every `y`.
    pub centre: f64,
    pub theta: Vector,
    /// Zero in the directions that are fixed.
    pub covariance: Matrix,
    /// Densities are those of age.
    pub log_likelihood: f64,
    pub ending: Ending,
    pub(super) search: Search,
    /// The free parameters, and the direction in which each moves `theta`.
    pub(super) free: Vec<usize>,
    pub(super) plane: Matrix,
    /// The rows on which limits are searched, which may be reduced, and their maximum.
    pub(super) sample: Sample,
    pub(super) top: Point,
    /// The units one by one, where the reduction has parted them from their entries.
    pub(super) units: Option<Sample>,
    /// Whether every censored unit left at a failure, as in a test stopped at the r-th.
    pub(super) stopped_at_failures: bool,
    pub(super) censored_share: f64,
}

impl Fit {
    pub fn new(rows: Rows, model: Model, cancel: &Cancel) -> Result<Self> {
        // Any failure's age is near enough to the others to keep the information well conditioned.
        let known = |age: &&f64| **age > 0.0 && age.is_finite();
        let age = *rows
            .upper
            .iter()
            .chain(rows.lower)
            .find(known)
            .unwrap_or(&1.0);
        let centre = if model.logged { age.ln() } else { age };
        let full = Sample::new(rows, model.logged, centre)?;
        let survey = Survey::of(&full);
        let [least, most] = survey.range;
        if least > most {
            return Err(Error::Input(
                "every age is 0, so there is no exposure; a distribution needs ages above 0".into(),
            ));
        }
        let location = model.fixed_location.map(|location| location - centre);
        let span = [least, most, location.unwrap_or(0.0)].map(f64::abs);
        let span = Some(span.into_iter().fold(0.0, f64::max)).filter(|&span| span > 0.0);
        let mut spans = Vector::zeros(2 + full.width);
        (spans[0], spans[K]) = (1.0, span.unwrap_or(if model.logged { 1.0 } else { age }));
        for (i, x) in full.covariates.iter().enumerate() {
            spans[2 + i % full.width] = spans[2 + i % full.width].max(x.abs());
        }

        // At this start no row is far into the upper tail, where the likelihood underflows.
        let mut theta = Vector::zeros(spans.len());
        theta[K] = model.fixed_k.unwrap_or(2.0 / spans[K]);
        theta[0] = theta[K] * location.unwrap_or(most);
        let fixed = [location.is_some(), model.fixed_k.is_some()];
        let free = Vec::from_iter((0..spans.len()).filter(|&i| fixed.get(i) != Some(&true)));
        let mut plane = Matrix::identity(spans.len(), spans.len());
        plane[(0, K)] = location.unwrap_or(0.0);
        let plane = plane.select_columns(&free);
        let search = Search {
            family: model.family,
            spans,
            failures: survey.failures,
            free: free.len(),
        };
        let climb = |sample: &Sample, theta: &Vector| {
            let start = sample.evaluate(model.family, theta.clone());
            search.maximise(sample, start, &plane, cancel)
        };

        let hopeless = survey.one_age_fits() && full.width == 0 && fixed == [false; 2];
        let mut quick = None;
        let mut bins = BINS;
        let reducible = !hopeless && full.width == 0 && full.ends.len() > MANY_ROWS && least < most;
        while reducible && quick.is_none() && 4.0 * bins < full.ends.len() as f64 {
            let sample = reduced(&full, survey.range, bins as usize);
            let (top, ending) = climb(&sample, &theta)?;
            if ending != Ending::Found {
                break;
            }
            let needed = (most - least) * model.family.steepness(top.theta[K]) / WIDEST;
            theta = top.theta.clone();
            if needed <= bins {
                quick = Some((sample, top));
            }
            bins = (1.5 * needed).ceil();
        }
        let (top, ending) = match hopeless {
            true => (full.evaluate(model.family, theta), Ending::Steep),
            false => climb(&full, &theta)?,
        };
        let agrees = |(_, near): &(Sample, Point)| {
            let apart = &near.theta - &top.theta;
            ending == Ending::Found && apart.dot(&(&top.information * &apart)) < 1e-4
        };
        let few = survey.failures <= MANY_FAILURES;
        let stopped_at_failures = few && stopped_at_failures(&full);
        let (sample, near, units) = match quick.filter(agrees) {
            Some((sample, near)) => (sample, near, (few && full.entry.is_some()).then_some(full)),
            None => (full, top.clone(), None),
        };
        let log_ages = survey.exact[0] + centre * survey.exact[1];
        let unknown = || Matrix::repeat(plane.nrows(), plane.nrows(), f64::NAN);
        let covariance = covariance(&top.information, &plane).unwrap_or_else(unknown);
        // The last step of the search is too small to change anything but the estimate's digits.
        let theta = match ending {
            Ending::Found => &top.theta + &covariance * &top.gradient,
            _ => top.theta,
        };
        Ok(Self {
            centre,
            covariance,
            log_likelihood: top.value - if model.logged { log_ages } else { 0.0 },
            theta,
            ending,
            search,
            free,
            plane,
            sample,
            top: near,
            units,
            stopped_at_failures,
            censored_share: 1.0 - survey.failures / survey.units,
        })
    }

    /// The least `k` that is searched. A limit that reaches it stands for 0.
    pub fn least_k(&self) -> f64 {
        self.search.least_k()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponential_mean_is_exposure_over_failures() {
        let rows = Rows {
            lower: &[2.0, 5.0, 9.0],
            upper: &[2.0, f64::INFINITY, 9.0],
            entry: Some(&[0.0, 1.0, 3.0]),
            ..Rows::default()
        };
        let model = Model {
            family: Family::ExtremeValue,
            logged: true,
            fixed_k: Some(1.0),
            fixed_location: None,
        };
        let fit = Fit::new(rows, model, &Cancel::default()).unwrap();
        assert!(((fit.centre + fit.theta[0]).exp() - 6.0).abs() < 1e-6);
        assert!((fit.log_likelihood + 2.0 * 6.0_f64.ln() + 2.0).abs() < 1e-12);
    }
}
