//! The mean life of a k-of-n system as a U-statistic of a complete sample, from its spacings.

use super::ranks::{Design, Ranks};
use crate::cancel::Cancel;
use crate::error::{Result, same_length};
use crate::resampling::{Plan, draw_counted, draw_units};
use crate::risk_table::Risk;

/// The mean and its jackknife. All but `value` are in units of `value`, so that no power overflows.
#[derive(Debug, Default)]
pub struct Jackknife {
    pub value: f64,
    /// For each row, the mean less the mean without one of that row's units.
    pub influence: Vec<f64>,
    /// The sums over units of the influence squared and cubed.
    pub second: f64,
    pub third: f64,
    /// The second derivative of the mean when each unit's weight moves by its influence.
    pub curvature: f64,
}

/// The gaps between ages, none of which counts beyond `limit`.
fn spacings(time: &[f64], limit: f64) -> impl Iterator<Item = f64> {
    time.iter().scan(0.0, move |before, &age| {
        let age = if age < limit { age } else { limit };
        Some(age - std::mem::replace(before, age))
    })
}

/// The share of all subsets that still work after each row's failures: Sen's (3.29).
pub fn reliability(risk: Risk, design: Design) -> Vec<f64> {
    let ranks = Ranks::new(design, risk.time.len());
    let rows = risk.at_risk.iter().zip(risk.failures);
    let mut left = design.units;
    rows.map(|(&at_risk, &failures)| {
        left = if at_risk > 0.0 {
            at_risk - failures
        } else {
            left
        };
        ranks.at(left).0
    })
    .collect()
}

/// The jackknife standard error of that share, for each number of `survivors`.
///
/// It takes only two values with one unit left out, since that unit has either failed or not.
pub fn reliability_errors(survivors: &[f64], design: Design) -> Vec<f64> {
    let (ranks, units) = (Ranks::new(design, survivors.len()), design.units);
    let error = |&left: &f64| {
        let difference = ranks.without_one(left, ranks.at(left).1);
        difference * ((units - 1.0) * (left / units) * ((units - left) / units)).sqrt()
    };
    survivors.iter().map(error).collect()
}

/// Leaving out the next older unit changes the system's life only across the gap between the two,
/// so all the leave-one-out values are one running sum.
pub fn jackknife(risk: Risk, design: Design, limit: f64) -> Jackknife {
    let ranks = Ranks::new(design, risk.time.len());
    let (mut value, mut running, mut centre) = (0.0, 0.0, 0.0);
    let share = design.units.recip();
    let rows = || risk.at_risk.iter().zip(risk.failures);
    let mut influence: Vec<f64> = spacings(risk.time, limit)
        .zip(rows())
        .map(|(gap, (&at_risk, &failures))| {
            let (reliability, fall) = ranks.at(at_risk);
            value += gap * reliability;
            running += gap * ranks.without_one(at_risk, fall);
            centre += running * (failures * share);
            running
        })
        .collect();

    let scale = if value > 0.0 { value } else { 1.0 };
    let (mut second, mut third, mut curvature) = (0.0, 0.0, 0.0);
    let (mut before, mut earlier) = (0.0, 0.0);
    for (entry, (&at_risk, &failures)) in influence.iter_mut().zip(rows()) {
        let (own, rose) = ((*entry - centre) / scale, *entry > before);
        if rose {
            // h'' / h' for the structure's reliability h, over the number of units.
            let failed = design.units - at_risk;
            let bend = (design.need - 1.0) * failed - (design.size - design.need) * at_risk;
            curvature += (*entry - before) / scale * earlier * earlier * bend / (at_risk * failed);
        }
        before = std::mem::replace(entry, own);
        earlier += failures * own;
        second += failures * own * own;
        third += failures * own * own * own;
    }
    Jackknife {
        value,
        influence,
        second,
        third,
        curvature,
    }
}

