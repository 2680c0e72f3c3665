//! Weighted Poisson regression of a log rate on a polynomial with `P` coefficients.

use super::cells::Cell;

/// Precision of a normal prior on every coefficient but the level. It is far too weak to move a
/// fit that the data determine, and keeps one finite when all its failures lie at one side.
const RIDGE: f64 = 1.0 / 400.0;
const MAX_STEPS: usize = 60;
const MAX_HALVINGS: usize = 40;

/// A cell as one window sees it. Failures and exposure are already multiplied by its weight.
#[derive(Clone, Copy)]
pub struct Point {
    /// Position in the window, within [-1, 1].
    pub u: f64,
    pub failures: f64,
    pub exposure: f64,
}

/// Two or more cells at full weight, their `positions` stretched to [-1, 1].
pub fn unweighted(cells: &[Cell], positions: &[f64]) -> Vec<Point> {
    let (left, right) = (positions[0], positions[positions.len() - 1]);
    let point = |(cell, position): (&Cell, &f64)| Point {
        u: (2.0 * position - left - right) / (right - left),
        failures: cell.failures,
        exposure: cell.exposure,
    };
    cells.iter().zip(positions).map(point).collect()
}

pub struct Fit<const P: usize> {
    pub coefficients: [f64; P],
    /// Penalised, and without the terms that do not depend on the coefficients.
    pub log_likelihood: f64,
    information: [[f64; P]; P],
}

impl<const P: usize> Fit<P> {
    /// The polynomial that gives, at a point's position, the change in the fitted level for one
    /// more unit of weighted failures there.
    pub fn influence(&self) -> [f64; P] {
        solve(self.information, std::array::from_fn(|i| f64::from(i == 0)))
    }
}

pub fn polynomial<const P: usize>(coefficients: &[f64; P], u: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, c| sum * u + c)
}

/// Maximises the likelihood by Newton's method, from `guess` if that beats a constant rate, until
/// a further step promises less than `tolerance`. `None` without failures or without exposure.
pub fn fit<const P: usize>(
    points: &[Point],
    guess: Option<[f64; P]>,
    tolerance: f64,
) -> Option<Fit<P>> {
    let mut observed = [0.0; P];
    let mut exposure = 0.0;
    for point in points {
        exposure += point.exposure;
        let mut term = point.failures;
        for moment in &mut observed {
            *moment += term;
            term *= point.u;
        }
    }
    if observed[0] <= 0.0 || exposure <= 0.0 {
        return None;
    }
    // The second term keeps the information invertible when counts run into the billions.
    let ridge = RIDGE + 1e-11 * observed[0];
    let at = |coefficients| evaluate(points, &observed, ridge, coefficients);

    let level = (observed[0] / exposure).ln();
    let (mut best, mut score) = guess
        .map(at)
        .filter(|(fit, _)| fit.log_likelihood >= observed[0] * (level - 1.0))
        .unwrap_or_else(|| at(std::array::from_fn(|i| if i == 0 { level } else { 0.0 })));

    // A gain below this is lost in the rounding of the likelihood.
    let tolerance = tolerance.max(1e-14 * best.log_likelihood.abs());
    for _ in 0..MAX_STEPS {
        let step = solve(best.information, score);
        let promised = 0.5 * step.iter().zip(&score).map(|(a, b)| a * b).sum::<f64>();
        let moved = |share: f64| std::array::from_fn(|i| best.coefficients[i] + share * step[i]);
        if promised < tolerance {
            best.coefficients = moved(1.0);
            best.log_likelihood += promised;
            break;
        }
        let better = std::iter::successors(Some(1.0), |share| Some(0.5 * share))
            .take(MAX_HALVINGS)
            .map(|share| at(moved(share)))
            .find(|(fit, _)| fit.log_likelihood > best.log_likelihood);
        match better {
            Some(next) => (best, score) = next,
            None => break,
        }
    }
    Some(best)
}

/// The likelihood, information and score at `coefficients`.
fn evaluate<const P: usize>(
    points: &[Point],
    observed: &[f64; P],
    ridge: f64,
    coefficients: [f64; P],
) -> (Fit<P>, [f64; P]) {
    let mut moments = [[0.0; P]; 2];
    let expected = moments.as_flattened_mut();
    // In batches, so that the sums stay in registers and are not saved around each call of exp.
    let mut rates = [0.0; 32];
    for batch in points.chunks(rates.len()) {
        for (rate, point) in rates.iter_mut().zip(batch) {
            *rate = polynomial(&coefficients, point.u).exp();
        }
        for (rate, point) in rates.iter().zip(batch) {
            let mut term = point.exposure * rate;
            for moment in &mut expected[..2 * P - 1] {
                *moment += term;
                term *= point.u;
            }
        }
    }
    let mut information: [[f64; P]; P] =
        std::array::from_fn(|i| std::array::from_fn(|j| expected[i + j]));
    let mut score: [f64; P] = std::array::from_fn(|i| observed[i] - expected[i]);
    let mut log_likelihood = coefficients[0] * observed[0] - expected[0];
    for i in 1..P {
        information[i][i] += ridge;
        score[i] -= ridge * coefficients[i];
        log_likelihood += coefficients[i] * (observed[i] - 0.5 * ridge * coefficients[i]);
    }
    let fit = Fit {
        coefficients,
        log_likelihood,
        information,
    };
    (fit, score)
}

/// Gaussian elimination, which needs no pivoting on a positive definite matrix.
fn solve<const P: usize>(mut matrix: [[f64; P]; P], mut right: [f64; P]) -> [f64; P] {
    for i in 0..P {
        let pivot = matrix[i];
        for row in i + 1..P {
            let factor = matrix[row][i] / pivot[i];
            for (entry, above) in matrix[row].iter_mut().zip(pivot) {
                *entry -= factor * above;
            }
            right[row] -= factor * right[i];
        }
    }
    for i in (0..P).rev() {
        let known: f64 = (i + 1..P).map(|j| matrix[i][j] * right[j]).sum();
        right[i] = (right[i] - known) / matrix[i][i];
    }
    right
}
