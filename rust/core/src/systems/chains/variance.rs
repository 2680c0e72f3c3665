//! The unbiased variance of a k-of-n system's mean life: Sen's (3.18).
//!
//! Two subsets that share no unit have independent lives, so the mean product of their lives is
//! unbiased for the square of the true mean. The variance is the estimate's square less that, which
//! is minus the covariance of the two lives over all such pairs of subsets.

use crate::cancel::Cancel;
use crate::error::Result;
use crate::memory::check_room;
use crate::resampling::subsets::Design;

/// Chances this small count as 0, which keeps slow subnormal numbers out.
const NEGLIGIBLE: f64 = 1e-200;

/// `lives` are ascending and centred on the estimate, and `counts` are whole. There must be units
/// enough for two systems.
///
/// The units are dealt in order of age to two subsets, from the end that reaches a subset's
/// deciding unit sooner.
pub fn unbiased(lives: &[f64], counts: &[f64], design: Design, cancel: &Cancel) -> Result<f64> {
    let Design { units, need, size } = design;
    let mut rows: Vec<_> = lives.iter().zip(counts).collect();
    let failures_to_stop = size - need + 1.0;
    if need < failures_to_stop {
        rows.reverse();
    }
    let rank = need.min(failures_to_stop) as usize;
    check_room(
        (rank + 4)
            .saturating_pow(2)
            .saturating_mul(size_of::<f64>()),
    )?;
    // The chance that the two hold so many units each, and neither its deciding one.
    let mut neither = vec![vec![0.0; rank + 1]; rank + 1];
    neither[0][0] = 1.0;
    // The first one's life times the chance that it is decided while the second holds so many.
    let mut decided = vec![0.0; rank + 1];
    let mut left = units;
    for (&life, &count) in rows {
        for _ in 0..count as usize {
            cancel.check()?;
            let chance = |held: usize| (size - held as f64) / left;
            for held in (0..rank).rev() {
                let moved = decided[held] * chance(held);
                decided[held] = flushed(decided[held] - moved);
                decided[held + 1] += if held + 1 == rank {
                    moved * life
                } else {
                    moved
                };
            }
            for first in (0..rank).rev() {
                for second in (0..rank).rev() {
                    let here = neither[first][second];
                    let (to_first, to_second) = (here * chance(first), here * chance(second));
                    // In whole numbers, so that a deal that cannot happen has no chance at all.
                    let unwanted = left - 2.0 * size + (first + second) as f64;
                    neither[first][second] = flushed(here * (unwanted / left));
                    neither[first][second + 1] += to_second;
                    if first + 1 == rank {
                        decided[second] += to_first * life;
                    } else {
                        neither[first + 1][second] += to_first;
                    }
                }
            }
            left -= 1.0;
        }
    }
    // Either subset may be the one that is decided first.
    Ok((-2.0 * decided[rank]).max(0.0))
}

fn flushed(value: f64) -> f64 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn for_one_part_it_is_the_sample_variance_over_the_units() {
        let design = Design::new(4.0, 1.0, 1.0).unwrap();
        let found = unbiased(
            &[-2.0, 0.0, 4.0],
            &[2.0, 1.0, 1.0],
            design,
            &Cancel::default(),
        );
        assert!((found.unwrap() - 24.0 / 3.0 / 4.0).abs() < 1e-14);
    }
}
