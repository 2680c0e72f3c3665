//! The ages at which units failed, and how coarsely they were recorded.

use crate::data::risk_table::Risk;

/// Ages count as rounded when this share of the failures repeats an age.
const TIED_SHARE: f64 = 0.1;
/// Gaps up to this many times a step are taken for one step: months differ in length.
const SLACK: f64 = 1.5;

/// The distinct failure ages above 0.
pub struct Failures<'a> {
    /// The rows of the risk table above age 0, with or without failures.
    pub rows: Risk<'a>,
    pub total: f64,
    /// The unit that the ages are rounded to, or 0 if they are not.
    pub step: f64,
}

impl<'a> Failures<'a> {
    pub fn new(risk: Risk<'a>) -> Self {
        let skip = risk.time.partition_point(|&age| age <= 0.0);
        let risk = Risk {
            time: &risk.time[skip..],
            failures: &risk.failures[skip..],
            at_risk: &risk.at_risk[skip..],
        };
        let (total, repeats) = (risk.failures.iter()).fold((0.0, 0.0), |(total, tied), &count| {
            (total + count, tied + repeats(count))
        });
        let mut failures = Self {
            rows: risk,
            total,
            step: 0.0,
        };
        if repeats >= (TIED_SHARE * total).max(3.0) {
            failures.step = failures.median_gap_at_ties(repeats);
        }
        failures
    }

    /// Each age with its count, in ascending order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> + '_ {
        let rows = self.rows.time.iter().zip(self.rows.failures);
        rows.map(|(&age, &count)| (age, count))
            .filter(|&(_, count)| count > 0.0)
    }

    /// The ages that leave out a few failures at each end, where the fit rests on one side, but
    /// never more than the first 5% and the last 10%. `None` without two distinct ages.
    pub fn central_span(&self) -> Option<(f64, f64)> {
        let few = (0.005 * self.total).max(10.0);
        let first = weighted_rank(self.iter(), few.min(0.05 * self.total))?;
        let last = weighted_rank(self.iter().rev(), few.min(0.1 * self.total))?;
        (first < last).then_some((first, last))
    }

    /// The median, over repeated failures, of the distance to the nearest other failure age.
    fn median_gap_at_ties(&self, all_repeats: f64) -> f64 {
        let mut gaps = Vec::new();
        let mut before = f64::NEG_INFINITY;
        let mut ages = self.iter().peekable();
        while let Some((age, count)) = ages.next() {
            let after = ages.peek().map_or(f64::INFINITY, |next| next.0);
            let gap = (age - before).min(after - age);
            if repeats(count) > 0.0 && gap.is_finite() {
                gaps.push((gap, repeats(count)));
            }
            before = age;
        }
        gaps.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        weighted_rank(gaps.into_iter(), 0.5 * all_repeats).unwrap_or(0.0)
    }

    /// Moves each of the ascending `edges` out of the stretch that a rounded age stands for. A cell
    /// inside such a stretch would hold exposure but no failures, and the rate would zigzag.
    pub fn respect_rounding(&self, edges: &mut [f64]) {
        if self.step == 0.0 {
            return;
        }
        let ages: Vec<_> = self.iter().collect();
        let gap_before = |i: usize| match (i.checked_sub(1), ages.get(i)) {
            (Some(before), Some(age)) => age.0 - ages[before].0,
            _ => 0.0,
        };
        let half = 0.5 * self.step;
        for edge in edges {
            let i = ages.partition_point(|&(age, _)| age < *edge);
            *edge = if i == 0 {
                edge.min(ages[0].0 - half)
            } else if i == ages.len() {
                edge.max(ages[i - 1].0 + half)
            } else {
                let (left, right) = (ages[i - 1], ages[i]);
                // Rounding to significant digits makes the step grow with age.
                let step = if repeats(left.1.min(right.1)) > 0.0 {
                    self.step.max(gap_before(i - 1).min(gap_before(i + 1)))
                } else {
                    self.step
                };
                if right.0 - left.0 <= SLACK * step * (1.0 + 1e-6) {
                    0.5 * (left.0 + right.0)
                } else {
                    edge.clamp(left.0 + half, right.0 - half)
                }
            };
        }
    }
}

/// The first value at which the weights so far add up to `wanted`.
fn weighted_rank(mut weighted: impl Iterator<Item = (f64, f64)>, wanted: f64) -> Option<f64> {
    let mut seen = 0.0;
    let found = weighted.find(|(_, weight)| {
        seen += weight;
        seen >= wanted
    });
    found.map(|(value, _)| value)
}

fn repeats(count: f64) -> f64 {
    if count >= 2.0 { count - 1.0 } else { 0.0 }
}
