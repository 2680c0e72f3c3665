//! Turnbull's (1976) maximum likelihood estimate from interval-censored lifetimes.
//!
//! Age is cut into cells, and the unknowns are their hazards h. A unit that failed within cells of
//! total hazard H adds log(1 - exp(-H)) to the log-likelihood, and a unit known to have survived a
//! cell adds -h. That is concave in h, with left truncation too.

use std::ops::Range;

use crate::cancel::Cancel;
use crate::error::{Error, Result, same_length};
use crate::memory::collected;
use crate::rates::isotonic::isotonic;

/// The relative error allowed in the conditions for a maximum.
const TOLERANCE: f64 = 1e-9;
const MOST_HALVINGS: usize = 60;
/// How often, and for how many steps, the fit is confined to the intervals that have mass.
const MOST_ROUNDS: usize = 12;
const STEPS_A_ROUND: usize = 100;

/// `weight` units that failed somewhere in the cells `first..stop`.
#[derive(Clone, Copy, Debug)]
pub struct Failures {
    pub first: usize,
    pub stop: usize,
    pub weight: f64,
}

/// The failures, and for each cell the units that are known to have survived it.
pub struct Sample<'a> {
    pub failures: Vec<Failures>,
    pub survivors: &'a [f64],
}

impl<'a> Sample<'a> {
    pub fn new(
        first: &[usize],
        stop: &[usize],
        weight: &[f64],
        survivors: &'a [f64],
    ) -> Result<Self> {
        same_length(&[first.len(), stop.len(), weight.len()])?;
        let failures = collected((0..first.len()).map(|row| Failures {
            first: first[row],
            stop: stop[row],
            weight: weight[row],
        }))?;
        let sound = |row: &Failures| row.first < row.stop && row.stop <= survivors.len();
        if !failures.iter().all(sound) {
            return Err(Error::Input("a failure lies outside the cells".into()));
        }
        Ok(Self {
            failures,
            survivors,
        })
    }
}

/// The innermost intervals that have mass, as ranges of cells, and the hazard of each.
pub struct Fit {
    pub first: Vec<usize>,
    pub stop: Vec<usize>,
    pub hazard: Vec<f64>,
    pub log_likelihood: f64,
    pub converged: bool,
}

pub fn turnbull(sample: &Sample, most_steps: usize, cancel: &Cancel) -> Result<Fit> {
    let problem = Problem::new(&sample.failures, sample.survivors, &[]);
    let mut hazard = problem.rough_start();
    let converged = problem.fit(&mut hazard, &problem.survivors, 0.0, most_steps, cancel)?;
    let log_likelihood = problem.log_likelihood(&hazard);
    // The iterations leave traces on intervals that are on the verge of having mass.
    let trace = 100.0 * TOLERANCE * problem.least_weight;
    let mut found: Vec<_> = (problem.intervals.into_iter().zip(hazard))
        .zip(problem.survivors)
        .filter(|((_, hazard), survivors)| *hazard > 1e-6 || hazard * survivors > trace)
        .map(|(interval, _)| interval)
        .chain(problem.fatal.into_iter().map(|own| (own, f64::INFINITY)))
        .collect();
    found.sort_unstable_by_key(|(cells, _)| cells.start);
    Ok(Fit {
        first: found.iter().map(|(cells, _)| cells.start).collect(),
        stop: found.iter().map(|(cells, _)| cells.end).collect(),
        hazard: found.iter().map(|&(_, hazard)| hazard).collect(),
        log_likelihood,
        converged,
    })
}

/// The likelihood on the innermost intervals, which alone can have mass.
pub(super) struct Problem {
    pub intervals: Vec<Range<usize>>,
    pub survivors: Vec<f64>,
    /// The failures as ranges of `intervals`, and the same ones as ranges of cells.
    pub rows: Vec<Failures>,
    pub rows_in_cells: Vec<Failures>,
    /// The intervals that no unit is known to survive. Their hazard is infinite, which explains
    /// every failure that may lie in one, so those failures are not among the `rows`.
    fatal: Vec<Range<usize>>,
    least_weight: f64,
}

/// Derivatives of the failures' part of the log-likelihood.
struct Slopes {
    /// By the hazard of each interval.
    pull: Vec<f64>,
    /// Minus the second derivative by the cumulative hazard at the end of each interval.
    stiffness: Vec<f64>,
    /// Minus the derivative of `pull` as all hazards grow in proportion.
    drag: Vec<f64>,
}

