//! Cox's partial likelihood, with its score and information.
//!
//! An "age" here is an index into the ages of all strata, which lie end to end.

use nalgebra::{DMatrix, DVector};

use super::products::Products;
use super::risk_sets::{RiskSets, Scaled};
use super::ties::Ties;
use crate::error::{Error, Result, same_length};
use crate::memory::{collected, filled};
use crate::parallel::map_pair;

pub type Vector = DVector<f64>;
pub type Matrix = DMatrix<f64>;

/// The rows, in order of stratum and then of age.
pub struct Rows<'a> {
    /// The design matrix, by rows, with no value beyond 1 in size.
    pub x: &'a [f64],
    /// A row is at risk at the ages `first..last`. If it failed, it did so at `last - 1`.
    pub first: &'a [u32],
    pub last: &'a [u32],
    pub failed: &'a [bool],
    pub count: Option<&'a [f64]>,
    pub delayed: bool,
    pub efron: bool,
}

pub struct Likelihood<'a> {
    rows: Rows<'a>,
    /// Without the rows that fail at each age, which `failing` lists in order.
    survivors: RiskSets,
    failing: Vec<usize>,
    sparse: bool,
    pub ages: usize,
    pub width: usize,
    pub failures: f64,
}

/// The log likelihood at `beta`, with its derivatives.
#[derive(Clone)]
pub struct Point {
    pub beta: Vector,
    pub value: f64,
    pub score: Vector,
    pub information: Matrix,
}

/// Room for the sums, which is kept from one evaluation to the next.
pub struct Sums {
    risks: Vec<Scaled>,
    expected: Vec<f64>,
    hazards: Vec<Scaled>,
    /// At each age: the whole risk, and the mean of `x` over it as the failures there see it.
    totals: Vec<Scaled>,
    pub means: Vec<f64>,
    /// The rise in the cumulative hazard, times the whole risk; and its variance, times the square.
    pub rises: Vec<[f64; 2]>,
}

