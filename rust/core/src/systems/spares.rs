//! One unit with a spare: by how much repairs overrun lives, over every pair but by running sums.
//!
//! Five means settle every quantity of the model. With X a life and Y a repair they are, in order,
//! those of X, Y, the overrun (Y - X)+, the event Y > X, and the share (1 - X / Y)+.
//! Times come scaled to at most 1.

use crate::data::risk_table::TIE;
use crate::error::{Result, same_length};
use crate::parallel::map_pair;

pub const MEANS: usize = 5;
/// The last three of the five, for one life or one repair against the whole other sample.
pub type Overrun = [f64; 3];

/// Keeps the reciprocal of a repair time finite.
const SHORTEST: f64 = 1e-290;

#[inline]
fn is_late(life: f64, repair: f64) -> bool {
    repair > life * (1.0 + TIE)
}

/// Ascending times, which are equally likely unless they have masses.
#[derive(Debug, Clone, Copy)]
pub struct Law<'a> {
    time: &'a [f64],
    mass: Option<&'a [f64]>,
}

impl<'a> Law<'a> {
    pub fn new(time: &'a [f64], mass: Option<&'a [f64]>) -> Result<Self> {
        same_length(&[time.len(), mass.map_or(time.len(), <[f64]>::len)])?;
        Ok(Self { time, mass })
    }

    #[inline]
    fn weight(self, row: usize) -> f64 {
        self.mass.map_or(1.0, |mass| mass[row])
    }

    fn per_weight(self) -> f64 {
        self.mass.map_or((self.time.len() as f64).recip(), |_| 1.0)
    }
}

/// Visits the ascending `lives` from the last to the first.
#[inline(always)]
pub fn each_life(lives: &[f64], repairs: Law, mut visit: impl FnMut(f64, Overrun)) {
    let (mut next, scale) = (repairs.time.len(), repairs.per_weight());
    let (mut late, mut sum, mut inverses) = (0.0, 0.0, 0.0);
    for &life in lives.iter().rev() {
        while next > 0 && is_late(life, repairs.time[next - 1]) {
            next -= 1;
            let (repair, weight) = (repairs.time[next], repairs.weight(next));
            late += weight;
            sum += weight * repair;
            inverses += weight / repair.max(SHORTEST);
        }
        let (overrun, share) = (sum - late * life, late - life * inverses);
        visit(life, [overrun * scale, late * scale, share * scale]);
    }
}

/// Visits the ascending `repairs` from the first to the last.
#[inline(always)]
pub fn each_repair(repairs: &[f64], lives: Law, mut visit: impl FnMut(f64, Overrun)) {
    let (mut next, scale) = (0, lives.per_weight());
    let (mut late, mut sum) = (0.0, 0.0);
    for &repair in repairs {
        while next < lives.time.len() && is_late(lives.time[next], repair) {
            late += lives.weight(next);
            sum += lives.weight(next) * lives.time[next];
            next += 1;
        }
        let overrun = (late * repair - sum) * scale;
        visit(
            repair,
            [overrun, late * scale, overrun / repair.max(SHORTEST)],
        );
    }
}

/// The five terms of one pair.
#[inline]
pub fn pair(life: f64, repair: f64) -> [f64; MEANS] {
    let late = f64::from(is_late(life, repair));
    let overrun = late * (repair - life);
    [life, repair, overrun, late, overrun / repair.max(SHORTEST)]
}

/// The five means, and what leaving out one unit at a time does to them.
#[derive(Debug, Default)]
pub struct Summary {
    pub means: [f64; MEANS],
    /// The jackknife covariance of the means, and the like sum of third powers. No quantity mixes
    /// the share with another mean, so those entries are left at 0.
    pub second: [[f64; MEANS]; MEANS],
    pub third: [[[f64; MEANS]; MEANS]; MEANS],
    /// The jackknife bias and variance of the availability, X / (X + overrun).
    pub bias: f64,
    pub variance: f64,
}

/// Sums over one sample, whose units move only the means at `places`.
struct Sums<const K: usize> {
    places: [usize; K],
    means: [f64; MEANS],
    units: f64,
    second: [[f64; K]; K],
    third: [[[f64; K]; K]; K],
    shifts: f64,
    squared_shifts: f64,
}

impl<const K: usize> Sums<K> {
    fn new(places: [usize; K], means: [f64; MEANS], units: usize) -> Self {
        Self {
            places,
            means,
            units: units as f64,
            second: [[0.0; K]; K],
            third: [[[0.0; K]; K]; K],
            shifts: 0.0,
            squared_shifts: 0.0,
        }
    }