impl Problem {
    /// No interval reaches across one of the `cuts`, which are boundaries between cells.
    pub fn new(failures: &[Failures], survivors: &[f64], cuts: &[usize]) -> Self {
        let all = innermost(failures, survivors, cuts);
        let (fatal, mut intervals): (Vec<_>, Vec<_>) = covered(all, failures, survivors.len())
            .into_iter()
            .partition(|cells| survivors[cells.start] <= 0.0);
        let before = ended_by(&fatal, survivors.len());
        let mut rows_in_cells = failures.to_vec();
        rows_in_cells.retain(|row| before[row.first] == before[row.stop]);
        if !fatal.is_empty() {
            intervals = covered(intervals, &rows_in_cells, survivors.len());
        }
        Self {
            survivors: intervals.iter().map(|own| survivors[own.start]).collect(),
            rows: merged(&rows_in_cells, &intervals, survivors.len()),
            least_weight: failures.iter().fold(f64::MAX, |w, row| w.min(row.weight)),
            intervals,
            rows_in_cells,
            fatal,
        }
    }

    /// The product-limit estimate with each failure spread evenly over its intervals.
    fn rough_start(&self) -> Vec<f64> {
        let size = self.intervals.len();
        let (mut failing, mut waiting) = (vec![0.0; size + 1], vec![0.0; size + 1]);
        for row in &self.rows {
            let each = row.weight / (row.stop - row.first) as f64;
            add_over(&mut failing, row, each);
            add_over(&mut waiting, row, (row.weight - each) / 2.0);
        }
        let (failing, waiting) = (totals(failing), totals(waiting));
        let mut hazard: Vec<f64> = (0..size)
            .map(|j| (failing[j].max(0.0) / (self.survivors[j] + waiting[j].max(0.0))).ln_1p())
            .collect();
        self.explain_every_failure(&mut hazard);
        hazard
    }

    /// Gives some hazard to the last interval of each failure that has none.
    pub fn explain_every_failure(&self, hazard: &mut [f64]) {
        let sums = cumulative(hazard);
        for row in &self.rows {
            if sums[row.stop] <= sums[row.first] {
                hazard[row.stop - 1] = (row.weight / self.survivors[row.stop - 1]).ln_1p();
            }
        }
    }

    pub fn log_likelihood(&self, hazard: &[f64]) -> f64 {
        let sums = cumulative(hazard);
        let failing = |row: &Failures| row.weight * (-(-within(row, hazard, &sums)).exp_m1()).ln();
        self.rows.iter().map(failing).sum::<f64>() - dot(hazard, &self.survivors)
    }

    fn slopes(&self, hazard: &[f64]) -> Slopes {
        let sums = cumulative(hazard);
        let [mut pull, mut stiffness, mut drag] = [(); 3].map(|()| vec![0.0; sums.len()]);
        for row in &self.rows {
            let total = within(row, hazard, &sums);
            let odds = 1.0 / total.exp_m1();
            let curvature = row.weight * odds * (1.0 + odds);
            add_over(&mut pull, row, row.weight * odds);
            add_over(&mut drag, row, curvature * total);
            stiffness[row.first] += curvature;
            stiffness[row.stop] += curvature;
        }
        stiffness.remove(0);
        Slopes {
            pull: totals(pull),
            stiffness,
            drag: totals(drag),
        }
    }

    /// As `maximise`, and quicker where few of many intervals have mass. A few steps nearly find
    /// those, and steps on them alone are cheap.
    pub fn fit(
        &self,
        hazard: &mut Vec<f64>,
        survivors: &[f64],
        enough: f64,
        most_steps: usize,
        cancel: &Cancel,
    ) -> Result<bool> {
        // A fit that need not be exact starts from a neighbour, and so is nearer.
        let steps = if enough > 0.0 { 1 } else { 2 };
        for _ in 1..most_steps.min(MOST_ROUNDS) {
            if self.maximise(hazard, survivors, enough, steps, cancel)? {
                return Ok(true);
            }
            self.maximise_on_support(hazard, survivors, enough / 10.0, cancel)?;
        }
        self.maximise(hazard, survivors, enough, most_steps, cancel)
    }

    /// Maximises the likelihood with these `survivors`, and says whether it got there: whether
    /// the Karush-Kuhn-Tucker conditions hold, or a step promises less than `enough`.
    ///
    /// Convex minorant steps, which move mass between neighbours, take turns with steps that
    /// scale each hazard as EM does (Wellner and Zhan, 1997).
    pub fn maximise(
        &self,
        hazard: &mut Vec<f64>,
        survivors: &[f64],
        enough: f64,
        most_steps: usize,
        cancel: &Cancel,
    ) -> Result<bool> {
        let mut slopes = self.slopes(hazard);
        for _ in 0..most_steps {
            cancel.check()?;
            if self.is_maximum(hazard, &slopes, survivors) {
                return Ok(true);
            }
            let Some(target) = minorant_step(hazard, &slopes, survivors) else {
                return Ok(false);
            };
            let mut promise = self.advance(hazard, &mut slopes, &target, survivors);
            let target = scaling_step(hazard, &slopes, survivors);
            promise += self.advance(hazard, &mut slopes, &target, survivors);
            if promise.abs() < enough {
                return Ok(true);
            }
        }
        Ok(self.is_maximum(hazard, &slopes, survivors))
    }

