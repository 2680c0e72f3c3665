//! Profile likelihood limits on the hazard between two ages, from interval-censored lifetimes.
//!
//! The constraint's Lagrange multiplier acts as so many more, or fewer, survivors of those ages
//! (Thomas and Grunkemeier, 1975), so each point of the profile is an ordinary fit.
//! docs/methods/inspections.md gives the reasons for the constants of the guard.

use std::ops::Range;

use super::turnbull::{Failures, Problem, Sample, cumulative, dot, ended_by};
use crate::cancel::Cancel;
use crate::error::{Error, Result};

/// The part of a real unit that is taken away from the side opposite to the limit.
const REMOVED: f64 = 0.25;
/// By how much the root of the statistic shrinks where inspection ages are wholly scattered.
const SHRINKAGE: f64 = 0.22;
/// The shrinkage grows from nothing to all of that between these values of `Profile::scatter`.
const REGULAR: f64 = 0.3;
const SCATTERED: f64 = 0.7;
/// The critical value grows by this times the log ratio of the level ages on the two sides.
const LOPSIDED: f64 = 0.55;
/// The curve counts as level while it is within a limit at so many more standard errors.
const LEVEL: f64 = 1.3;
/// The gain in log-likelihood at which a fit stops.
const ENOUGH: f64 = 1e-5;
const MOST_STEPS: usize = 5000;
const MOST_FITS: usize = 40;
const MOST_TILT: f64 = 1e7;

/// One limit on the total hazard of `cells`.
pub struct Question {
    pub cells: Range<usize>,
    pub upper: bool,
    /// The normal critical value, above 0.
    pub critical: f64,
    pub guard: Option<Guard>,
}

/// What the guarded limits need to know.
pub struct Guard {
    /// The first cell in which a made-up failure may lie.
    pub first: usize,
    /// The weight of the made-up unit that is added against the limit.
    pub added: f64,
    /// The boundaries between cells that are within a long interval of the age.
    pub nearby: Range<usize>,
}

/// The limit, and whether every fit behind it converged. `fitted` is the hazard of each cell.
pub fn hazard_limit(
    sample: &Sample,
    fitted: &[f64],
    question: &Question,
    cancel: &Cancel,
) -> Result<(f64, bool)> {
    let cells = &question.cells;
    let guard_fits = question.guard.as_ref().is_none_or(|guard| {
        cells.contains(&guard.first) && guard.nearby.end <= sample.survivors.len() + 1
    });
    if cells.end > sample.survivors.len() || fitted.len() != sample.survivors.len() {
        return Err(Error::Input("the ages lie outside the cells".into()));
    } else if cells.is_empty() {
        return Ok((0.0, true));
    } else if !guard_fits {
        return Err(Error::Input("the guard lies outside the ages".into()));
    } else if question.upper && sample.survivors[cells.clone()].contains(&0.0) {
        return Ok((f64::INFINITY, true));
    }
    let mut profile = Profile::new(sample, fitted, question, cancel)?;
    let mut allowed = question.critical.powi(2) / 2.0;
    if let Some(guard) = &question.guard {
        let rough = profile.limit(allowed, 0.1)?;
        if rough == 0.0 {
            return Ok((0.0, profile.converged));
        }
        let continuity = match question.upper {
            true => rough - profile.estimate,
            false => ((-profile.estimate).exp_m1() / (-rough).exp_m1()).ln(),
        };
        let scatter = ((profile.scatter() - REGULAR) / (SCATTERED - REGULAR)).clamp(0.0, 1.0);
        let before: f64 = fitted[..cells.start].iter().sum();
        let margin = ((-before - rough).exp() - (-before - profile.estimate).exp()).abs()
            * (1.0 + LEVEL / question.critical);
        let (earlier, later) = level_ages(sample, fitted, cells.end, guard, margin);
        // Each level age on the side that the limit flattens is a chance for a run of luck to
        // shorten it, and each on the other side is a chance to offset that.
        let ratio = ((1.0 + later) / (1.0 + earlier)).ln();
        let ratio = if question.upper { ratio } else { -ratio };
        // Where ages are not scattered, chi-squared already allows for a ratio of about e to 1.
        let lopsided = (ratio - (1.0 - scatter)).max(0.0);
        let falling = 1.0 - ((earlier + later) / guard.nearby.len().max(1) as f64).powi(2);
        let shrunk = 1.0 - SHRINKAGE * scatter * falling;
        allowed = ((question.critical + LOPSIDED * lopsided) * shrunk).powi(2) / 2.0;
        allowed += REMOVED * (1.0 - scatter) * continuity.max(0.0);
    }
    Ok((profile.limit(allowed, 0.01)?, profile.converged))
}

