//! Kaplan-Meier and Nelson-Aalen, one value for each row of a risk table.

use crate::data::risk_table::Risk;
use crate::parallel::map_pair;

/// A step function and the variance of its cumulative hazard.
#[derive(Debug, Default)]
pub struct Steps {
    pub value: Vec<f64>,
    pub variance: Vec<f64>,
}

/// One column: `step(value, failures, at_risk)` gives each row's value from the one before.
fn accumulate(risk: Risk, mut value: f64, step: impl Fn(f64, f64, f64) -> f64) -> Vec<f64> {
    let rows = risk.failures.iter().zip(risk.at_risk);
    rows.map(|(&failures, &at_risk)| {
        // An empty risk set has no failure, so any positive size leaves the value as it is.
        value = step(value, failures, at_risk.max(1e-100));
        value
    })
    .collect()
}

type Column = fn(Risk) -> Vec<f64>;

fn steps(risk: Risk, value: Column, variance: Column) -> Steps {
    let [value, variance] = map_pair(risk.time.len(), [value, variance], |column| column(risk));
    Steps { value, variance }
}

/// Reliability, and Greenwood's sum, which is infinite once the curve has reached 0.
pub fn kaplan_meier(risk: Risk) -> Steps {
    steps(
        risk,
        |risk| accumulate(risk, 1.0, |product, d, y| product * ((y - d) / y)),
        |risk| accumulate(risk, 0.0, |sum, d, y| sum + d / (y * (y - d))),
    )
}

/// Cumulative hazard and its variance.
pub fn nelson_aalen(risk: Risk) -> Steps {
    steps(
        risk,
        |risk| accumulate(risk, 0.0, |sum, d, y| sum + d / y),
        |risk| accumulate(risk, 0.0, |sum, d, y| sum + d / (y * y)),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIED: Risk = Risk {
        time: &[1.0, 2.0],
        failures: &[3.0, 1.0],
        at_risk: &[4.0, 1.0],
    };

    #[test]
    fn kaplan_meier_ends_at_zero() {
        let steps = kaplan_meier(TIED);
        assert_eq!(steps.value, [0.25, 0.0]);
        assert_eq!(steps.variance, [0.75, f64::INFINITY]);
    }

    #[test]
    fn nelson_aalen_takes_tied_failures_together() {
        let steps = nelson_aalen(TIED);
        assert_eq!(steps.value, [0.75, 1.75]);
        assert_eq!(steps.variance[0], 3.0 / 16.0);
    }
}
