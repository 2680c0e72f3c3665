//! Kaplan-Meier and Nelson-Aalen, one value for each row of a risk table.

use crate::data::risk_table::Risk;

/// Writes one column of an estimate.
pub type Column = fn(Risk, &mut [f64]);

/// `step(value, failures, at_risk)` gives each row's value from the one before.
fn accumulate(risk: Risk, cells: &mut [f64], mut value: f64, step: impl Fn(f64, f64, f64) -> f64) {
    for (cell, (&failures, &at_risk)) in
        cells.iter_mut().zip(risk.failures.iter().zip(risk.at_risk))
    {
        // An empty risk set has no failure, so any positive size leaves the value as it is.
        value = step(value, failures, at_risk.max(1e-100));
        *cell = value;
    }
}

pub fn kaplan_meier(risk: Risk, cells: &mut [f64]) {
    accumulate(risk, cells, 1.0, |product, d, y| product * ((y - d) / y));
}

/// Greenwood's sum, which is infinite once the curve has reached 0.
pub fn greenwood(risk: Risk, cells: &mut [f64]) {
    accumulate(risk, cells, 0.0, |sum, d, y| sum + d / (y * (y - d)));
}

pub fn nelson_aalen(risk: Risk, cells: &mut [f64]) {
    accumulate(risk, cells, 0.0, |sum, d, y| sum + d / y);
}

pub fn nelson_aalen_variance(risk: Risk, cells: &mut [f64]) {
    accumulate(risk, cells, 0.0, |sum, d, y| sum + d / (y * y));
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIED: Risk = Risk {
        time: &[1.0, 2.0],
        failures: &[3.0, 1.0],
        at_risk: &[4.0, 1.0],
    };

    fn of_tied(column: Column) -> [f64; 2] {
        let mut cells = [f64::NAN; 2];
        column(TIED, &mut cells);
        cells
    }

    #[test]
    fn kaplan_meier_ends_at_zero() {
        assert_eq!(of_tied(kaplan_meier), [0.25, 0.0]);
        assert_eq!(of_tied(greenwood), [0.75, f64::INFINITY]);
    }

    #[test]
    fn nelson_aalen_takes_tied_failures_together() {
        assert_eq!(of_tied(nelson_aalen), [0.75, 1.75]);
        assert_eq!(of_tied(nelson_aalen_variance)[0], 3.0 / 16.0);
    }
}
