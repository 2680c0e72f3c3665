//! The built-in U-statistics and their jackknives, in one pass over a sorted sample.

use crate::assembly::chain;
use crate::assembly::ranks::Design;
use crate::error::{Result, same_length};
use crate::risk_table::Risk;

#[derive(Debug)]
pub struct Jackknife {
    pub value: f64,
    /// For each row, the statistic less the statistic without one of that row's units.
    pub influence: Vec<f64>,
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
        let influence = squares.iter().map(own).collect();
        Jackknife { value, influence }
    }

    /// The mean of |x - y|, which is the larger of the two less the smaller.
    pub fn gini(self) -> Result<Jackknife> {
        let (larger, smaller) = (self.maximum(2.0)?, self.minimum(2.0)?);
        let pairs = larger.influence.iter().zip(&smaller.influence);
        Ok(Jackknife {
            value: larger.value - smaller.value,
            influence: pairs.map(|(larger, smaller)| larger - smaller).collect(),
        })
    }

    pub fn minimum(self, degree: f64) -> Result<Jackknife> {
        self.system_life(degree, degree)
    }

    pub fn maximum(self, degree: f64) -> Result<Jackknife> {
        self.system_life(1.0, degree)
    }

    /// The mean life of a system that needs `need` of its `size` parts.
    fn system_life(self, need: f64, size: f64) -> Result<Jackknife> {
        let leave = |left: &mut f64, count: &f64| Some(std::mem::replace(left, *left - count));
        let at_risk: Vec<f64> = self.counts.iter().scan(self.units, leave).collect();
        let risk = Risk::new(self.values, self.counts, &at_risk)?;
        let found = chain::jackknife(risk, Design::new(self.units, need, size)?, f64::INFINITY);
        // The chain gives its influence in units of its mean, unless that is 0.
        let scale = if found.value > 0.0 { found.value } else { 1.0 };
        Ok(Jackknife {
            value: found.value,
            influence: found.influence.iter().map(|own| own * scale).collect(),
        })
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
