//! Monotone fits to every prefix and every suffix of a row of pieces, all in linear time.
//!
//! A piece has failures and exposure. The fits give a bathtub's turning point, and likelihood-ratio
//! limits on a monotone rate at any piece.

use crate::error::{Error, Result, same_length};
use crate::parallel::map_pair;

#[derive(Clone, Copy, Default)]
struct Pool {
    failures: f64,
    exposure: f64,
}

impl Pool {
    fn rate(self) -> f64 {
        self.failures / self.exposure
    }

    fn join(self, other: Self) -> Self {
        Self {
            failures: self.failures + other.failures,
            exposure: self.exposure + other.exposure,
        }
    }

    /// How far the log-likelihood at `rate` is below its maximum.
    fn loss(self, rate: f64) -> f64 {
        let expected = rate * self.exposure;
        if expected.is_infinite() {
            return expected;
        }
        let ratio = expected / self.failures;
        self.failures * (ratio - 1.0 - ratio.ln())
    }
}

/// For each piece, the last block of the fit that ends there, and the piece where that block starts.
struct Fits(Vec<(Pool, usize)>);

impl Fits {
    fn new(pieces: impl Iterator<Item = Pool>, rising: bool) -> Self {
        let mut fits: Vec<(Pool, usize)> = Vec::with_capacity(pieces.size_hint().0);
        for mut block in pieces {
            let mut start = fits.len();
            while start > 0 && (fits[start - 1].0.rate() > block.rate()) == rising {
                block = block.join(fits[start - 1].0);
                start = fits[start - 1].1;
            }
            fits.push((block, start));
        }
        Self(fits)
    }

    /// The blocks of the fit to the first `length` pieces, from the last back.
    fn blocks(&self, mut length: usize) -> impl Iterator<Item = Pool> {
        std::iter::from_fn(move || {
            let block;
            (block, length) = self.0[length.checked_sub(1)?];
            Some(block)
        })
    }
}

/// The sum of d log(rate * unit) for the falling fit of each length from 0.
fn log_likelihoods(pieces: impl Iterator<Item = Pool>, unit: f64) -> Vec<f64> {
    let mut totals = Vec::with_capacity(pieces.size_hint().0 + 1);
    totals.push(0.0);
    // The blocks of the fit so far, each with the sum up to its end.
    let mut blocks: Vec<(Pool, f64)> = Vec::new();
    for mut block in pieces {
        while let Some((last, _)) = blocks.pop_if(|(last, _)| last.rate() <= block.rate()) {
            block = block.join(last);
        }
        let before = blocks.last().map_or(0.0, |last| last.1);
        let total = before + block.failures * (block.rate() * unit).ln();
        blocks.push((block, total));
        totals.push(total);
    }
    totals
}

fn pools<'a>(failures: &'a [f64], exposure: &'a [f64]) -> impl DoubleEndedIterator<Item = Pool> {
    let pairs = failures.iter().zip(exposure);
    pairs.map(|(&failures, &exposure)| Pool { failures, exposure })
}

/// How many of the failure ages lie on the falling side of the best bathtub.
///
/// `exposure` has one more entry than `failures`: before each age, and after the last. A falling
/// rate gives each failure the exposure before it, and a rising rate the exposure after it.
pub fn turning_point(failures: &[f64], exposure: &[f64]) -> Result<usize> {
    same_length(&[failures.len() + 1, exposure.len()])?;
    // The mean spacing, so that the sums, and with them the choice, are the same in any unit.
    let unit = exposure.iter().sum::<f64>() / failures.iter().sum::<f64>();
    let [falling, rising] = map_pair(failures.len(), [true, false], |falls| match falls {
        true => log_likelihoods(pools(failures, exposure), unit),
        false => log_likelihoods(pools(failures, &exposure[1..]).rev(), unit),
    });
    let totals = || falling.iter().zip(rising.iter().rev()).map(|(a, b)| a + b);
    let best = totals().fold(f64::NEG_INFINITY, f64::max);
    // The first of those that are equal but for rounding.
    let slack = 1e-12 * failures.iter().sum::<f64>();
    Ok(totals().position(|sum| sum >= best - slack).unwrap_or(0))
}

/// The rates of each piece in `at` at which the log-likelihood of a rising rate has fallen by
/// that piece's `drops`, below and above the fit.
///
/// `fitted` is the best rising rate. Every piece must have failures and exposure.
pub fn rising_limits(
    failures: &[f64],
    exposure: &[f64],
    fitted: &[f64],
    at: &[usize],
    drops: [&[f64]; 2],
) -> Result<[Vec<f64>; 2]> {
    same_length(&[failures.len(), exposure.len(), fitted.len()])?;
    same_length(&[at.len(), drops[0].len(), drops[1].len()])?;
    if at.iter().any(|&piece| piece >= failures.len()) {
        return Err(Error::Input("there is no such piece".into()));
    }
    let before = Fits::new(pools(failures, exposure), true);
    let after = Fits::new(pools(failures, exposure).rev(), false);
    let limits = at.iter().enumerate().map(|(index, &piece)| {
        let own = Pool {
            failures: failures[piece],
            exposure: exposure[piece],
        };
        // Held at `rate`, the piece pulls in the earlier blocks above it and the later ones below
        // it (Banerjee and Wellner, 2001). The second value is the slope in log(rate).
        let loss = |rate: f64| {
            let earlier = before.blocks(piece).take_while(|b| b.rate() > rate);
            let later = after.blocks(failures.len() - 1 - piece);
            let held = earlier.chain(later.take_while(|b| b.rate() < rate));
            held.chain([own]).fold((0.0, 0.0), |(loss, slope), block| {
                let excess = rate * block.exposure - block.failures;
                (loss + block.loss(rate), slope + excess)
            })
        };
        let best = fitted[piece];
        let least = loss(best).0;
        let low = crossing(loss, least + drops[0][index], best, 0.5);
        (low, crossing(loss, least + drops[1][index], best, 2.0))
    });
    let (low, high) = limits.unzip();
    Ok([low, high])
}

/// Where a loss that is convex in log(rate) reaches `target`, going from `rate` by `factor`.
fn crossing(loss: impl Fn(f64) -> (f64, f64), target: f64, mut rate: f64, factor: f64) -> f64 {
    rate *= factor.powf(0.1);
    while rate.is_normal() && loss(rate).0 < target {
        rate *= factor;
    }
    // From outside, Newton's method cannot overshoot.
    for _ in 0..100 {
        let (value, slope) = loss(rate);
        let step = (value - target) / slope;
        if !(step.is_finite() && value > target && step.abs() > 1e-12) {
            break;
        }
        rate *= (-step).exp();
    }
    rate
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bathtub_turns_in_the_long_gap() {
        let exposure = [1.0, 2.0, 3.0, 50.0, 2.0, 1.0];
        assert_eq!(turning_point(&[1.0; 5], &exposure), Ok(3));
    }

    #[test]
    fn a_piece_far_from_its_neighbours_has_its_own_limits() {
        let failures = [1.0, 100.0, 1e4];
        let limits = rising_limits(&failures, &[1.0; 3], &failures, &[1], [&[2.0]; 2]).unwrap();
        for rate in limits.map(|limit| limit[0]) {
            let loss = 100.0 * (100.0 / rate).ln() - 100.0 + rate;
            assert!((loss - 2.0).abs() < 1e-9);
        }
    }
}