/// How many nearby ages, before and after the boundary `here`, have its reliability to within
/// `margin`. Those of a common schedule, which no failure's interval straddles, are not counted.
fn level_ages(
    sample: &Sample,
    fitted: &[f64],
    here: usize,
    guard: &Guard,
    margin: f64,
) -> (f64, f64) {
    let mut reach = vec![0; fitted.len() + 1];
    for row in &sample.failures {
        reach[row.first] = reach[row.first].max(row.stop);
    }
    let hazard = cumulative(fitted);
    let (mut earlier, mut later, mut furthest) = (0.0, 0.0, 0);
    for age in 0..guard.nearby.end {
        let counts = furthest > age && age >= guard.nearby.start && age != here;
        if counts && ((-hazard[age]).exp() - (-hazard[here]).exp()).abs() <= margin {
            *(if age < here { &mut earlier } else { &mut later }) += 1.0;
        }
        furthest = furthest.max(reach[age]);
    }
    (earlier, later)
}

struct Profile<'a> {
    question: &'a Question,
    cancel: &'a Cancel,
    problem: Problem,
    /// How many of the problem's intervals end by each boundary between cells.
    ended: Vec<usize>,
    /// The fewest survivors of any of the cells, which sets the scale of the multiplier.
    fewest: f64,
    best: Vec<f64>,
    highest: f64,
    estimate: f64,
    /// The latest fit, its tilt, and how far its log-likelihood is below the highest.
    hazard: Vec<f64>,
    tilt: f64,
    loss: f64,
    converged: bool,
}

impl<'a> Profile<'a> {
    fn new(
        sample: &Sample,
        fitted: &[f64],
        question: &'a Question,
        cancel: &'a Cancel,
    ) -> Result<Self> {
        let cells = question.cells.clone();
        let (mut failures, mut survivors) = (sample.failures.clone(), sample.survivors.to_vec());
        match &question.guard {
            Some(guard) if question.upper => failures.push(Failures {
                first: guard.first,
                stop: cells.end,
                weight: guard.added,
            }),
            // Without a guard, a trace of a survivor keeps the hazard finite.
            guard => {
                let added = guard.as_ref().map_or(1e-7, |guard| guard.added);
                survivors[cells.clone()]
                    .iter_mut()
                    .for_each(|n| *n += added);
            }
        }
        let problem = Problem::new(&failures, &survivors, &[cells.start, cells.end]);
        let finite = |own: &Range<usize>| Some(fitted[own.end - 1]).filter(|h| h.is_finite());
        let start = problem
            .intervals
            .iter()
            .map(|own| finite(own).unwrap_or(0.0));
        let mut best: Vec<f64> = start.collect();
        problem.explain_every_failure(&mut best);
        let converged = problem.fit(&mut best, &problem.survivors, ENOUGH, MOST_STEPS, cancel)?;
        let ended = ended_by(&problem.intervals, survivors.len());
        Ok(Self {
            question,
            cancel,
            estimate: best[ended[cells.start]..ended[cells.end]].iter().sum(),
            fewest: survivors[cells].iter().fold(f64::MAX, |n, &own| n.min(own)),
            highest: problem.log_likelihood(&best),
            hazard: best.clone(),
            tilt: 0.0,
            loss: 0.0,
            problem,
            ended,
            best,
            converged,
        })
    }

    fn inside(&self) -> Range<usize> {
        self.ended[self.question.cells.start]..self.ended[self.question.cells.end]
    }

    /// The survivors that are added. They never take away all those of a cell.
    fn multiplier(&self) -> f64 {
        match self.question.upper {
            true => -self.fewest * self.tilt / (1.0 + self.tilt),
            false => self.fewest * self.tilt,
        }
    }

    fn refit(&mut self, tilt: f64) -> Result<()> {
        self.tilt = tilt;
        let (mut survivors, more) = (self.problem.survivors.clone(), self.multiplier());
        survivors[self.inside()].iter_mut().for_each(|n| *n += more);
        let (problem, hazard) = (&self.problem, &mut self.hazard);
        self.converged &= problem.fit(hazard, &survivors, ENOUGH, MOST_STEPS, self.cancel)?;
        self.loss = (self.highest - problem.log_likelihood(hazard)).max(0.0);
        Ok(())
    }

