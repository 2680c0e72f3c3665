//! The area under a step curve, and how each unit's fate moves it.

use crate::data::risk_table::Risk;
use crate::error::{Result, same_length};

/// All but `area` are in units of the scale that was given, or of `area` if none was.
#[derive(Debug, Default)]
pub struct Area {
    pub area: f64,
    /// Greenwood's, or its like.
    pub variance: f64,
    /// The sums over units of their influence squared and cubed, if none entered late.
    pub second: f64,
    pub third: f64,
    /// The most area at stake for each unit at risk from the first failure on, and that at it.
    pub most_at_stake: f64,
    pub first_at_stake: f64,
    /// The influence of a unit that outlives all the others.
    pub longest: f64,
}

/// The area up to `limit` under `heights`, which start at 1. `variance` is that of the cumulative
/// hazard. `each_row` is given the area that is at stake after each row.
pub fn area(
    risk: Risk,
    [heights, variance]: [&[f64]; 2],
    limit: f64,
    scale: Option<f64>,
    mut each_row: impl FnMut(usize, f64),
) -> Result<Area> {
    let Risk {
        time,
        failures,
        at_risk,
    } = risk;
    same_length(&[time.len(), heights.len(), variance.len()])?;
    let rows = time.partition_point(|&age| age < limit);
    let piece =
        |row: usize| heights[row] * (time.get(row + 1).map_or(limit, |t| t.min(limit)) - time[row]);
    let start = time.first().map_or(limit, |first| first.min(limit));
    // Rounding can put the sum of the widths above the limit.
    let area = (start + (0..rows).map(piece).sum::<f64>()).min(limit);
    let mut found = Area {
        area,
        ..Area::default()
    };
    let scale = scale.unwrap_or(area);
    if scale == 0.0 {
        return Ok(found);
    }

    // A unit's influence is what its time at risk leads us to expect, less what its own failure
    // takes away. Going backwards, `sums` holds the powers of that, less the part from earlier rows.
    let (mut later, mut most) = (0.0_f64, 0.0_f64);
    let mut sums = [0.0; 3];
    for row in (0..rows).rev() {
        // The cut keeps cubes within range.
        later = (later + piece(row) / scale).min(1e30);
        each_row(row, later);
        if at_risk[row] > 0.0 && later > most * at_risk[row] {
            most = later / at_risk[row];
        }
        let (count, failed) = (at_risk[row], failures[row]);
        if failed > 0.0 {
            (found.most_at_stake, found.first_at_stake) = (most, later);
        }
        if failed > 0.0 && later > 0.0 {
            let added = variance[row] - row.checked_sub(1).map_or(0.0, |before| variance[before]);
            let (expected, loss) = (later * added, later * added * count / failed);
            let one = sums[0] - failed * loss;
            let two = sums[1] + failed * loss * loss;
            let three = sums[2] - failed * loss * loss * loss;
            sums[0] = one + count * expected;
            sums[1] = two + expected * (2.0 * one + count * expected);
            sums[2] = three + expected * (3.0 * two + expected * (3.0 * one + count * expected));
            found.variance += later * expected;
            found.longest += expected;
        }
    }
    if found.most_at_stake == 0.0 && !failures.iter().any(|&failed| failed > 0.0) {
        found.most_at_stake = most;
    }
    (found.second, found.third) = (sums[1], sums[2]);
    Ok(found)
}
