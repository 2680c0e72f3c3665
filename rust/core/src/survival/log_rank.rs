//! The p-value of the log-rank test, from histories in which all groups fail at the same rate.
//!
//! A history keeps the number of failures at each age, and draws the failing units from those that
//! it still has at risk. Each group keeps its own entries and its own rate of censoring, so groups
//! need not be censored alike, as they must be for a permutation of their labels.

use rand::{Rng, SeedableRng};
use rand_distr::{Binomial, Distribution, Hypergeometric};

use crate::cancel::Cancel;
use crate::error::{Error, Result, same_length};
use crate::resampling::Stream;

/// Drawing stops at this many histories as extreme as the data (Besag and Clifford, 1991), which
/// gives the p-value to 5% of itself.
const ENOUGH: usize = 400;
/// Up to this many units are drawn one by one.
const FEW: u64 = 24;

/// What happens to a group between one failure age and the next.
#[derive(Debug, Clone, Copy)]
enum Change {
    Enter(u64),
    CensorShare(f64),
}

#[derive(Debug, Default, Clone, Copy)]
struct Group {
    at_risk: u64,
    observed: f64,
    expected: f64,
    variance: f64,
}

pub struct Histories {
    groups: usize,
    failures: Vec<u64>,
    /// For each age, the change to each group that comes before it.
    changes: Vec<Change>,
}

impl Histories {
    /// `at_risk` and `failures` hold whole numbers, with a row an age and a column a group.
    pub fn new(at_risk: &[f64], failures: &[f64], groups: usize) -> Result<Self> {
        same_length(&[at_risk.len(), failures.len()])?;
        if groups == 0 || !at_risk.len().is_multiple_of(groups) {
            return Err(Error::Input("each age needs a count for each group".into()));
        }
        let mut survivors = vec![0.0; groups];
        let mut changes = Vec::with_capacity(at_risk.len());
        for (at_risk, failures) in at_risk.chunks(groups).zip(failures.chunks(groups)) {
            let pairs = || survivors.iter().zip(at_risk);
            let censored: f64 = pairs().map(|(&was, &is)| f64::max(was - is, 0.0)).sum();
            let pooled = censored / survivors.iter().sum::<f64>().max(1.0);
            changes.extend(pairs().map(|(&was, &is)| {
                if is < was {
                    Change::CensorShare((was - is) / was)
                } else if is == 0.0 {
                    // The data do not say how a group that had died out would have been censored.
                    Change::CensorShare(pooled)
                } else {
                    Change::Enter((is - was) as u64)
                }
            }));
            for (left, (at_risk, failed)) in survivors.iter_mut().zip(at_risk.iter().zip(failures))
            {
                *left = (at_risk - failed).max(0.0);
            }
        }
        let totals = failures.chunks(groups).map(|row| row.iter().sum::<f64>());
        Ok(Self {
            groups,
            failures: totals.map(|total| total as u64).collect(),
            changes,
        })
    }

    /// The chance of a `discrepancy` of `seen` or more, from at most `most` histories.
    pub fn p_value(&self, seen: f64, most: usize, cancel: &Cancel) -> Result<f64> {
        let mut stream = Stream::seed_from_u64(0);
        let mut groups = vec![Group::default(); self.groups];
        let mut extreme = 0;
        for drawn in 1..=most {
            cancel.check()?;
            self.draw(&mut stream, &mut groups);
            // The margin keeps rounding from splitting a tie with the data.
            extreme += usize::from(discrepancy(&groups) >= seen * (1.0 - 1e-7) - 1e-12);
            if extreme == ENOUGH {
                return Ok(extreme as f64 / drawn as f64);
            }
        }
        Ok((extreme + 1) as f64 / (most + 1) as f64)
    }

    fn draw(&self, stream: &mut Stream, groups: &mut [Group]) {
        groups.fill(Group::default());
        for (&failures, changes) in self.failures.iter().zip(self.changes.chunks(self.groups)) {
            let mut units = 0;
            for (group, change) in groups.iter_mut().zip(changes) {
                match *change {
                    Change::Enter(entries) => group.at_risk += entries,
                    Change::CensorShare(share) if share > 0.0 && group.at_risk > 0 => {
                        // Rounded at random, so a group as large as in the data loses as many.
                        let censored = share * group.at_risk as f64 + stream.random::<f64>();
                        group.at_risk -= group.at_risk.min(censored as u64);
                    }
                    Change::CensorShare(_) => {}
                }
                units += group.at_risk;
            }
            if units > 0 {
                share_out(stream, groups, units, failures.min(units));
            }
        }
    }
}