    fn maximise_on_support(
        &self,
        hazard: &mut [f64],
        survivors: &[f64],
        enough: f64,
        cancel: &Cancel,
    ) -> Result<()> {
        let kept: Vec<usize> = (0..hazard.len()).filter(|&j| hazard[j] > 0.0).collect();
        let intervals: Vec<_> = kept.iter().map(|&j| j..j + 1).collect();
        let smaller = Self {
            rows: merged(&self.rows, &intervals, hazard.len()),
            survivors: kept.iter().map(|&j| survivors[j]).collect(),
            least_weight: self.least_weight,
            intervals,
            rows_in_cells: Vec::new(),
            fatal: Vec::new(),
        };
        let mut own = kept.iter().map(|&j| hazard[j]).collect();
        smaller.maximise(&mut own, &smaller.survivors, enough, STEPS_A_ROUND, cancel)?;
        kept.iter().zip(own).for_each(|(&j, h)| hazard[j] = h);
        Ok(())
    }

    fn is_maximum(&self, hazard: &[f64], slopes: &Slopes, survivors: &[f64]) -> bool {
        // `pull` is a running sum, so it carries the rounding error of its largest value.
        let rounding = 1e-13 * survivors.iter().fold(0.0, |most: f64, &own| most.max(own));
        (0..hazard.len()).all(|j| {
            let (slope, slack) = (slopes.pull[j] - survivors[j], TOLERANCE * survivors[j]);
            let empty = hazard[j] * survivors[j] <= TOLERANCE * self.least_weight;
            slope.abs() <= slack + rounding || (slope < 0.0 && empty)
        })
    }

    /// Moves towards `target`, stopping near the highest point on the way, and returns the slope
    /// at the start. It goes by slopes, since near the maximum the gains are lost in rounding.
    fn advance(
        &self,
        hazard: &mut Vec<f64>,
        slopes: &mut Slopes,
        target: &[f64],
        survivors: &[f64],
    ) -> f64 {
        let step: Vec<f64> = target.iter().zip(&*hazard).map(|(a, b)| a - b).collect();
        let along = |slopes: &Slopes| -> f64 {
            let each = |j: usize| step[j] * (slopes.pull[j] - survivors[j]);
            (0..step.len()).map(each).sum()
        };
        let (start, mut length) = (along(slopes), 1.0);
        for _ in 0..if start > 0.0 { MOST_HALVINGS } else { 0 } {
            let moved = hazard.iter().zip(&step).map(|(h, d)| h + length * d);
            let trial: Vec<f64> = moved.collect();
            let there = self.slopes(&trial);
            let end = along(&there);
            if end.is_finite() && end >= -0.3 * start {
                (*hazard, *slopes) = (trial, there);
                break;
            }
            let secant = start / (start - end);
            length *= if secant > 0.3 { secant.min(0.8) } else { 0.3 };
        }
        start
    }
}

/// Newton's step in the cumulative hazard with a diagonal Hessian, kept from falling.
fn minorant_step(hazard: &[f64], slopes: &Slopes, survivors: &[f64]) -> Option<Vec<f64>> {
    let size = hazard.len();
    let slope = |j: usize| slopes.pull.get(j).map_or(0.0, |pull| pull - survivors[j]);
    // The likelihood is linear at a boundary on which no failure's interval ends.
    let floored = |j: usize| slopes.stiffness[j] + 1e-6 * survivors[j];
    let weights: Vec<f64> = (0..size).map(floored).collect();
    let sums = cumulative(hazard);
    let newton = |j: usize| sums[j + 1] + (slope(j) - slope(j + 1)) / weights[j];
    let mut target: Vec<f64> = (0..size).map(newton).collect();
    isotonic(&mut target, Some(&weights), true).ok()?;
    let mut before = 0.0;
    for value in &mut target {
        (*value, before) = (value.max(before) - before, value.max(before));
    }
    Some(target)
}

