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

impl Block {
    fn pooled_with(self, next: Self) -> Self {
        let weight = self.weight + next.weight;
        Self {
            start: self.start,
            end: next.end,
            // Shares, because a weight times a value may overflow.
            mean: self.mean * (self.weight / weight) + next.mean * (next.weight / weight),
            weight,
        }
    }
}

/// Replaces `y` by the nearest monotone sequence. Values must be finite, and weights positive and
/// finite. An error leaves `y` as it was.
pub fn isotonic(y: &mut [f64], weights: Option<&[f64]>, increasing: bool) -> Result<()> {
    same_length(&[y.len(), weights.map_or(y.len(), <[f64]>::len)])?;
    // Folds with no early exit, so that they vectorise.
    let above = |least: f64, values: &[f64]| {
        values.iter().fold(true, |all, &value| {
            all & (least < value) & (value < f64::INFINITY)
        })
    };
    if !(above(f64::NEG_INFINITY, y) && above(0.0, weights.unwrap_or_default())) {
        return Err(Error::Input(
            "values must be finite, and weights finite and above 0".into(),
        ));
    }
    let sign = if increasing { 1.0 } else { -1.0 };
    let point = |row: usize| Block {
        start: row,
        end: row + 1,
        mean: sign * y[row],
        weight: weights.map_or(1.0, |weights| weights[row]),
    };
    // Only blocks of several points are kept, so that values already in order take no memory.
    let mut pooled: Vec<Block> = Vec::new();
    let (mut row, mut last_mean) = (0, f64::NEG_INFINITY);
    while row < y.len() {
        let mut block = point(row);
        if last_mean > block.mean {
            while block.start > 0 {
                let kept = pooled.last().filter(|before| before.end == block.start);
                let before = kept.copied().unwrap_or_else(|| point(block.start - 1));
                if before.mean <= block.mean {
                    break;
                }
                pooled.truncate(pooled.len() - usize::from(kept.is_some()));
                block = before.pooled_with(block);
                while block.end < y.len() && point(block.end).mean < block.mean {
                    block = block.pooled_with(point(block.end));
                }
            }
            if pooled.len() == pooled.capacity() {
                reserve(&mut pooled, 1)?;
            }
            pooled.push(block);
        }
        (row, last_mean) = (block.end, block.mean);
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