/// The mean of each resample and, if `errors`, its jackknife standard error beside it.
pub fn bootstrap(
    risk: Risk,
    design: Design,
    limit: f64,
    errors: bool,
    plan: Plan,
    cancel: &Cancel,
) -> Result<Vec<f64>> {
    let ranks = Ranks::new(design, risk.time.len());
    let width = 1 + usize::from(errors);
    let gaps = spacings(risk.time, limit);
    let (Some(table), true) = (&ranks.table, design.units <= 8.0 * risk.time.len() as f64) else {
        let gaps: Vec<f64> = gaps.collect();
        let scratch = || vec![0.0; gaps.len()];
        return plan.replicate(width, cancel, scratch, |drawn, stream, out| {
            draw_counted(stream, risk.failures, drawn);
            out.copy_from_slice(&mean_and_error(&ranks, &gaps, drawn.iter().copied())[..width]);
        });
    };
    // One row a unit, since a draw of a unit is many times quicker than a binomial one.
    let mut unit_gaps = Vec::new();
    for (gap, &failures) in gaps.zip(risk.failures) {
        unit_gaps.extend((0..failures as usize).map(|tie| if tie == 0 { gap } else { 0.0 }));
    }
    same_length(&[unit_gaps.len(), table.len() - 1])?;
    let scratch = || vec![0; unit_gaps.len()];
    plan.replicate(width, cancel, scratch, |drawn, stream, out| {
        draw_units(stream, drawn);
        if errors {
            let counts = drawn.iter().map(|&count| count.into());
            out.copy_from_slice(&mean_and_error(&ranks, &unit_gaps, counts));
        } else {
            // SAFETY: there is a draw for each unit, and an entry in `table` for each and for none.
            out[0] = unsafe { mean(table, &unit_gaps, drawn) };
        }
    })
}

/// # Safety
///
/// `drawn` must add up to no more than the last index of `table`.
unsafe fn mean(table: &[f64], gaps: &[f64], drawn: &[u32]) -> f64 {
    let mut left = table.len() - 1;
    let mut reliability = |count: u32| {
        // SAFETY: `left` only falls, and not below 0.
        let before = unsafe { *table.get_unchecked(left) };
        left -= count as usize;
        before
    };
    let ((gaps, last_gaps), (drawn, last_drawn)) = (gaps.as_chunks::<8>(), drawn.as_chunks::<8>());
    // Several sums, so that each addition need not wait for the last.
    let mut sums = [0.0; 8];
    for (gaps, counts) in gaps.iter().zip(drawn) {
        for lane in 0..8 {
            sums[lane] += gaps[lane] * reliability(counts[lane]);
        }
    }
    let rest = last_gaps.iter().zip(last_drawn);
    let rest = rest.map(|(gap, &count)| gap * reliability(count));
    rest.chain(sums).sum()
}

fn mean_and_error(ranks: &Ranks, gaps: &[f64], drawn: impl Iterator<Item = f64>) -> [f64; 2] {
    let units = ranks.design.units;
    let scale = gaps.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let per_scale = scale.recip();
    let (mut left, mut value, mut running, mut sum, mut squares) = (units, 0.0, 0.0, 0.0, 0.0);
    for (gap, count) in gaps.iter().zip(drawn) {
        let (reliability, fall) = ranks.at(left);
        value += gap * reliability;
        running += gap * per_scale * ranks.without_one(left, fall);
        sum += count * running;
        squares += count * running * running;
        left = (left - count).max(0.0);
    }
    let scatter = (squares - sum * sum / units).max(0.0);
    [value, scale * (scatter * (units - 1.0) / units).sqrt()]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean_of_smaller(ages: &[f64]) -> f64 {
        let pairs = (0..ages.len()).flat_map(|i| (0..i).map(move |j| ages[i].min(ages[j])));
        pairs.clone().sum::<f64>() / pairs.count() as f64
    }

    #[test]
    fn the_jackknife_is_that_of_every_pair() {
        let ages = [1.0, 2.5, 3.0, 7.0, 20.0];
        let risk = Risk::new(&ages, &[1.0; 5], &[5.0, 4.0, 3.0, 2.0, 1.0]).unwrap();
        let design = Design::new(5.0, 2.0, 2.0).unwrap();
        let found = jackknife(risk, design, f64::INFINITY);
        assert!((found.value - mean_of_smaller(&ages)).abs() < 1e-12);
        for row in 0..5 {
            let others = [&ages[..row], &ages[row + 1..]].concat();
            let without = found.value * (1.0 - found.influence[row]);
            assert!((without - mean_of_smaller(&others)).abs() < 1e-12);
        }

        let ranks = Ranks::new(design, 5);
        let gaps: Vec<f64> = spacings(&ages, f64::INFINITY).collect();
        let drawn = [0, 2, 0, 1, 2];
        let expected = mean_of_smaller(&[2.5, 2.5, 7.0, 20.0, 20.0]);
        // SAFETY: five units are drawn from five.
        let resampled = unsafe { mean(ranks.table.as_ref().unwrap(), &gaps, &drawn) };
        assert!((resampled - expected).abs() < 1e-12);
        let [_, error] = mean_and_error(&ranks, &gaps, [1.0; 5].into_iter());
        assert!((error - found.value * (0.8 * found.second).sqrt()).abs() < 1e-12);
    }
}