/// Newton's step with a diagonal bound on the Hessian (De Pierro, 1995), kept above 0.
fn scaling_step(hazard: &[f64], slopes: &Slopes, survivors: &[f64]) -> Vec<f64> {
    let growth = |j: usize| (slopes.pull[j] - survivors[j]) / slopes.drag[j].max(survivors[j]);
    let scaled = |j: usize| hazard[j] * (1.0 + growth(j)).max(0.0);
    (0..hazard.len()).map(scaled).collect()
}

/// The runs of cells that follow a reason to fail later and end at a reason to fail sooner. An
/// entry is one of the latter (Frydman, 1994).
fn innermost(failures: &[Failures], survivors: &[f64], cuts: &[usize]) -> Vec<Range<usize>> {
    let size = survivors.len();
    let (mut opens, mut closes) = (vec![false; size + 1], vec![false; size + 1]);
    for cell in 1..size {
        opens[cell] = survivors[cell] < survivors[cell - 1];
        closes[cell] = survivors[cell] > survivors[cell - 1];
    }
    for row in failures {
        (opens[row.first], closes[row.stop]) = (true, true);
    }
    for &cut in cuts {
        (opens[cut], closes[cut]) = (true, true);
    }
    let (mut found, mut start) = (Vec::new(), None);
    for cell in 0..size {
        if opens[cell] {
            start = Some(cell);
        }
        if closes[cell + 1] {
            found.extend(start.take().map(|start| start..cell + 1));
        }
    }
    found
}

/// The intervals in which some failure may lie.
fn covered(mut intervals: Vec<Range<usize>>, rows: &[Failures], cells: usize) -> Vec<Range<usize>> {
    let mut changes = vec![0.0; cells + 1];
    rows.iter().for_each(|row| add_over(&mut changes, row, 1.0));
    let depth = totals(changes);
    intervals.retain(|own| depth[own.start] > 0.0);
    intervals
}

/// For each boundary between cells, how many of the intervals end at or before it.
pub(super) fn ended_by(intervals: &[Range<usize>], cells: usize) -> Vec<usize> {
    let mut count = vec![0; cells + 1];
    intervals.iter().for_each(|own| count[own.end] = 1);
    (1..=cells).for_each(|boundary| count[boundary] += count[boundary - 1]);
    count
}

/// The rows as ranges of `intervals`. Equal ones are added up, if the rows are sorted by `first`.
fn merged(rows: &[Failures], intervals: &[Range<usize>], cells: usize) -> Vec<Failures> {
    let before = ended_by(intervals, cells);
    let (mut kept, mut latest) = (
        Vec::<Failures>::new(),
        vec![usize::MAX; intervals.len() + 1],
    );
    for row in rows {
        let row = Failures {
            first: before[row.first],
            stop: before[row.stop],
            weight: row.weight,
        };
        match kept.get_mut(latest[row.stop]) {
            Some(same) if same.first == row.first => same.weight += row.weight,
            _ => {
                latest[row.stop] = kept.len();
                kept.push(row);
            }
        }
    }
    kept
}

fn within(row: &Failures, hazard: &[f64], sums: &[f64]) -> f64 {
    match row.stop - row.first {
        1 => hazard[row.first],
        _ => sums[row.stop] - sums[row.first],
    }
}

/// Records that `value` is added to each of the row's places. `totals` gives the sums.
fn add_over(changes: &mut [f64], row: &Failures, value: f64) {
    changes[row.first] += value;
    changes[row.stop] -= value;
}

fn totals(mut changes: Vec<f64>) -> Vec<f64> {
    changes.pop();
    (1..changes.len()).for_each(|j| changes[j] += changes[j - 1]);
    changes
}

/// The sums of the first 0, 1, 2, ... values.
pub(super) fn cumulative(values: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; values.len() + 1];
    (0..values.len()).for_each(|j| sums[j + 1] = sums[j] + values[j]);
    sums
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_look_at_each_unit_pools_the_ages_that_are_out_of_order() {
        // 2 of 4, 1 of 4 and 3 of 4 are found failed, so the first two ages share 3 of 8.
        let sample = Sample::new(&[0; 3], &[1, 2, 3], &[2.0, 1.0, 3.0], &[6.0, 4.0, 1.0]).unwrap();
        let fit = turnbull(&sample, 100, &Cancel::default()).unwrap();
        assert!(fit.converged);
        assert_eq!(fit.stop, [1, 3]);
        let reliability = cumulative(&fit.hazard).into_iter().map(|sum| (-sum).exp());
        for (found, expected) in reliability.zip([1.0, 5.0 / 8.0, 0.25]) {
            assert!((found - expected).abs() < 1e-8);
        }
    }

    #[test]
    fn a_failure_outside_the_cells_is_refused() {
        assert!(Sample::new(&[0], &[2], &[1.0], &[1.0]).is_err());
    }
}
