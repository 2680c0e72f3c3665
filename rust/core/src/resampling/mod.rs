//! The one resampling engine: it runs a statistic on many resamples, in parallel.
//!
//! Each resample has a random stream of its own, so one seed gives one answer on any number of
//! threads.

pub mod order_statistic;
pub mod subsets;
pub mod u_statistic;

use std::sync::Mutex;

use rand::{RngCore, SeedableRng};
use rand_distr::{Binomial, Distribution};

use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::memory::{check_room, filled};
use crate::parallel::{cores, map_on_threads};

pub type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// The most numbers that one run may return: 4 GB.
const MOST_VALUES: usize = 1 << 29;

#[derive(Debug, Clone, Copy)]
pub struct Plan {
    pub n_resamples: usize,
    pub seed: u64,
    pub workers: usize,
}

impl Plan {
    pub fn stream(&self, resample: usize) -> Stream {
        // Seeding steps through a Weyl sequence of its own, so this multiplier is a different one.
        Stream::seed_from_u64(self.seed ^ (resample as u64).wrapping_mul(0xD134_2543_DE82_EF95))
    }

    /// A row of `width` numbers for each resample, written by `statistic`. Each thread gets one
    /// `scratch` of up to `scratch_bytes`, whose contents must not carry over into a result.
    pub fn replicate<Scratch>(
        &self,
        width: usize,
        cancel: &Cancel,
        scratch_bytes: usize,
        scratch: impl Fn() -> Scratch + Sync,
        statistic: impl Fn(&mut Scratch, &mut Stream, &mut [f64]) + Sync,
    ) -> Result<Vec<f64>> {
        let size = self.n_resamples.saturating_mul(width);
        if size > MOST_VALUES {
            return Err(Error::Input(format!(
                "{} resamples of {width} values each need too much memory; lower n_resamples or \
                 ask for fewer ages",
                self.n_resamples
            )));
        }
        let mut values = filled(0.0, size)?;
        if size == 0 {
            return Ok(values);
        }
        let threads = self.workers.clamp(1, 4 * cores()).min(self.n_resamples);
        check_room(threads * scratch_bytes)?;
        // Small batches, taken as threads come free, so that a slow core holds nobody up.
        let batch = self.n_resamples.div_ceil(64 * threads);
        let batches = Mutex::new(values.chunks_mut(batch * width).enumerate());
        let next_batch = || batches.lock().ok()?.next();
        let outcomes = map_on_threads(threads, 0..threads, |_| {
            let mut scratch = scratch();
            while let Some((index, rows)) = next_batch() {
                for (offset, row) in rows.chunks_mut(width).enumerate() {
                    cancel.check()?;
                    statistic(&mut scratch, &mut self.stream(index * batch + offset), row);
                }
            }
            Ok(())
        });
        outcomes.into_iter().collect::<Result<()>>()?;
        Ok(values)
    }
}

/// Draws as many units as there are, each with exactly the same chance, and visits them in turn.
#[inline]
pub fn each_draw(stream: &mut Stream, units: usize, visit: impl FnMut(usize)) {
    match units {
        0 => {}
        1..=0x1000 => draw_batches::<5>(stream, units, visit),
        0x1001..=0x4000 => draw_batches::<4>(stream, units, visit),
        0x4001..=0x1000_0000 => draw_batches::<2>(stream, units, visit),
        _ => draw_batches::<1>(stream, units, visit),
    }
}

/// One random word gives `BATCH` draws: the digits, in base `units`, of one draw below
/// `units ^ BATCH` by Lemire's multiplication and rejection.
#[inline]
fn draw_batches<const BATCH: usize>(
    stream: &mut Stream,
    units: usize,
    mut visit: impl FnMut(usize),
) {
    let range = (units as u64).pow(BATCH as u32);
    let uneven = range.wrapping_neg() % range;
    let mut draw = |draws: usize| {
        let mut word = stream.next_u64();
        while word.wrapping_mul(range) < uneven {
            word = stream.next_u64();
        }
        for _ in 0..draws {
            let product = u128::from(word) * units as u128;
            visit((product >> 64) as usize);
            word = product as u64;
        }
    };
    (0..units / BATCH).for_each(|_| draw(BATCH));
    draw(units % BATCH);
}

/// How often each unit is drawn, when as many are drawn as there are.
pub fn draw_units(stream: &mut Stream, drawn: &mut [u32]) {
    drawn.fill(0);
    each_draw(stream, drawn.len(), |unit| drawn[unit] += 1);
}

/// The same for rows that each stand for a whole number of units, in time that does not grow with
/// the counts.
pub fn draw_counted(stream: &mut Stream, counts: &[f64], drawn: &mut [f64]) {
    let mut units: f64 = counts.iter().sum();
    let mut to_draw = units as u64;
    for (&count, drawn) in counts.iter().zip(drawn) {
        let law = Binomial::new(to_draw, (count / units).clamp(0.0, 1.0));
        let here = law.map_or(0, |law| law.sample(stream));
        (*drawn, to_draw, units) = (here as f64, to_draw - here, units - count);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_unit_draws(workers: usize, cancel: &Cancel) -> Result<Vec<f64>> {
        let plan = Plan {
            n_resamples: 20_000,
            seed: 1,
            workers,
        };
        plan.replicate(
            2,
            cancel,
            64,
            || ([0; 10], [0.0; 3]),
            |(units, rows), stream, out| {
                draw_units(stream, units);
                draw_counted(stream, &[7.0, 2.0, 1.0], rows);
                assert_eq!(rows.iter().sum::<f64>(), 10.0);
                out.copy_from_slice(&[f64::from(units[0]), rows[2]]);
            },
        )
    }

    #[test]
    fn threads_do_not_change_the_answer() {
        let cancel = Cancel::default();
        assert_eq!(first_unit_draws(1, &cancel), first_unit_draws(3, &cancel));
    }

    #[test]
    fn a_unit_is_left_out_as_often_as_the_binomial_law_says() {
        let draws = first_unit_draws(2, &Cancel::default()).unwrap();
        for column in 0..2 {
            let absent = draws.chunks(2).filter(|row| row[column] == 0.0).count();
            assert!((absent as f64 / 20_000.0 - 0.9_f64.powi(10)).abs() < 0.012);
        }
    }

    #[test]
    fn neighbouring_draws_are_independent() {
        let mut stream = Stream::seed_from_u64(2);
        let mut pairs = [0.0_f64; 49];
        for _ in 0..10_000 {
            let mut draws = Vec::new();
            each_draw(&mut stream, 7, |unit| draws.push(unit));
            assert_eq!(draws.len(), 7);
            for pair in draws.windows(2) {
                pairs[7 * pair[0] + pair[1]] += 1.0;
            }
        }
        let expected = 60_000.0 / 49.0;
        let misfit = pairs.map(|seen| (seen - expected).powi(2) / expected);
        assert!(misfit.iter().sum::<f64>() < 100.0);
    }

    #[test]
    fn a_cancelled_run_gives_no_answer() {
        let cancel = Cancel::default();
        cancel.request();
        assert_eq!(first_unit_draws(2, &cancel), Err(Error::Cancelled));
    }
}