    /// Adds a unit, given by how far its terms lie from the means.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "the indices are a tensor's")]
    fn add(&mut self, gaps: [f64; K], life_gap: f64, overrun_gap: f64) {
        // Loops of fixed length unroll, and leave only the terms that are kept.
        for i in 0..K {
            for j in 0..K {
                if j == i || (j < i && i < K - 1) {
                    let product = gaps[i] * gaps[j];
                    self.second[i][j] += product;
                    for k in 0..K {
                        if k == j || (k < j && i < K - 1) {
                            self.third[i][j][k] += product * gaps[k];
                        }
                    }
                }
            }
        }
        // The change in the ratio without this unit, in a form that subtracts no two ratios.
        let (life, overrun) = (self.means[0], self.means[2]);
        let cycle = life + overrun;
        let rest = (self.units - 1.0) * cycle - life_gap - overrun_gap;
        if rest > 1e-12 * cycle {
            let shift = (life * overrun_gap - overrun * life_gap) / (cycle * rest);
            self.shifts += shift;
            self.squared_shifts += shift * shift;
        }
    }

    fn add_to(&self, summary: &mut Summary) {
        let units = self.units;
        if units < 2.0 {
            return;
        }
        let scale = (units * (units - 1.0)).recip();
        for (i, &first) in self.places.iter().enumerate() {
            for (j, &second) in self.places.iter().enumerate() {
                summary.second[first][second] += scale * self.second[i.max(j)][i.min(j)];
                for (k, &third) in self.places.iter().enumerate() {
                    let mut order = [i, j, k];
                    order.sort_unstable();
                    let sum = self.third[order[2]][order[1]][order[0]];
                    summary.third[first][second][third] += scale * scale.sqrt() * sum;
                }
            }
        }
        let scatter = self.squared_shifts - self.shifts * self.shifts / units;
        summary.bias += self.shifts * (units - 1.0) / units;
        summary.variance += scatter.max(0.0) * (units - 1.0) / units;
    }
}

/// For two independent, complete samples in ascending order.
pub fn independent(lives: &[f64], repairs: &[f64]) -> Summary {
    let [life_law, repair_law] = [lives, repairs].map(|time| Law { time, mass: None });
    let rows = lives.len() + repairs.len();
    let [first, second] = map_pair(rows, [0, 1], |half| {
        let part = |time: &[f64]| half * time.len() / 2..(half + 1) * time.len() / 2;
        let mut sums = [lives[part(lives)].iter().sum(), 0.0, 0.0, 0.0, 0.0];
        each_repair(&repairs[part(repairs)], life_law, |repair, terms| {
            sums[1] += repair;
            sums[2] += terms[0];
            sums[3] += terms[1];
            sums[4] += terms[2];
        });
        sums
    });
    let means: [f64; MEANS] =
        std::array::from_fn(|i| (first[i] + second[i]) / [lives, repairs][i.min(1)].len() as f64);

    let side = |own: usize| {
        let mut sums = Sums::new([own, 2, 3, 4], means, [lives, repairs][own].len());
        let mean_time = means[own];
        let gaps = |time: f64, [overrun, late, share]: Overrun| {
            [
                time - mean_time,
                overrun - means[2],
                late - means[3],
                share - means[4],
            ]
        };
        if own == 0 {
            each_life(lives, repair_law, |life, terms| {
                let gaps = gaps(life, terms);
                sums.add(gaps, gaps[0], gaps[1]);
            });
        } else {
            each_repair(repairs, life_law, |repair, terms| {
                let gaps = gaps(repair, terms);
                sums.add(gaps, 0.0, gaps[1]);
            });
        }
        sums
    };
    let mut summary = Summary {
        means,
        ..Summary::default()
    };
    for sums in map_pair(rows, [0, 1], side) {
        sums.add_to(&mut summary);
    }
    summary
}

/// For complete pairs, whose times are still to be multiplied by `factor`.
pub fn paired(lives: &[f64], repairs: &[f64], factor: f64) -> Result<Summary> {
    same_length(&[lives.len(), repairs.len()])?;
    let pairs = || {
        let times = lives.iter().zip(repairs);
        times.map(|(life, repair)| pair(life * factor, repair * factor))
    };
    let totals = pairs().fold([0.0; MEANS], |sums, terms| {
        std::array::from_fn(|i| sums[i] + terms[i])
    });
    let means = totals.map(|sum| sum / lives.len() as f64);
    let mut sums = Sums::new([0, 1, 2, 3, 4], means, lives.len());
    for terms in pairs() {
        let gaps: [f64; MEANS] = std::array::from_fn(|i| terms[i] - means[i]);
        sums.add(gaps, gaps[0], gaps[2]);
    }
    let mut summary = Summary {
        means,
        ..Summary::default()
    };
    sums.add_to(&mut summary);
    Ok(summary)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn running_sums_give_the_means_over_every_pair() {
        let lives = [-0.0, 0.25, 0.25, 0.5, 1.0];
        let repairs = [0.0, 0.25, 0.75];
        let found = independent(&lives, &repairs).means;
        for (index, mean) in found.iter().enumerate() {
            let terms = lives
                .iter()
                .flat_map(|&x| repairs.map(|y| pair(x, y)[index]));
            assert!((terms.sum::<f64>() / 15.0 - mean).abs() < 1e-15);
        }
    }
}
