//! The risk sets of left-truncated data that are too thin to show the failures which they may have.
//! docs/methods/reliability.md gives the reasons for the constants here.

use crate::data::risk_table::Risk;

/// The rate at a thinly watched age is judged by this many of the failures that follow it.
const FAILURES_AHEAD: f64 = 5.0;
/// The ratio between the sizes of risk set that are looked at.
const SIZE_STEP: f64 = 1.25;

/// For each row, the smallest risk set so far in which a failure could well have been missed.
///
/// The ages with y or fewer at risk can hide a hazard of about 1 / y, but no more than their length
/// times the rate that follows them. So a few early entrants count if they were alone for long, and
/// not if the fleet soon joined them. Lengths are in the root of age, which allows for infant
/// mortality as steep as a Weibull's of shape 1/2.
pub fn thinnest_risk_sets(risk: Risk) -> Vec<f64> {
    let Risk {
        time,
        failures,
        at_risk,
    } = risk;
    let length = |row: usize| time[row].sqrt() - row.checked_sub(1).map_or(0.0, |r| time[r].sqrt());
    let (mut rows, mut most) = (Vec::new(), 0.0_f64);
    for row in (0..time.len()).rev() {
        rows.extend((at_risk[row] < most).then_some(row));
        most = most.max(at_risk[row]);
    }
    rows.pop();
    rows.reverse();

    // The failures and exposure before a row, as it moves on.
    let step = |(row, seen, exposure): (usize, f64, f64)| {
        (
            row + 1,
            seen + failures[row],
            exposure + at_risk[row] * length(row),
        )
    };
    let (mut here, mut ahead) = ((0, 0.0, 0.0), (0, 0.0, 0.0));
    let hazards = Vec::from_iter(rows.iter().map(|&row| {
        while here.0 < row {
            here = step(here);
        }
        while ahead.0 < time.len() && (ahead.0 <= row || ahead.1 < here.1 + FAILURES_AHEAD) {
            ahead = step(ahead);
        }
        // The floor is the rounding error of the difference.
        let watched = (ahead.2 - here.2).max(1e-16 * ahead.2);
        length(row) / watched * (ahead.1 - here.1).max(1.0)
    }));

    let mut least_to_come = Vec::from_iter(rows.iter().map(|&row| at_risk[row]));
    for index in (1..rows.len()).rev() {
        least_to_come[index - 1] = least_to_come[index - 1].min(least_to_come[index]);
    }
    let (mut hidden, mut units) = (Vec::new(), 1.0_f64);
    loop {
        // The rows after the last with so few units all hide as much as that one.
        let reach = least_to_come.partition_point(|&least| least <= units);
        hidden.resize(reach, hidden.last().copied().unwrap_or(0.0_f64));
        // Once a row hides 1 / y, no larger risk set can add to it, or to any later row.
        let open = hidden.partition_point(|&hazard| hazard < 1.0 / units);
        let (mut total, mut larger) = (0.0, open == reach && reach < rows.len());
        for ((hidden, &row), hazard) in hidden[..open].iter_mut().zip(&rows).zip(&hazards) {
            larger |= at_risk[row] > units;
            total += if at_risk[row] <= units { *hazard } else { 0.0 };
            *hidden = hidden.max(total.min(1.0 / units));
        }
        if !larger {
            break;
        }
        units = (units * SIZE_STEP).ceil();
    }
    let mut thinnest = vec![f64::INFINITY; time.len()];
    rows.iter()
        .zip(hidden)
        .for_each(|(&row, hazard)| thinnest[row] = 1.0 / hazard);
    for row in 1..time.len() {
        thinnest[row] = thinnest[row].min(thinnest[row - 1]);
    }
    thinnest
}
