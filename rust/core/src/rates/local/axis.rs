//! The scale of age on which the log rate is taken to be locally quadratic.

use super::cells::{Cell, Cells};
use super::poisson::{self, Point};

/// The axis is chosen on this share of the failures, and on at least `FEWEST_EARLY` of them.
const EARLY_SHARE: f64 = 0.5;
const FEWEST_EARLY: f64 = 20.0;
/// Log likelihood that the offset must gain by its first step down. Later steps cost less.
const OFFSET_CHARGE: f64 = 0.5;
/// Log likelihood that an origin at the first failure must gain.
const ORIGIN_CHARGE: f64 = 3.0;
/// The shortest failure-free period worth an origin, as a share of the early failures' range.
const SHORTEST_PERIOD: f64 = 0.1;

/// Position is `ln(1 + (age - origin) / offset)`: even in age well below the offset, and
/// logarithmic above it, where a Weibull rate is a straight line.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub origin: f64,
    pub offset: f64,
}

impl Axis {
    pub fn position(self, age: f64) -> f64 {
        ((age - self.origin) / self.offset).ln_1p()
    }

    pub fn age(self, position: f64) -> f64 {
        self.origin + self.offset * position.exp_m1()
    }

    /// The axis on which one quadratic best fits the early failures. It starts with the
    /// observation or, after a long period without failures, just before the first of them.
    pub fn choose(table: &Cells, total: f64) -> Self {
        let mut seen = 0.0;
        let count = table.cells.iter().take_while(|cell| {
            let wanted = seen < (EARLY_SHARE * total).max(FEWEST_EARLY).min(total);
            seen += cell.failures;
            wanted
        });
        let early = &table.cells[..count.count().max(1)];
        let (plain, plain_fit) = best_offset(early, table.start);
        if table.onset > table.start && total >= 10.0 {
            let after = early.partition_point(|cell| cell.age() < table.onset);
            let (shifted, shifted_fit) = best_offset(&early[after..], table.onset);
            let range = early[early.len() - 1].age() - table.onset;
            if shifted_fit > plain_fit + ORIGIN_CHARGE
                && table.onset - table.start > SHORTEST_PERIOD * range
            {
                return shifted;
            }
        }
        plain
    }
}

/// The best axis from `origin`, with its log likelihood less the charge for a small offset.
fn best_offset(cells: &[Cell], origin: f64) -> (Axis, f64) {
    let last = cells.last().map_or(origin, |cell| cell.age());
    let first = cells
        .iter()
        .find(|cell| cell.failures > 0.0)
        .map_or(last, |cell| cell.age());
    let mut axis = Axis {
        origin,
        offset: 2.0 * (last - origin),
    };
    let mut best = (axis, f64::NEG_INFINITY);
    let mut points = Vec::with_capacity(cells.len());
    for rung in 0..24 {
        let middle = 0.5 * axis.position(last);
        points.clear();
        points.extend(cells.iter().map(|cell| Point {
            u: axis.position(cell.age()) / middle - 1.0,
            failures: cell.failures,
            exposure: cell.exposure,
        }));
        if let Some(fit) = poisson::fit::<3>(&points, None, 1e-3) {
            let merit = fit.log_likelihood - OFFSET_CHARGE * f64::from(rung).sqrt();
            if merit > best.1 {
                best = (axis, merit);
            }
        }
        if axis.offset < 0.3 * (first - origin) {
            break;
        }
        axis.offset /= 4.0;
    }
    best
}
