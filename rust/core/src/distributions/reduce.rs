//! A few hundred weighted rows whose likelihood is that of many, for the search and the limits.
//!
//! The rows of one kind in a narrow bin of `y` become the two nodes of Gauss's rule for their own
//! distribution. The relative error is about a 4,000th of the fourth power of the bin's width in `z`.

use std::collections::BTreeMap;

use super::sample::{PART, Sample};
use crate::parallel::{map_on_threads, threads_for};

const EXACT: usize = 0;
const RIGHT: usize = 1;
const LEFT: usize = 2;
/// An entry is a right-censored row of negative weight.
const ENTRY: usize = 3;

/// `sample`, which has no covariates, in `bins` bins from `least` to `most`.
pub fn reduced(sample: &Sample, [least, most]: [f64; 2], bins: usize) -> Sample {
    let (width, size) = ((most - least) / bins as f64, sample.ends.len());
    let length = PART.max(16 * bins);
    let parts = map_on_threads(threads_for(size), (0..size).step_by(length), |first| {
        let (mut moments, mut intervals) = (vec![[0.0; 4]; 4 * (bins + 1)], Vec::new());
        let mut add = |kind: usize, y: f64, weight: f64| {
            if y.is_finite() {
                let place = (y - least) / width;
                let bin = (place as usize).min(bins);
                let (sums, d) = (&mut moments[4 * bin + kind], place - bin as f64);
                for (sum, power) in sums.iter_mut().zip([1.0, d, d * d, d * d * d]) {
                    *sum += weight * power;
                }
            }
        };
        for row in first..size.min(first + length) {
            let ([lower, upper], weight) = (sample.ends[row], sample.weight(row));
            if lower == upper || upper == f64::INFINITY {
                add(if lower == upper { EXACT } else { RIGHT }, lower, weight);
            } else if lower == f64::NEG_INFINITY {
                add(LEFT, upper, weight);
            } else {
                intervals.push(row);
            }
            if let Some(entry) = &sample.entry {
                add(ENTRY, entry[row], weight);
            }
        }
        (moments, intervals)
    });
    let (mut moments, mut intervals) = (vec![[0.0; 4]; 4 * (bins + 1)], BTreeMap::new());
    for (own, rows) in parts {
        let pairs = moments
            .as_flattened_mut()
            .iter_mut()
            .zip(own.as_flattened());
        pairs.for_each(|(sum, more)| *sum += more);
        for row in rows {
            let key = sample.ends[row].map(f64::to_bits);
            *intervals.entry(key).or_insert(0.0) += sample.weight(row);
        }
    }
    let mut rows = Vec::from_iter(
        intervals
            .iter()
            .map(|(key, n)| (key.map(f64::from_bits), *n)),
    );
    for (cell, sums) in moments.into_iter().enumerate() {
        for (node, weight) in gauss(sums).into_iter().filter(|node| node.1 > 0.0) {
            let y = least + ((cell / 4) as f64 + node) * width;
            rows.push(match cell % 4 {
                EXACT => ([y, y], weight),
                RIGHT => ([y, f64::INFINITY], weight),
                LEFT => ([f64::NEG_INFINITY, y], weight),
                _ => ([y, f64::INFINITY], -weight),
            });
        }
    }
    let (ends, count) = rows.into_iter().unzip();
    Sample {
        ends,
        count: Some(count),
        ..Sample::default()
    }
}

/// Two points and their weights, whose sums of powers up to the third are `sums`.
fn gauss(sums: [f64; 4]) -> [(f64, f64); 2] {
    let [_, mean, square, cube] = sums.map(|sum| sum / sums[0]);
    let variance = square - mean * mean;
    if sums[0] == 0.0 || variance < 1e-10 {
        return [(mean, sums[0]), (mean, 0.0)];
    }
    let lean = (cube - 3.0 * mean * variance - mean.powi(3)) / (2.0 * variance);
    let half = (lean * lean + variance).sqrt();
    [-1.0, 1.0].map(|side| {
        (
            mean + lean + side * half,
            sums[0] * (1.0 - side * lean / half) / 2.0,
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_distinct_values_are_their_own_nodes() {
        let sums = [0, 1, 2, 3].map(|n| 3.0 * 0.2_f64.powi(n) + 0.7_f64.powi(n));
        let [low, high] = gauss(sums);
        let errors = [low.0 - 0.2, low.1 - 3.0, high.0 - 0.7, high.1 - 1.0];
        assert!(errors.iter().all(|error| error.abs() < 1e-12));
    }
}