/// Fails `failures` of the `units` at risk, each as likely as any other.
fn share_out(stream: &mut Stream, groups: &mut [Group], mut units: u64, mut failures: u64) {
    let (total, failed) = (units as f64, failures as f64);
    let hazard = failed / total;
    let spread = hazard * (total - failed) / (total * (total - 1.0).max(1.0));
    for group in groups.iter_mut() {
        let at_risk = group.at_risk as f64;
        group.expected += hazard * at_risk;
        group.variance += spread * at_risk * (total - at_risk);
    }
    let mut lone = (failures == 1).then(|| stream.random_range(0..units));
    for group in groups {
        let here = match &mut lone {
            Some(place) => {
                let inside = *place < group.at_risk;
                *place = place.wrapping_sub(group.at_risk);
                u64::from(inside)
            }
            None => hypergeometric(stream, units, group.at_risk, failures),
        };
        (units, failures) = (units - group.at_risk, failures - here);
        group.at_risk -= here;
        group.observed += here as f64;
        if failures == 0 {
            break;
        }
    }
}

/// How many units two random subsets of `units` have in common.
fn hypergeometric(stream: &mut Stream, units: u64, one: u64, other: u64) -> u64 {
    let (small, large) = (one.min(other), one.max(other));
    if large > units - large {
        return small - hypergeometric(stream, units, small, units - large);
    }
    if small <= FEW {
        return (0..small).fold(0, |common, drawn| {
            common + u64::from(stream.random_range(0..units - drawn) < large - common)
        });
    }
    // The exact sampler can take a step for each unit to set up. With so small a share drawn,
    // replacing the units adds under 1% to the variance.
    let exact = (small > units / 100).then(|| Hypergeometric::new(units, large, small));
    match exact {
        Some(Ok(law)) => law.sample(stream),
        _ => Binomial::new(small, large as f64 / units as f64).map_or(0, |law| law.sample(stream)),
    }
}

/// The log-rank statistic of each group against the rest, weighted so that the sum is the log-rank
/// statistic itself for two groups, and for any number whose shares of the risk set stay the same.
fn discrepancy(groups: &[Group]) -> f64 {
    let failures: f64 = groups.iter().map(|group| group.expected).sum();
    let compared = groups.iter().filter(|group| group.variance > 0.0);
    compared
        .map(|group| {
            let excess = group.observed - group.expected;
            excess * excess / group.variance * (1.0 - group.expected / failures)
        })
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_of_the_six_orders_of_two_pairs_keep_them_apart() {
        let at_risk = [2.0, 2.0, 1.0, 2.0, 0.0, 2.0, 0.0, 1.0];
        let failures = [1.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0];
        let histories = Histories::new(&at_risk, &failures, 2).unwrap();
        // The first pair expects 1/2 + 1/3 failures, with variance 1/4 + 2/9.
        let p = histories.p_value(49.0 / 17.0, 9999, &Cancel::default());
        assert!((p.unwrap() - 1.0 / 3.0).abs() < 0.04);
    }

    #[test]
    fn every_way_of_drawing_has_the_hypergeometric_mean_and_variance() {
        let mut stream = Stream::seed_from_u64(1);
        let cases = [(9, 4, 3), (9, 8, 7), (200, 90, 150), (1 << 40, 1 << 38, 99)];
        for (units, one, other) in cases {
            let (n, share) = (units as f64, one as f64 / units as f64);
            let mean = other as f64 * share;
            let variance = mean * (1.0 - share) * (n - other as f64) / (n - 1.0);
            let draws = (0..20_000).map(|_| hypergeometric(&mut stream, units, one, other));
            let scores: Vec<_> = draws.map(|x| (x as f64 - mean) / variance.sqrt()).collect();
            let moment = |power| scores.iter().map(|z| z.powi(power)).sum::<f64>() / 20_000.0;
            assert!(moment(1).abs() < 0.03 && (moment(2) - 1.0).abs() < 0.05);
        }
    }
}
