//! The half-width of the window at each cell, chosen from the data.

use super::cells::Cell;
use super::poisson::{self, Point};

/// Every window holds this many failures, in this many cells.
const FEWEST_FAILURES: f64 = 6.0;
const FEWEST_CELLS: f64 = 5.0;

/// The stretches tested start at this multiple of the widest window, and narrow by root 2.
const LADDER_TOP: f64 = 2.0;
const RUNGS: u8 = 20;
/// The distance between the centres of neighbouring stretches, in half-widths.
const STRIDE: f64 = 0.4;
/// A stretch is tested if it holds this many failures, and more cells than a quartic has terms.
const FEWEST_TESTED: f64 = 8.0;

/// Evidence against a quadratic narrows the window once it passes this.
const THRESHOLD: f64 = 3.0;
/// A real feature shows in wider stretches first, so misfit on a stretch far narrower than the
/// window so far is mostly chance. Each factor of e below `LEAP_FREE` windows costs `LEAP_CHARGE`.
const LEAP_FREE: f64 = 1.5;
const LEAP_CHARGE: f64 = 10.0;
/// The window is `SHARE_FACTOR / sqrt(evidence)` of a stretch that misfits, or `LEAST_SHARE`.
const SHARE_FACTOR: f64 = 1.47;
const LEAST_SHARE: f64 = 0.4;
/// The slope at which a narrowed half-width may grow again along the axis.
const RECOVERY: f64 = 0.7;

/// Half-widths on the axis, one for each cell.
pub struct Bandwidths {
    /// What the count of failures alone allows.
    widest: Vec<f64>,
    chosen: Vec<f64>,
}

impl Bandwidths {
    /// The chosen and the widest half-width anywhere on the axis. Beyond the outer cells they grow,
    /// so that a window still reaches as far into the data.
    pub fn at(&self, positions: &[f64], position: f64) -> (f64, f64) {
        let next = positions.partition_point(|&x| x < position);
        let before = next.saturating_sub(1);
        let distance = position - positions[before];
        let read = |values: &[f64]| {
            if next == 0 || next == positions.len() {
                return values[before] + distance.abs();
            }
            let share = distance / (positions[next] - positions[before]);
            values[before] + share * (values[next] - values[before])
        };
        (read(&self.chosen), read(&self.widest))
    }
}

/// The fewest and the most failures that a window holds, out of `total`.
fn failures_in_window(total: f64) -> (f64, f64) {
    // The floor grows, so that one burst in a large fleet does not become a spike.
    let fewest = (0.5 * total.powf(0.65)).max(FEWEST_FAILURES);
    // Small samples get less than the usual power of 0.8: the tests there are too weak to find a
    // feature that a wide window would flatten. The two meet near 1,000 failures.
    let most = (1.1 * total.powf(0.8)).min(0.55 * total.powf(0.9));
    (fewest, most)
}

/// Starts from the widest window, and narrows it wherever a quadratic does not fit.
pub fn choose(cells: &[Cell], positions: &[f64], total: f64, dispersion: f64) -> Bandwidths {
    let counts: Vec<f64> = cells.iter().map(|cell| cell.failures).collect();
    let occupied: Vec<f64> = counts.iter().map(|&count| f64::from(count > 0.0)).collect();
    // Failures that come in batches say as much as fewer independent ones.
    let (fewest, most) = failures_in_window(total / dispersion);
    let mut narrowest = reach(positions, &counts, dispersion * fewest);
    raise(&mut narrowest, &reach(positions, &occupied, FEWEST_CELLS));
    let mut widest = reach(positions, &counts, dispersion * most);
    raise(&mut widest, &narrowest);

    let cells = &without_bursts(cells, dispersion * fewest);
    let mut chosen = widest.clone();
    for rung in 0..RUNGS {
        let scale = LADDER_TOP * 0.5f64.powf(0.5 * f64::from(rung));
        let stretches = test_stretches(cells, positions, &widest, scale);
        if stretches.is_empty() {
            break;
        }
        let so_far = chosen.clone();
        for stretch in stretches {
            let leap = (LEAP_FREE * so_far[stretch.centre] / stretch.half_width)
                .ln()
                .max(0.0);
            // The largest of k such statistics is, by chance alone, about 2 ln k.
            let chance = 2.0 * (total / stretch.failures).ln();
            let evidence = stretch.statistic / dispersion - chance - LEAP_CHARGE * leap;
            if evidence > THRESHOLD {
                let least = stretch.half_width * (SHARE_FACTOR / evidence.sqrt()).max(LEAST_SHARE);
                for (half_width, position) in chosen.iter_mut().zip(positions) {
                    let distance = (position - positions[stretch.centre]).abs();
                    *half_width = half_width.min(least + RECOVERY * distance);
                }
            }
        }
    }
    raise(&mut chosen, &narrowest);
    Bandwidths {
        widest: smooth(positions, &widest),
        chosen: smooth(positions, &chosen),
    }
}

