//! What the rows show before any fit.

use foldhash::HashSet;

use super::sample::{PART, Sample};
use crate::parallel::{map_on_threads, threads_for};

pub struct Survey {
    /// The least and greatest finite `y`.
    pub range: [f64; 2],
    pub units: f64,
    pub failures: f64,
    /// The weighted sum of the exact failures' `y`, and their number.
    pub exact: [f64; 2],
    latest_alive: f64,
    earliest_failed: f64,
}

impl Survey {
    const EMPTY: Self = Self {
        range: [f64::INFINITY, f64::NEG_INFINITY],
        units: 0.0,
        failures: 0.0,
        exact: [0.0; 2],
        latest_alive: f64::NEG_INFINITY,
        earliest_failed: f64::INFINITY,
    };

    pub fn of(sample: &Sample) -> Self {
        let size = sample.ends.len();
        let parts = map_on_threads(threads_for(size), (0..size).step_by(PART), |first| {
            let rows = (first..size.min(first + PART)).map(|row| Self::of_row(sample, row));
            rows.fold(Self::EMPTY, Self::and)
        });
        parts.into_iter().fold(Self::EMPTY, Self::and)
    }

    fn of_row(sample: &Sample, row: usize) -> Self {
        let ([lower, upper], units) = (sample.ends[row], sample.weight(row));
        let entry = sample.entry.as_ref().map_or(lower, |entry| entry[row]);
        let first = [entry, lower].into_iter().find(|y| y.is_finite());
        let (failed, exact) = (upper < f64::INFINITY, lower == upper);
        Self {
            range: [first.unwrap_or(upper), if failed { upper } else { lower }],
            units,
            failures: if failed { units } else { 0.0 },
            exact: if exact {
                [units * lower, units]
            } else {
                [0.0; 2]
            },
            latest_alive: lower,
            earliest_failed: upper,
        }
    }

    fn and(self, other: Self) -> Self {
        Self {
            range: [
                self.range[0].min(other.range[0]),
                self.range[1].max(other.range[1]),
            ],
            units: self.units + other.units,
            failures: self.failures + other.failures,
            exact: [0, 1].map(|i| self.exact[i] + other.exact[i]),
            latest_alive: self.latest_alive.max(other.latest_alive),
            earliest_failed: self.earliest_failed.min(other.earliest_failed),
        }
    }

    /// Whether some age lies in every row's interval, so that a steep enough curve fits them all.
    pub fn one_age_fits(&self) -> bool {
        self.latest_alive <= self.earliest_failed + 1e-10 * (self.range[1] - self.range[0])
    }
}

/// Whether every censored unit left at the age of a failure that had its covariates.
pub fn stopped_at_failures(sample: &Sample) -> bool {
    let key = |row: usize| {
        let values = sample.covariates(row).iter().chain(&sample.ends[row][..1]);
        values.fold(0_u64, |key, x| key.rotate_left(7) ^ x.to_bits())
    };
    let exact = |row: &usize| sample.ends[*row][0] == sample.ends[*row][1];
    let rows = || 0..sample.ends.len();
    let failures: HashSet<u64> = rows().filter(exact).map(key).collect();
    let left_at_failure = |row: usize| match sample.ends[row] {
        [f64::NEG_INFINITY, f64::INFINITY] => true,
        [_, f64::INFINITY] => failures.contains(&key(row)),
        _ => exact(&row),
    };
    sample.entry.is_none() && rows().all(left_at_failure)
}