    /// The tilt that would give the loss `allowed` if the failures were a Poisson count.
    fn first_tilt(&self, allowed: f64) -> f64 {
        let inside = self.inside();
        let failures = dot(&self.best[inside.clone()], &self.problem.survivors[inside]);
        let multiplier = (2.0 * allowed * failures).sqrt() / self.estimate;
        let tilt = multiplier / self.fewest;
        if tilt > 0.0 { tilt } else { 1.0 }
    }

    /// The hazard at which the profile has lost `allowed`. The search ends when the root of the
    /// loss is right to `tolerance`, and the tangent there gives the rest. The profile is concave,
    /// so the error is of second order, and outwards.
    fn limit(&mut self, allowed: f64, tolerance: f64) -> Result<f64> {
        let upper = self.question.upper;
        let most = if upper { MOST_TILT } else { f64::INFINITY };
        if self.tilt == 0.0 {
            self.refit(self.first_tilt(allowed).min(most))?;
        }
        let (mut below, mut above) = (0.0, f64::INFINITY);
        let mut limit = if upper { f64::INFINITY } else { 0.0 };
        let mut previous: Option<(f64, f64)> = None;
        for _ in 0..MOST_FITS {
            let total: f64 = self.hazard[self.inside()].iter().sum();
            let tangent = total - (allowed - self.loss) / self.multiplier();
            limit = if upper {
                limit.min(tangent)
            } else {
                limit.max(tangent)
            };
            let miss = (allowed / self.loss).ln() / 2.0;
            *(if miss > 0.0 { &mut below } else { &mut above }) = self.tilt;
            let spent = below >= most || (!upper && miss > 0.0 && total <= 1e-9 * self.estimate);
            if miss.abs() < tolerance || above < below * (1.0 + tolerance.powi(2)) || spent {
                break;
            }
            // The secant method on the logarithms, kept within the bracket.
            let slope = previous.map_or(1.0, |(tilt, old)| (old - miss) / (self.tilt / tilt).ln());
            let slope = if slope.is_finite() { slope } else { 1.0 };
            let next = self.tilt * (miss / slope.max(0.1)).clamp(-3.0, 3.0).exp();
            previous = Some((self.tilt, miss));
            let bracketed = below < next && next < above;
            self.refit(
                (if bracketed {
                    next
                } else {
                    (below * above).sqrt()
                })
                .min(most),
            )?;
        }
        Ok(limit)
    }

    /// From 0 to 1, how far the latest fit is from the regular case in which chi-squared holds.
    ///
    /// It is the share of the loss that comes from failures whose intervals end where the
    /// constraint has flattened the curve, discounted if they end on only a few distinct ages.
    fn scatter(&self) -> f64 {
        let (before, after) = (cumulative(&self.best), cumulative(&self.hazard));
        let at = |sums: &[f64], boundary: usize| sums[self.ended[boundary]];
        let ends = [self.question.cells.end, self.question.cells.start];
        let flat = 0.02 * (at(&after, ends[0]) - at(&after, ends[1]) - self.estimate).abs();
        let mut weights = [(); 2].map(|()| vec![0.0; self.ended.len()]);
        let (mut losses, mut total) = ([0.0; 2], 0.0);
        for row in &self.problem.rows_in_cells {
            let [old, new] = [&before, &after].map(|sums| at(sums, row.stop) - at(sums, row.first));
            let loss = row.weight * (1.0 / old.exp_m1() - 1.0 / new.exp_m1()) * (new - old);
            total += loss;
            let touching = [(0, row.stop), (0, row.first), (1, row.stop), (1, row.first)]
                .into_iter()
                .find(|&(end, own)| (at(&after, own) - at(&after, ends[end])).abs() <= flat);
            if let Some((end, boundary)) = touching {
                losses[end] += loss;
                weights[end][boundary] += row.weight;
            }
        }
        let share = |end: usize| {
            let own = &weights[end];
            losses[end] / total * (1.0 - dot(own, own).sqrt() / own.iter().sum::<f64>())
        };
        (0..2).map(share).filter(|share| share.is_finite()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_no_failure_the_limit_is_the_allowed_loss_over_the_survivors() {
        let sample = Sample::new(&[], &[], &[], &[20.0, 10.0]).unwrap();
        let question = Question {
            cells: 0..2,
            upper: true,
            critical: 2.0,
            guard: None,
        };
        let found = hazard_limit(&sample, &[0.0; 2], &question, &Cancel::default()).unwrap();
        assert!((found.0 - 0.2).abs() < 1e-6);
    }
}
