//! What the Weibull likelihood needs of a risk table, in a few thousand numbers at most.
//!
//! With `u = log(age / last age)`, the likelihood at the shape `k` needs the sum of `exp(k u)` over
//! the exits, less that over the entries. Limits need it at hundreds of shapes. A run of rows whose
//! `u` differ by a small fraction of `u` itself is therefore replaced by a few weighted Chebyshev
//! nodes. The run then spans a small fraction of `k u`, so one reduction serves every shape.

use std::f64::consts::PI;

use crate::data::risk_table::Risk;
use crate::parallel::{map_on_threads, ranges, threads_for};

const NODES: usize = 6;
/// The relative error of a run is about 1e-15 at `k u = -1`, and 1e-9 at -20, where it weighs 2e-9.
const RUN_WIDTH: f64 = 1.0 / 64.0;
/// Rows are reduced in this many parts whatever the threads, so that rounding is the same.
const PARTS: usize = 4;

#[derive(Debug, Default)]
pub struct PowerSums {
    pub log_age: Vec<f64>,
    /// Exits less entries.
    pub weight: Vec<f64>,
    /// The failures after age 0, and the sum of their `u`.
    pub failures: f64,
    pub failure_log_age: f64,
}

pub fn power_sums(risk: Risk) -> PowerSums {
    let first = risk.time.partition_point(|&age| age <= 0.0);
    let rows = risk.time.len() - first;
    let threads = threads_for(rows).min(PARTS);
    let parts = ranges(rows, if rows < 1 << 16 { 1 } else { PARTS });
    let parts = map_on_threads(threads, parts, |rows| {
        reduce(risk, first + rows.start, first + rows.end)
    });
    let mut sums = PowerSums::default();
    for part in parts {
        sums.log_age.extend(part.log_age);
        sums.weight.extend(part.weight);
        sums.failures += part.failures;
        sums.failure_log_age += part.failure_log_age;
    }
    sums
}

fn reduce(risk: Risk, mut row: usize, end: usize) -> PowerSums {
    let mut sums = PowerSums::default();
    let last = risk.time.last().copied().unwrap_or(1.0);
    let log_age = |age: f64| match age / last {
        ratio if ratio.is_normal() => ratio.ln(),
        _ => age.ln() - last.ln(),
    };
    let net_exits = |row: usize| risk.at_risk[row] - risk.at_risk.get(row + 1).unwrap_or(&0.0);
    while row < end {
        let start = log_age(risk.time[row]);
        let half = -start * RUN_WIDTH / 2.0;
        let reach = risk.time[row] * (2.0 * half).exp();
        let length = risk.time[row..end].partition_point(|&age| age <= reach);
        let is_long = length > NODES && half > 0.0;
        let mut moments = [0.0; NODES];
        for row in row..row + length.max(1) {
            let (u, weight) = (log_age(risk.time[row]), net_exits(row));
            sums.failures += risk.failures[row];
            sums.failure_log_age += risk.failures[row] * u;
            if is_long {
                let values = chebyshev((u - start) / half - 1.0);
                for (moment, value) in moments.iter_mut().zip(values) {
                    *moment += weight * value;
                }
            } else {
                sums.log_age.push(u);
                sums.weight.push(weight);
            }
        }
        for node in (0..NODES).filter(|_| is_long) {
            let x = -(PI * (node as f64 + 0.5) / NODES as f64).cos();
            let series: f64 = chebyshev(x).iter().zip(moments).map(|(t, m)| t * m).sum();
            sums.log_age.push(start + half * (1.0 + x));
            sums.weight.push((2.0 * series - moments[0]) / NODES as f64);
        }
        row += length.max(1);
    }
    sums
}

fn chebyshev(x: f64) -> [f64; NODES] {
    let mut values = [1.0; NODES];
    values[1] = x;
    for degree in 2..NODES {
        values[degree] = 2.0 * x * values[degree - 1] - values[degree - 2];
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::risk_table::RiskTable;

    #[test]
    fn the_nodes_give_the_sum_over_the_rows_at_any_shape() {
        let time: Vec<f64> = (1..=70_000).map(|i| f64::from(i).powf(0.7)).collect();
        let entry: Vec<f64> = time.iter().map(|age| 0.3 * age).collect();
        let ones = vec![1.0; time.len()];
        let table = RiskTable::new(&time, &vec![true; time.len()], Some(&entry), Some(&ones));
        let table = table.unwrap();
        let sums = power_sums(table.risk());
        assert!(sums.weight.len() < 6000);
        let last = time[time.len() - 1];
        for shape in [0.05, 1.0, 7.0, 300.0] {
            let power = |age: &f64| (age / last).powf(shape);
            let direct = time.iter().map(power).sum::<f64>() - entry.iter().map(power).sum::<f64>();
            let nodes = sums.log_age.iter().zip(&sums.weight);
            let reduced: f64 = nodes.map(|(u, weight)| weight * (shape * u).exp()).sum();
            assert!((reduced / direct - 1.0).abs() < 1e-9, "{shape}");
        }
    }
}
