//! The life of a k-of-n system, as a U-statistic of a complete (uncensored) sample of its parts.

pub mod variance;

use crate::cancel::Cancel;
use crate::data::risk_table::Risk;
use crate::error::{Result, same_length};
use crate::memory::with_capacity;
use crate::resampling::order_statistic::spacings;
use crate::resampling::subsets::{Design, Subsets};
use crate::resampling::{Plan, draw_counted, draw_units};

/// The share of all subsets that still work after each row's failures: Sen's (3.29).
pub fn reliability(risk: Risk, design: Design) -> Result<Vec<f64>> {
    let subsets = Subsets::new(design, risk.time.len())?;
    let rows = risk.at_risk.iter().zip(risk.failures);
    let mut left = design.units;
    let shares = rows.map(|(&at_risk, &failures)| {
        left = if at_risk > 0.0 {
            at_risk - failures
        } else {
            left
        };
        subsets.at(left).0
    });
    Ok(shares.collect())
}

/// The jackknife standard error of that share, for each number of `survivors`.
///
/// It takes only two values with one unit left out, since that unit has either failed or not.
pub fn reliability_errors(survivors: &[f64], design: Design) -> Result<Vec<f64>> {
    let (subsets, units) = (Subsets::new(design, survivors.len())?, design.units);
    let error = |&left: &f64| {
        let difference = subsets.without_one(left, subsets.at(left).1);
        difference * ((units - 1.0) * (left / units) * ((units - left) / units)).sqrt()
    };
    Ok(survivors.iter().map(error).collect())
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
    let subsets = Subsets::new(design, risk.time.len())?;
    let width = 1 + usize::from(errors);
    let gaps = spacings(risk.time, limit);
    let (Some(table), true) = (&subsets.table, design.units <= 8.0 * risk.time.len() as f64) else {
        let gaps: Vec<f64> = gaps.collect();
        let scratch = || vec![0.0; gaps.len()];
        return plan.replicate(
            width,
            cancel,
            size_of_val(risk.time),
            scratch,
            |drawn, stream, out| {
                draw_counted(stream, risk.failures, drawn);
                out.copy_from_slice(
                    &mean_and_error(&subsets, &gaps, drawn.iter().copied())[..width],
                );
            },
        );
    };
    // One row a unit, since a draw of a unit is many times quicker than a binomial one.
    let mut unit_gaps = with_capacity(table.len())?;
    for (gap, &failures) in gaps.zip(risk.failures) {
        unit_gaps.extend((0..failures as usize).map(|tie| if tie == 0 { gap } else { 0.0 }));
    }
    same_length(&[unit_gaps.len(), table.len() - 1])?;
    let scratch = || vec![0; unit_gaps.len()];
    plan.replicate(
        width,
        cancel,
        size_of_val(&unit_gaps[..]),
        scratch,
        |drawn, stream, out| {
            draw_units(stream, drawn);
            if errors {
                let counts = drawn.iter().map(|&count| count.into());
                out.copy_from_slice(&mean_and_error(&subsets, &unit_gaps, counts));
            } else {
                out[0] = mean(table, &unit_gaps, drawn);
            }
        },
    )
}

/// `table` has the system's reliability for each number of survivors, from none to all.
fn mean(table: &[f64], gaps: &[f64], drawn: &[u32]) -> f64 {
    let mut left = table.len() - 1;
    let mut reliability = |count: u32| {
        let before = table[left];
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

fn mean_and_error(subsets: &Subsets, gaps: &[f64], drawn: impl Iterator<Item = f64>) -> [f64; 2] {
    let units = subsets.design.units;
    let scale = gaps.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let per_scale = scale.recip();
    let (mut left, mut value, mut running, mut sum, mut squares) = (units, 0.0, 0.0, 0.0, 0.0);
    for (gap, count) in gaps.iter().zip(drawn) {
        let (reliability, fall) = subsets.at(left);
        value += gap * reliability;
        running += gap * per_scale * subsets.without_one(left, fall);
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
    use crate::resampling::order_statistic::jackknife;

    fn mean_of_smaller(ages: &[f64]) -> f64 {
        let pairs = (0..ages.len()).flat_map(|i| (0..i).map(move |j| ages[i].min(ages[j])));
        pairs.clone().sum::<f64>() / pairs.count() as f64
    }

    #[test]
    fn the_jackknife_is_that_of_every_pair() {
        let ages = [1.0, 2.5, 3.0, 7.0, 20.0];
        let risk = Risk::new(&ages, &[1.0; 5], &[5.0, 4.0, 3.0, 2.0, 1.0]).unwrap();
        let design = Design::new(5.0, 2.0, 2.0).unwrap();
        let found = jackknife(risk, design, f64::INFINITY).unwrap();
        assert!((found.value - mean_of_smaller(&ages)).abs() < 1e-12);
        for row in 0..5 {
            let others = [&ages[..row], &ages[row + 1..]].concat();
            let without = found.value * (1.0 - found.influence[row]);
            assert!((without - mean_of_smaller(&others)).abs() < 1e-12);
        }

        let subsets = Subsets::new(design, 5).unwrap();
        let gaps: Vec<f64> = spacings(&ages, f64::INFINITY).collect();
        let drawn = [0, 2, 0, 1, 2];
        let expected = mean_of_smaller(&[2.5, 2.5, 7.0, 20.0, 20.0]);
        let resampled = mean(subsets.table.as_ref().unwrap(), &gaps, &drawn);
        assert!((resampled - expected).abs() < 1e-12);
        let [_, error] = mean_and_error(&subsets, &gaps, [1.0; 5].into_iter());
        assert!((error - found.value * (0.8 * found.second).sqrt()).abs() < 1e-12);
    }
}