/// The cells with bursts cut down to the top of what their neighbours make likely. A burst has
/// fewer failures than the narrowest window (`fewest`), so no narrowing could follow it.
fn without_bursts(cells: &[Cell], fewest: f64) -> Vec<Cell> {
    let mut seen = 0.0;
    let rank = |cell: &Cell| {
        seen += cell.failures;
        seen - 0.5 * cell.failures
    };
    let ranks: Vec<f64> = cells.iter().map(rank).collect();
    let pooled_rate = |low: f64, high: f64| {
        let some = &cells[super::within(&ranks, low, high)];
        let exposure: f64 = some.iter().map(|cell| cell.exposure).sum();
        (exposure > 0.0).then(|| some.iter().map(|cell| cell.failures).sum::<f64>() / exposure)
    };
    let cut = |(mut cell, &rank): (Cell, &f64)| {
        if cell.failures < 0.5 * fewest
            && let Some(before) = pooled_rate(rank - fewest, rank - fewest / 3.0)
            && let Some(after) = pooled_rate(rank + fewest / 3.0, rank + fewest)
        {
            let expected = before.max(after) * cell.exposure;
            cell.failures = cell.failures.min(expected + 2.0 * expected.sqrt() + 1.0);
        }
        cell
    };
    cells.iter().copied().zip(&ranks).map(cut).collect()
}

fn raise(values: &mut [f64], floors: &[f64]) {
    for (value, floor) in values.iter_mut().zip(floors) {
        *value = value.max(*floor);
    }
}

/// The distance from each position within which the counts add up to `wanted`. If they never do,
/// one that takes in all of them with room to spare.
fn reach(positions: &[f64], counts: &[f64], wanted: f64) -> Vec<f64> {
    let mut runs = Vec::new();
    let (mut right, mut held) = (0, 0.0);
    for left in 0..counts.len() {
        while right < counts.len() && (held < wanted || right <= left) {
            held += counts[right];
            right += 1;
        }
        if held < wanted {
            break;
        }
        runs.push((positions[left], positions[right - 1]));
        held -= counts[left];
    }
    if runs.is_empty() {
        return vec![2.0 * positions[positions.len() - 1]; positions.len()];
    }
    let mut run = 0;
    let nearest = |&position: &f64| {
        while run + 1 < runs.len() && runs[run + 1].0 + runs[run + 1].1 <= 2.0 * position {
            run += 1;
        }
        let distances = runs[run..]
            .iter()
            .take(2)
            .map(|(a, b)| (position - a).max(b - position));
        distances.fold(f64::INFINITY, f64::min)
    };
    positions.iter().map(nearest).collect()
}

/// A stretch of the axis, tested for whether a quartic fits it better than a quadratic.
struct Stretch {
    /// The cell at its middle.
    centre: usize,
    half_width: f64,
    failures: f64,
    /// The likelihood-ratio statistic, on two degrees of freedom.
    statistic: f64,
}

/// Tests overlapping stretches that are `scale` times the widest window, where they hold enough.
fn test_stretches(cells: &[Cell], positions: &[f64], widest: &[f64], scale: f64) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    let mut due = f64::NEG_INFINITY;
    for (centre, &position) in positions.iter().enumerate() {
        if position < due {
            continue;
        }
        // The widest window ends exactly on a cell, which rounding error must not shut out.
        let half_width = scale * widest[centre] * (1.0 + 1e-9);
        due = position + STRIDE * half_width;
        let inside = super::within(positions, position - half_width, position + half_width);
        let failures: f64 = cells[inside.clone()].iter().map(|cell| cell.failures).sum();
        if inside.len() < 6 || failures < FEWEST_TESTED {
            continue;
        }
        let points = poisson::unweighted(&cells[inside.clone()], &positions[inside]);
        let statistic = lack_of_fit(&points).unwrap_or(0.0);
        stretches.push(Stretch {
            centre,
            half_width,
            failures,
            statistic,
        });
    }
    stretches
}

fn lack_of_fit(points: &[Point]) -> Option<f64> {
    let quadratic = poisson::fit::<3>(points, None, 0.05)?;
    let [level, slope, curvature] = quadratic.coefficients;
    let quartic = poisson::fit(points, Some([level, slope, curvature, 0.0, 0.0]), 0.5)?;
    Some(2.0 * (quartic.log_likelihood - quadratic.log_likelihood))
}

/// Averages each half-width with those near it, so that the curve has no kinks.
fn smooth(positions: &[f64], half_widths: &[f64]) -> Vec<f64> {
    let last = positions.len() - 1;
    let average = |(&centre, &own): (&f64, &f64)| {
        let radius = 0.5 * own;
        let (mut sum, mut weights) = (0.0, 0.0);
        for i in super::within(positions, centre - radius, centre + radius) {
            let length = positions[last.min(i + 1)] - positions[i.saturating_sub(1)];
            let weight = length * (radius - (positions[i] - centre).abs());
            sum += weight * half_widths[i];
            weights += weight;
        }
        if weights > 0.0 { sum / weights } else { own }
    };
    positions.iter().zip(half_widths).map(average).collect()
}