impl Sums {
    pub fn log_risks(&self) -> Result<Vec<f64>> {
        collected(self.totals.iter().map(|sum| sum.value.ln() + sum.scale))
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a> Likelihood<'a> {
    pub fn new(rows: Rows<'a>) -> Result<Self> {
        let n = rows.failed.len();
        let counts = rows.count.map_or(n, <[f64]>::len);
        same_length(&[n, rows.first.len(), rows.last.len(), counts])?;
        let failing = Vec::from_iter((0..n).filter(|&row| rows.failed[row]));
        let width = rows.x.len() / n.max(1);
        let sound = failing.iter().all(|&row| rows.last[row] > 0)
            && failing.is_sorted_by_key(|&row| rows.last[row]);
        if !sound || width == 0 || rows.x.len() != n * width || u32::try_from(n).is_err() {
            return Err(Error::Input("the rows of a Cox model are malformed".into()));
        }
        let spans = (0..n).map(|row| rows.first[row]..rows.last[row] - u32::from(rows.failed[row]));
        let count = |row: usize| rows.count.map_or(1.0, |count| count[row]);
        let nonzero = || rows.x.iter().filter(|&&value| value != 0.0).count();
        Ok(Self {
            survivors: RiskSets::new(spans, rows.delayed)?,
            sparse: width > 16 && 4 * nonzero() < rows.x.len(),
            ages: rows.last.iter().copied().max().unwrap_or(0) as usize,
            failures: failing.iter().map(|&row| count(row)).sum(),
            failing,
            width,
            rows,
        })
    }

    pub fn length(&self) -> usize {
        self.rows.failed.len()
    }

    pub fn sums(&self) -> Result<Sums> {
        Ok(Sums {
            risks: filled(Scaled::ZERO, self.length())?,
            expected: filled(0.0, self.length())?,
            hazards: filled(Scaled::ZERO, self.ages)?,
            totals: filled(Scaled::ZERO, self.ages)?,
            means: filled(0.0, self.ages * self.width)?,
            rises: filled([0.0; 2], self.ages)?,
        })
    }

    fn x(&self, row: usize) -> &[f64] {
        &self.rows.x[row * self.width..][..self.width]
    }

    fn count(&self, row: usize) -> f64 {
        self.rows.count.map_or(1.0, |count| count[row])
    }

    /// The score and information count each age by its weight, if there are `weights`.
    pub fn evaluate(&self, beta: Vector, weights: Option<&[f64]>, sums: &mut Sums) -> Point {
        let (width, b) = (self.width, beta.as_slice());
        let half = self.length() / 2;
        let (early, late) = sums.risks.split_at_mut(half);
        map_pair(
            self.length(),
            [(0, early), (half, late)],
            |(from, risks)| {
                for (row, risk) in (from..).zip(risks) {
                    *risk = Scaled::exp(dot(self.x(row), b), self.count(row));
                }
            },
        );
        self.survivors
            .sum(&sums.risks, self.rows.x, &mut sums.totals, &mut sums.means);
        sums.expected.fill(0.0);

        // The information is the sum over rows of expected x x', less that over failures of
        // mean mean'. So no matrix is carried from age to age.
        let mut of_ties = Products::new(width);
        let (mut value, mut score) = (0.0, vec![0.0; width]);
        let mut tied = vec![0.0; width];
        let mut waiting = &self.failing[..];
        for age in 0..self.ages {
            let here = |&&row: &&usize| self.rows.last[row] as usize == age + 1;
            let failing;
            (failing, waiting) = waiting.split_at(waiting.iter().take_while(here).count());
            let weight = weights.map_or(1.0, |weights| weights[age]);
            let (mut lost, mut failures, mut predictor) = (Scaled::ZERO, 0.0, 0.0);
            for &row in failing {
                let (risk, count) = (sums.risks[row], self.count(row));
                lost.add(&mut tied, risk, risk.value, self.x(row));
                failures += count;
                predictor += count * dot(self.x(row), b);
                for (sum, x) in score.iter_mut().zip(self.x(row)) {
                    *sum += weight * count * x;
                }
            }
            let (rest, own) = (sums.totals[age], &mut sums.means[age * width..][..width]);
            sums.totals[age].add(&mut [], lost, 0.0, &[]);
            let whole = sums.totals[age];
            let inverse = 1.0 / whole.value;
            let [on_rest, on_lost] = [rest, lost].map(|part| part.factor_to(whole.scale) * inverse);
            if failing.is_empty() {
                own.iter_mut().for_each(|sum| *sum *= on_rest);
                continue;
            }
            let (kept, gone) = (rest.value * on_rest, lost.value * on_lost);
            let Ties { log, first, second } = Ties::new(failures, kept, gone, self.rows.efron);
            value += predictor - failures * (whole.value.ln() + whole.scale) - log;
            let (slope, share) = (second[1] / second[0], second[0] / first[0]);
            for ((mean, tied), score) in own.iter_mut().zip(&tied).zip(&mut score) {
                let (rest, lost) = (*mean * on_rest, tied * on_lost);
                *score -= weight * (first[0] * rest + first[1] * lost);
                *mean = share * (rest + slope * lost);
            }
            if self.rows.efron && failures > 1.0 {
                let left = second[2] - slope * second[1];
                of_ties.add(&tied, weight * left * on_lost * on_lost);
            }
            sums.rises[age] = [first[0], second[0]];
            sums.hazards[age] = Scaled {
                value: weight * first[0] * inverse,
                scale: -whole.scale,
            };
            for &row in failing {
                let risk = sums.risks[row];
                let share = risk.value * risk.factor_to(whole.scale) * inverse;
                sums.expected[row] = weight * first[1] * share;
            }
        }
        self.survivors
            .expect(&sums.risks, &sums.hazards, &mut sums.expected);
        let [early, late] = map_pair(self.length(), [0, 1], |half| {
            self.products(half, weights, sums)
        });
        Point {
            beta,
            value,
            score: score.into(),
            information: early + late - of_ties.total(),
        }
    }

    /// The first (0) or second (1) half of the terms of the information.
    fn products(&self, half: usize, weights: Option<&[f64]>, sums: &Sums) -> Matrix {
        let part = |length: usize| length * half / 2..length * (half + 1) / 2;
        let mut products = Products::new(self.width);
        for row in part(self.length()) {
            match self.sparse {
                true => products.add_sparse(self.x(row), sums.expected[row]),
                false => products.add(self.x(row), sums.expected[row]),
            }
        }
        for age in part(self.ages).filter(|&age| sums.rises[age][0] > 0.0) {
            let [first, second] = sums.rises[age];
            let weight = weights.map_or(1.0, |weights| weights[age]) * first * first / second;
            products.add(&sums.means[age * self.width..][..self.width], -weight);
        }
        products.total()
    }

    /// The mean, over the failures, of a unit's whole cumulative hazard at the last evaluation. It
    /// is near 0 if failures hardly thin the risk sets, and 2 if every unit fails.
    pub fn depletion(&self, sums: &Sums) -> f64 {
        let squares = sums
            .expected
            .iter()
            .enumerate()
            .map(|(row, e)| e * e / self.count(row));
        squares.sum::<f64>() / self.failures
    }

    /// Moments of each failure's influence `u = covariance * s` on the coefficients, where `s` is
    /// its Schoenfeld residual at the last evaluation: the sums of `u³`, of `u⁴` and of `u (s · u)`.
    pub fn moments(&self, covariance: &Matrix, sums: &Sums) -> Matrix {
        let halves = self.failing.split_at(self.failing.len() / 2).into();
        let [early, late] = map_pair(self.length(), halves, |rows| {
            self.moments_of(rows, covariance, sums)
        });
        early + late
    }

    fn moments_of(&self, failing: &[usize], covariance: &Matrix, sums: &Sums) -> Matrix {
        let width = self.width;
        let [mut third, mut fourth, mut traced, mut s, mut u] = [(); 5].map(|()| vec![0.0; width]);
        for &row in failing {
            let mean = &sums.means[(self.rows.last[row] as usize - 1) * width..][..width];
            for ((s, x), mean) in s.iter_mut().zip(self.x(row)).zip(mean) {
                *s = x - mean;
            }
            for (u, column) in u.iter_mut().zip(covariance.as_slice().chunks_exact(width)) {
                *u = dot(column, &s);
            }
            let (leverage, count) = (dot(&s, &u), self.count(row));
            for (j, &u) in u.iter().enumerate() {
                third[j] += count * u * u * u;
                fourth[j] += count * u * u * u * u;
                traced[j] += count * u * leverage;
            }
        }
        Matrix::from_vec(width, 3, [third, fourth, traced].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hazard_beyond_the_range_of_floats_leaves_no_trace_after_its_row() {
        // Row 1 enters late and fails at once. Rows 0 and 2 each fail with one other at risk.
        let likelihood = Likelihood::new(Rows {
            x: &[0.0, 1.0, 0.0, 0.0],
            first: &[0, 1, 1, 0],
            last: &[1, 2, 3, 3],
            failed: &[true, true, true, false],
            count: None,
            delayed: true,
            efron: true,
        })
        .unwrap();
        let mut sums = likelihood.sums().unwrap();
        let point = likelihood.evaluate(vec![5000.0].into(), None, &mut sums);
        assert!((point.value - 0.25_f64.ln()).abs() < 1e-12);
        assert!(point.information[0].abs() < 1e-12);
    }
}
