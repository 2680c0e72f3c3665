//! Failures and exposure in a few hundred cells of age, after which no cost depends on the rows.

use super::failures::Failures;
use crate::data::risk_table::Risk;

const EQUAL_STEPS: f64 = 48.0;
const GEOMETRIC_STEPS: usize = 32;
/// Keeps the regular edges off round numbers, where rounding error would decide the side on which
/// a failure falls, and the unit of time would then matter.
const PHASE: f64 = 0.381_966_011_250_105;

/// The ages above `left`, up to and including `right`.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub left: f64,
    pub right: f64,
    pub failures: f64,
    pub exposure: f64,
}

impl Cell {
    pub fn age(&self) -> f64 {
        self.left.midpoint(self.right)
    }
}

pub struct Cells {
    /// Ascending, and each with some exposure.
    pub cells: Vec<Cell>,
    /// The first age at which a unit is at risk.
    pub start: f64,
    /// An edge just before the first failure.
    pub onset: f64,
}

impl Cells {
    /// No cell is wider than `widest`, unless the ages are rounded more coarsely. `None` if there
    /// is no exposure.
    pub fn new(risk: Risk, failures: &Failures, widest: f64) -> Option<Self> {
        let first_at_risk =
            (0..risk.time.len()).find(|&i| risk.at_risk[i] > 0.0 && risk.time[i] > 0.0)?;
        let start = first_at_risk.checked_sub(1).map_or(0.0, |i| risk.time[i]);
        let end = *risk.time.last()?;
        let mut ages = failures.iter().map(|(age, _)| age);
        let first = ages.next().unwrap_or(end);
        let lead = 0.5 * (ages.next().unwrap_or(f64::INFINITY) - first).max(failures.step);
        let onset = (first - lead).max(start);

        let mut edges = rank_edges(failures);
        let steps = EQUAL_STEPS.max(((end - start) / widest).ceil());
        edges.extend(
            (0..steps as usize).map(|i| start + (end - start) * (i as f64 + PHASE) / steps),
        );
        edges.extend(geometric_edges(start, (first - start) / 30.0, end));
        if onset - start > 20.0 * lead {
            edges.extend(geometric_edges(onset, 0.5 * lead, end));
        }
        failures.respect_rounding(&mut edges);
        // Failures in the first half step were rounded to the start, and are not among ours.
        let from = start + (0.5 * failures.step).min(0.5 * (first - start));
        let to = failures
            .iter()
            .next_back()
            .map_or(end, |(last, _)| end.max(last + 0.5 * failures.step));
        edges.push(onset);
        edges.retain(|&edge| from < edge && edge < to * (1.0 - 1e-12));
        edges.push(from);
        edges.sort_unstable_by(f64::total_cmp);
        edges.dedup_by(|next, kept| *next - *kept <= 1e-12 * *next);
        edges.push(to);

        let cells = tally(risk, &edges, failures.step);
        (!cells.is_empty()).then_some(Self {
            cells,
            start,
            onset,
        })
    }

    pub fn exposure(&self) -> f64 {
        self.cells.iter().map(|cell| cell.exposure).sum()
    }
}

/// Edges halfway between failures, at equal counts, and closer towards the first and the last.
fn rank_edges(failures: &Failures) -> Vec<f64> {
    let total = failures.total;
    let most = total / (2.5 * total.sqrt()).clamp(100.0, 500.0);
    let least = most / 256.0;
    let mut edges = Vec::new();
    let (ages, counts) = (failures.rows.time, failures.rows.failures);
    let (mut seen, mut due) = (0.0, f64::MIN_POSITIVE);
    // Over every row, since a test for failure on each would be mispredicted and cost far more.
    for (row, count) in counts.iter().enumerate() {
        seen += count;
        if seen >= due {
            let Some(next) = (row + 1..counts.len()).find(|&next| counts[next] > 0.0) else {
                break;
            };
            edges.push(ages[row].midpoint(ages[next]));
            let stride = (0.2 * seen.min(total - seen)).max(least).min(most);
            due = (seen + stride).max(seen.next_up());
        }
    }
    edges
}

/// Edges whose distances from `origin` grow by a constant ratio, from about `nearest`.
fn geometric_edges(origin: f64, nearest: f64, end: f64) -> impl Iterator<Item = f64> {
    let (low, high) = (nearest.ln(), (end - origin).ln());
    (0..GEOMETRIC_STEPS).map(move |i| {
        origin + (low + (high - low) * (i as f64 + PHASE) / GEOMETRIC_STEPS as f64).exp()
    })
}

fn tally(risk: Risk, edges: &[f64], step: f64) -> Vec<Cell> {
    let mut cells = Vec::with_capacity(edges.len());
    let mut row = risk.time.partition_point(|&age| age <= edges[0]);
    for pair in edges.windows(2) {
        let (left, right) = (pair[0], pair[1]);
        let rows = row..row + risk.time[row..].partition_point(|&age| age <= right);
        row = rows.end;
        let (mut failures, mut exposure, mut reached) = (0.0, 0.0, left);
        let counts = risk.at_risk[rows.clone()]
            .iter()
            .zip(&risk.failures[rows.clone()]);
        for (&age, (units, failed)) in risk.time[rows].iter().zip(counts) {
            exposure += units * (age - reached);
            failures += failed;
            reached = age;
        }
        exposure += risk
            .at_risk
            .get(row)
            .map_or(0.0, |units| units * (right - reached));
        if exposure > 0.0 {
            // Rounding puts failures at the middle of their step, though more of them came before
            // it. At a constant rate the true exposure is less by the factor atanh(z) / z.
            let z = (0.5 * step * failures / exposure).min(1.0);
            exposure /= 1.0 + z * z / 3.0 + z.powi(4) / 5.0;
            cells.push(Cell {
                left,
                right,
                failures,
                exposure,
            });
        }
    }
    cells
}
