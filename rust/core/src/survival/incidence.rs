//! The cumulative incidence of one failure mode among competing risks (Aalen and Johansen, 1978).
//!
//! At each age the units still working are shared out among this mode, the other modes and the
//! survivors. The shares at different ages are uncorrelated, so one pass gives all the moments.

use crate::data::risk_table::Risk;
use crate::error::{Result, same_length};
use crate::memory::with_capacity;

/// The means, variances and covariance of the incidence and of reliability, at one age.
#[derive(Debug, Clone, Copy)]
struct Moments {
    incidence: f64,
    variance: f64,
    reliability: f64,
    reliability_variance: f64,
    covariance: f64,
}

impl Moments {
    const NEW: Self = Self {
        incidence: 0.0,
        variance: 0.0,
        reliability: 1.0,
        reliability_variance: 0.0,
        covariance: 0.0,
    };

    /// After `failures` of `units` fail, `own` of them by this mode. The covariance of the shares,
    /// times the square of reliability, is `scatter` times that of one multinomial trial.
    fn after(self, own: f64, failures: f64, units: f64, scatter: f64) -> Self {
        let hazard = own / units;
        let carried = self.covariance + hazard * self.reliability_variance;
        let growth = hazard * (self.covariance + carried + scatter * (1.0 - hazard));
        let next = Self {
            incidence: (self.incidence + self.reliability * hazard).min(1.0),
            variance: (self.variance + growth).max(0.0),
            covariance: carried - scatter * hazard,
            ..self
        };
        next.after_others(failures, units, scatter)
    }

    /// The same where this mode has no failure.
    fn after_others(self, failures: f64, units: f64, scatter: f64) -> Self {
        let hazard = failures / units;
        let survive = 1.0 - hazard;
        Self {
            reliability: self.reliability * survive,
            reliability_variance: survive
                * (survive * self.reliability_variance + scatter * hazard),
            covariance: self.covariance * survive,
            ..self
        }
    }
}

/// A mode's failure ages, in ascending order, and the units at each if they are not single.
#[derive(Debug, Clone, Copy)]
pub struct Failures<'a> {
    pub ages: &'a [f64],
    pub count: Option<&'a [f64]>,
}

/// For each row on which the mode has failures: its age, those failures, the estimate, and its
/// variance of Greenwood's type.
pub fn aalen_johansen(risk: Risk, own: Failures) -> Result<[Vec<f64>; 4]> {
    let shares = |now: Moments, at_risk: f64| (at_risk, now.reliability.powi(2) / at_risk);
    let kept = |age, own, now: Moments| [age, own, now.incidence, now.variance];
    columns(risk, own, shares, kept)
}

/// On the same rows, when the shares are Dirichlet with one more survivor: the mean, the variance,
/// and the covariance with reliability over the mean of that. Other modes' failures change none.
pub fn dirichlet_product(risk: Risk, own: Failures) -> Result<[Vec<f64>; 3]> {
    let shares = |now: Moments, at_risk: f64| {
        let square = now.reliability.powi(2) + now.reliability_variance;
        (at_risk + 1.0, square / (at_risk + 2.0))
    };
    columns(risk, own, shares, |_, _, now| {
        let link = now.covariance / now.reliability.max(f64::MIN_POSITIVE);
        [now.incidence, now.variance, link]
    })
}

/// `shares` gives a row's `units` and `scatter`, for `Moments::after`.
fn columns<const N: usize>(
    risk: Risk,
    Failures { ages, count }: Failures,
    shares: impl Fn(Moments, f64) -> (f64, f64),
    kept: impl Fn(f64, f64, Moments) -> [f64; N],
) -> Result<[Vec<f64>; N]> {
    same_length(&[ages.len(), count.map_or(ages.len(), <[f64]>::len)])?;
    let mut columns = [const { Vec::new() }; N];
    for column in &mut columns {
        *column = with_capacity(ages.len())?;
    }
    let (mut now, mut next) = (Moments::NEW, 0);
    for (row, (&failures, &at_risk)) in risk.failures.iter().zip(risk.at_risk).enumerate() {
        // An empty risk set has no failure, so any positive size leaves the moments as they are.
        let (units, scatter) = shares(now, at_risk.max(failures).max(1e-100));
        // A row's age is the first of those that are tied in it.
        let end = risk.time.get(row + 1).copied().unwrap_or(f64::INFINITY);
        let mut own = 0.0;
        while ages.get(next).is_some_and(|&age| age < end) {
            own += count.map_or(1.0, |count| count[next]);
            next += 1;
        }
        if own > 0.0 {
            // Sums of fractional counts can cross by a rounding error.
            now = now.after(own.min(failures), failures, units, scatter);
            for (column, value) in columns.iter_mut().zip(kept(risk.time[row], own, now)) {
                column.push(value);
            }
        } else {
            now = now.after_others(failures, units, scatter);
        }
    }
    columns.iter_mut().for_each(Vec::shrink_to_fit);
    Ok(columns)
}

#[cfg(test)]
mod tests {
    use super::*;

    // Four units and no censoring. The mode takes one at each of the first two ages.
    const RISK: Risk = Risk {
        time: &[1.0, 2.0, 3.0],
        failures: &[2.0, 1.0, 1.0],
        at_risk: &[4.0, 2.0, 1.0],
    };
    const OWN: Failures = Failures {
        ages: &[1.0, 2.0],
        count: None,
    };

    #[test]
    fn tied_ages_go_to_the_first_of_their_run() {
        let own = Failures {
            ages: &[1.0, 1.0 + 1e-12, 3.0],
            count: Some(&[0.5, 1.5, 1.0]),
        };
        let [ages, failures, ..] = aalen_johansen(RISK, own).unwrap();
        assert_eq!((ages, failures), (vec![1.0, 3.0], vec![2.0, 1.0]));
    }

    #[test]
    fn without_censoring_the_estimate_is_binomial() {
        let [.., incidence, variance] = aalen_johansen(RISK, OWN).unwrap();
        assert_eq!(incidence, [0.25, 0.5]);
        assert_eq!(variance, [3.0 / 64.0, 1.0 / 16.0]);
    }

    #[test]
    fn without_censoring_the_product_is_a_beta() {
        let [mean, variance, ..] = dirichlet_product(RISK, OWN).unwrap();
        // Beta(2, 3).
        assert!((mean[1] - 0.4).abs() < 1e-15 && (variance[1] - 0.04).abs() < 1e-15);
    }
}
