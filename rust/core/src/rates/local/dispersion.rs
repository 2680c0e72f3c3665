//! How much more the counts scatter than independent failures would, as when units fail in batches
//! or are reported on one day of the week.

use super::cells::Cell;
use super::poisson::{self, polynomial};

const BLOCK: usize = 8;
/// The median of chi-squared on the five degrees of freedom that a quadratic leaves in a block.
const MEDIAN_DEVIANCE: f64 = 4.351;
const FEWEST_BLOCKS: usize = 3;
/// Over the root of the number of blocks, more than four standard errors of their median.
const CHANCE: f64 = 4.0;

/// The variance of a count over its mean, less what chance explains, and at least 1. A median over
/// short blocks of cells, so that sharp features in a few of them do not count.
pub fn estimate(cells: &[Cell], positions: &[f64]) -> f64 {
    let blocks = cells.chunks_exact(BLOCK).zip(positions.chunks_exact(BLOCK));
    let mut deviances: Vec<f64> = blocks
        .filter_map(|(cells, at)| deviance(cells, at))
        .collect();
    if deviances.len() < FEWEST_BLOCKS {
        return 1.0;
    }
    deviances.sort_unstable_by(f64::total_cmp);
    let median = deviances[(deviances.len() - 1) / 2];
    (median / MEDIAN_DEVIANCE - CHANCE / (deviances.len() as f64).sqrt()).max(1.0)
}

/// The deviance about a quadratic, where there is at least a failure a cell.
fn deviance(cells: &[Cell], positions: &[f64]) -> Option<f64> {
    if cells.iter().map(|cell| cell.failures).sum::<f64>() < BLOCK as f64 {
        return None;
    }
    let points = poisson::unweighted(cells, positions);
    let fit = poisson::fit::<3>(&points, None, 1e-3)?;
    let terms = points.iter().map(|point| {
        let expected = point.exposure * polynomial(&fit.coefficients, point.u).exp();
        if point.failures > 0.0 {
            point.failures * (point.failures / expected).ln() - point.failures + expected
        } else {
            expected
        }
    });
    Some(2.0 * terms.sum::<f64>())
}
