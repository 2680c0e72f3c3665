//! The default failure rate (hazard): a local quadratic fit of its log, by Poisson likelihood.
//!
//! The risk table is gathered into [`cells`], age is put on an [`axis`], a [`bandwidth`] is chosen
//! for each cell, and the curve is fitted at [`nodes`]. docs/methods/default-rate.md has the method.

mod axis;
mod bandwidth;
mod cells;
mod dispersion;
mod failures;
mod nodes;
mod poisson;

use std::ops::Range;

pub use axis::Axis;
pub use cells::Cell;
pub use nodes::Node;

use crate::data::risk_table::Risk;
use crate::error::{Error, Result};
use crate::rates::window::Window;
use cells::Cells;
use failures::Failures;
use nodes::Extent;

/// The most bandwidths of the user's that the ages may span, which bounds the work.
const MOST_BANDWIDTHS: f64 = 20_000.0;
const CELLS_PER_BANDWIDTH: f64 = 8.0;
/// A window narrower than this many steps of rounding holds too few ages for a quadratic.
const FEWEST_STEPS: f64 = 2.0;

pub struct LocalFit {
    pub axis: Axis,
    pub cells: Vec<Cell>,
    pub nodes: Vec<Node>,
    /// The factor by which the nodes' variances are too small.
    pub dispersion: f64,
    /// The unit that ages are rounded to, or 0.
    pub step: f64,
    /// The user's bandwidth, widened if the rounding needs it.
    pub bandwidth: Option<f64>,
    /// The ages over which a band is shown by default.
    pub span: (f64, f64),
}

/// Fits the rate, leaving out failures at age 0. `bandwidth` is a half-width in the unit of time.
pub fn fit(risk: Risk, window: Window, bandwidth: Option<f64>) -> Result<LocalFit> {
    let failures = Failures::new(risk);
    let end = risk.time.last().copied().unwrap_or(0.0);
    let bandwidth = bandwidth.map(|given| given.max(FEWEST_STEPS * failures.step));
    if bandwidth.is_some_and(|given| given * MOST_BANDWIDTHS < end) {
        return Err(Error::Input(format!(
            "bandwidth is too narrow for ages up to {end:.4e}; it is in the unit of time, so \
             pass more than {:.4e}, or leave it out",
            end / MOST_BANDWIDTHS
        )));
    }
    let widest_cell = bandwidth.unwrap_or(f64::INFINITY) / CELLS_PER_BANDWIDTH;
    let table = Cells::new(risk, &failures, widest_cell).ok_or_else(|| {
        Error::Input("no unit is at risk for any time; a rate needs ages above entry".into())
    })?;
    let axis = Axis::choose(&table, failures.total);
    if !(axis.offset > 0.0 && axis.position(end).is_finite() && table.exposure().is_finite()) {
        return Err(Error::Input(
            "the ages are too large or too small to compute with; change the unit of time".into(),
        ));
    }
    let mut cells = table.cells;
    cells.retain(|cell| cell.age() >= axis.origin);
    let positions: Vec<f64> = cells.iter().map(|cell| axis.position(cell.age())).collect();
    let dispersion = dispersion::estimate(&cells, &positions);
    let extent = match bandwidth {
        Some(half_width) => Extent::Fixed(half_width),
        None => Extent::Adaptive(bandwidth::choose(
            &cells,
            &positions,
            failures.total,
            dispersion,
        )),
    };
    Ok(LocalFit {
        nodes: nodes::fit(&cells, &positions, axis, end, window, &extent),
        axis,
        cells,
        dispersion,
        step: failures.step,
        bandwidth,
        span: failures.central_span().unwrap_or((table.start, end)),
    })
}

/// Which of the ascending `positions` lie from `low` to `high`.
fn within(positions: &[f64], low: f64, high: f64) -> Range<usize> {
    positions.partition_point(|&x| x < low)..positions.partition_point(|&x| x <= high)
}
