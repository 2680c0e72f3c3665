//! The built-in U-statistics and their jackknives, in one pass over a sorted sample.

use super::order_statistic;
use super::subsets::{Design, Subsets};
use crate::data::risk_table::Risk;
use crate::error::{Result, same_length};

#[derive(Debug)]
pub struct Jackknife {
    pub value: f64,
    /// For each row, the statistic less the statistic without one of that row's units.
    pub influence: Vec<f64>,
    /// The second derivative of the statistic as the units' weights move along their influence,
    /// which for this purpose has a sum of squares of 1.
    pub curvature: f64,
}

/// Ascending `values`, which start at 0, and the whole number of units that have each.
#[derive(Debug, Clone, Copy)]
pub struct Sample<'a> {
    values: &'a [f64],
    counts: &'a [f64],
    units: f64,
}

impl<'a> Sample<'a> {
    pub fn new(values: &'a [f64], counts: &'a [f64]) -> Result<Self> {
        same_length(&[values.len(), counts.len()])?;
        let units = counts.iter().sum();
        Ok(Self {
            values,
            counts,
            units,
        })
    }

    fn total(self, terms: &[f64]) -> f64 {
        terms.iter().zip(self.counts).map(|(x, n)| x * n).sum()
    }

    /// The mean of (x - y)² / 2.
    pub fn variance(self) -> Jackknife {
        let n = self.units;
        let mean = self.total(self.values) / n;
        let squares: Vec<f64> = self.values.iter().map(|x| (x - mean).powi(2)).collect();
        let value = self.total(&squares) / (n - 1.0);
        let own = |square: &f64| (square * n / (n - 1.0) - value) / (n - 2.0);
        self.with_curvature(value, squares.iter().map(own).collect(), |shifts| {
            let moves: Vec<f64> = shifts.iter().zip(self.values).map(|(d, x)| d * x).collect();
            2.0 * (value - self.total(&moves).powi(2)) / (n * (n - 1.0))
        })
    }

    /// The mean of |x - y|, which is the larger of the two less the smaller.
    pub fn gini(self) -> Result<Jackknife> {
        let (larger, smaller) = (self.system_life(1.0, 2.0)?, self.system_life(2.0, 2.0)?);
        let pairs = larger.1.iter().zip(&smaller.1);
        let influence = pairs.map(|(larger, smaller)| larger - smaller).collect();
        let pair = self.series(2.0)?;
        Ok(
            self.with_curvature(larger.0 - smaller.0, influence, |shifts| {
                -self.bend(&pair, shifts, false) - self.bend(&pair, shifts, true)
            }),
        )
    }

    pub fn minimum(self, degree: f64) -> Result<Jackknife> {
        let ((value, influence), all) = (self.system_life(degree, degree)?, self.series(degree)?);
        Ok(self.with_curvature(value, influence, |shifts| self.bend(&all, shifts, true)))
    }

    pub fn maximum(self, degree: f64) -> Result<Jackknife> {
        let ((value, influence), all) = (self.system_life(1.0, degree)?, self.series(degree)?);
        Ok(self.with_curvature(value, influence, |shifts| -self.bend(&all, shifts, false)))
    }

    fn with_curvature(
        self,
        value: f64,
        influence: Vec<f64>,
        along: impl Fn(&[f64]) -> f64,
    ) -> Jackknife {
        let squares: Vec<f64> = influence.iter().map(|own| own * own).collect();
        let length = self.total(&squares).sqrt().max(f64::MIN_POSITIVE);
        let shifts: Vec<f64> = influence.iter().map(|own| own / length).collect();
        Jackknife {
            value,
            influence,
            curvature: along(&shifts),
        }
    }

    /// The chance that all of `degree` units are among a given number.
    fn series(self, degree: f64) -> Result<Subsets> {
        let design = Design::new(self.units, degree, degree)?;
        Subsets::new(design, self.values.len())
    }

    /// The second derivative, as the weights move by `shifts`, of the sum over gaps of their width
    /// times the share of subsets that lie wholly `above` the gap, or wholly below it.
    fn bend(self, series: &Subsets, shifts: &[f64], above: bool) -> f64 {
        let (n, degree) = (self.units, series.design.size);
        let (mut below, mut sum, mut squares, mut total) = (0.0, 0.0, 0.0, 0.0);
        for ((gap, count), shift) in self.values.windows(2).zip(self.counts).zip(shifts) {
            below += count;
            sum += count * shift;
            squares += count * shift * shift;
            let (side, own) = match above {
                true => (n - below, 1.0 - squares),
                false => (below, squares),
            };
            if side >= degree.max(2.0) {
                let pairs = (sum * sum - own) / (side * (side - 1.0)) + 1.0 / (n * (n - 1.0));
                total += (gap[1] - gap[0]) * series.at(side).0 * pairs;
            }
        }
        degree * (degree - 1.0) * total
    }

    /// The mean life of a system that needs `need` of its `size` parts, and each row's influence.
    fn system_life(self, need: f64, size: f64) -> Result<(f64, Vec<f64>)> {
        let leave = |left: &mut f64, count: &f64| Some(std::mem::replace(left, *left - count));
        let at_risk: Vec<f64> = self.counts.iter().scan(self.units, leave).collect();
        let risk = Risk::new(self.values, self.counts, &at_risk)?;
        let design = Design::new(self.units, need, size)?;
        let found = order_statistic::jackknife(risk, design, f64::INFINITY)?;
        // The influence comes in units of the mean, unless that is 0.
        let scale = if found.value > 0.0 { found.value } else { 1.0 };
        let influence = found.influence.iter().map(|own| own * scale);
        Ok((found.value, influence.collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn four_units_worked_by_hand() {
        // The pairs of 0, 1, 1 and 4 differ by 1, 1, 4, 0, 3 and 3.
        let sample = Sample::new(&[0.0, 1.0, 4.0], &[1.0, 2.0, 1.0]).unwrap();
        for (found, value, without_last) in [
            (sample.variance(), 3.0, 1.0 / 3.0),
            (sample.gini().unwrap(), 2.0, 2.0 / 3.0),
            (sample.minimum(2.0).unwrap(), 0.5, 1.0 / 3.0),
            (sample.maximum(3.0).unwrap(), 3.25, 1.0),
        ] {
            assert!((found.value - value).abs() < 1e-12);
            assert!((found.value - found.influence[2] - without_last).abs() < 1e-12);
        }
    }
}
