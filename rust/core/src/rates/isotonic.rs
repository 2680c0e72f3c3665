//! Weighted isotonic regression, by pooling adjacent violators.

use crate::error::{Error, Result, same_length};
use crate::memory::reserve;

/// The points `start..end`, which share one fitted value.
#[derive(Clone, Copy)]
struct Block {
    start: usize,
    end: usize,
    mean: f64,
    weight: f64,
}

/// Replaces `y` by the nearest monotone sequence. Values must be finite, and weights positive and
/// finite. An error leaves `y` as it was.
pub fn isotonic(y: &mut [f64], weights: Option<&[f64]>, increasing: bool) -> Result<()> {
    same_length(&[y.len(), weights.map_or(y.len(), <[f64]>::len)])?;
    let sign = if increasing { 1.0 } else { -1.0 };
    let point = |row: usize| Block {
        start: row,
        end: row + 1,
        mean: sign * y[row],
        weight: weights.map_or(1.0, |weights| weights[row]),
    };
    // Only blocks of several points are kept, so that values already in order take no memory.
    let mut pooled: Vec<Block> = Vec::new();
    let mut last_mean = f64::NEG_INFINITY;
    for row in 0..y.len() {
        let mut block = point(row);
        if !(block.mean.is_finite() && block.weight.is_finite() && block.weight > 0.0) {
            return Err(Error::Input(
                "values must be finite, and weights finite and above 0".into(),
            ));
        }
        while last_mean > block.mean {
            let before = pooled.pop_if(|before| before.end == block.start);
            let before = before.unwrap_or_else(|| point(block.start - 1));
            let weight = before.weight + block.weight;
            // Shares, because a weight times a value may overflow.
            block.mean =
                before.mean * (before.weight / weight) + block.mean * (block.weight / weight);
            (block.start, block.weight) = (before.start, weight);
            last_mean = match pooled.last() {
                Some(before) if before.end == block.start => before.mean,
                _ if block.start > 0 => point(block.start - 1).mean,
                _ => f64::NEG_INFINITY,
            };
        }
        last_mean = block.mean;
        if block.start < row {
            reserve(&mut pooled, 1)?;
            pooled.push(block);
        }
    }
    if pooled.iter().any(|block| block.weight.is_infinite()) {
        return Err(Error::Input(
            "the weights add up to more than a float holds; scale them down".into(),
        ));
    }
    for block in pooled {
        y[block.start..block.end].fill(sign * block.mean);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn isotonic(y: &[f64], weights: Option<&[f64]>, increasing: bool) -> Result<Vec<f64>> {
        let mut fitted = y.to_vec();
        super::isotonic(&mut fitted, weights, increasing).map(|()| fitted)
    }

    fn min_max(y: &[f64], w: &[f64], at: usize) -> f64 {
        let mean = |u: usize, v: usize| {
            (u..=v).map(|i| y[i] * w[i]).sum::<f64>() / w[u..=v].iter().sum::<f64>()
        };
        let highest = |v| (0..=at).map(|u| mean(u, v)).fold(f64::MIN, f64::max);
        (at..y.len()).map(highest).fold(f64::MAX, f64::min)
    }

    #[test]
    fn it_is_the_min_max_formula() {
        let noise = |i: usize| (i * i * 7919 % 1009) as f64 / 1009.0;
        let y: Vec<f64> = (0..1060).map(|i| i as f64 / 600.0 + noise(i)).collect();
        let w: Vec<f64> = (0..1060).map(|i| 0.1 + noise(i + 5)).collect();
        let fitted = isotonic(&y, Some(&w), true).unwrap();
        for at in [0, 3, 530, 1059] {
            assert!((fitted[at] - min_max(&y, &w, at)).abs() < 1e-12);
        }
    }

    #[test]
    fn huge_values_pool_without_overflow() {
        let fitted = isotonic(&[1e300, 3e300], Some(&[1e100, 1e100]), false).unwrap();
        assert_eq!(fitted, [2e300, 2e300]);
    }

    #[test]
    fn bad_input_is_an_error() {
        assert!(isotonic(&[1.0, f64::NAN], None, true).is_err());
        assert!(isotonic(&[1.0, 2.0], Some(&[1.0, 0.0]), true).is_err());
        assert!(isotonic(&[1.0, 2.0], Some(&[1.0]), true).is_err());
    }
}
