//! Beta-product limits on reliability (Fay, Brittain and Proschan, 2013), and on a B-life.
//!
//! The fraction that survives d failures among Y at risk is Beta(Y - d + 1, d). The upper limit is a
//! point of the product of these; the lower one also counts an unseen failure, which might have come
//! next. One beta distribution with the product's mean and variance stands for it, exactly so
//! without censoring. docs/methods/reliability.md gives the reasons for the constants here.

use std::ops::Range;

use crate::data::risk_table::Risk;
use crate::inference::beta::{Beta, Tail};
use crate::inference::steps::Finder;
use crate::parallel::{map_on_threads, threads_for};

/// The rate at a thinly watched age is judged by this many of the failures that follow it.
const FAILURES_AHEAD: f64 = 5.0;
/// The ratio between the sizes of risk set that are looked at.
const SIZE_STEP: f64 = 1.25;
/// The product is kept at every so many rows, and ages are worked out in parts of this length.
const STRIDE: usize = 16;
const PART: usize = 1 << 13;

/// A product of betas: its mean, 1 less that, and its variance over its mean squared.
#[derive(Clone, Copy)]
pub struct Product {
    pub mean: f64,
    rest: f64,
    pub scatter: f64,
}

impl Product {
    const EMPTY: Self = Self {
        mean: 1.0,
        rest: 0.0,
        scatter: 0.0,
    };

    #[inline]
    fn times(self, a: f64, b: f64) -> Self {
        let (share, own) = (self.mean / (a + b), b / a / (a + b + 1.0));
        Self {
            mean: share * a,
            rest: self.rest + share * b,
            scatter: self.scatter + own * (1.0 + self.scatter),
        }
    }

    /// The beta distribution with these moments. An empty product is the constant 1.
    #[inline]
    fn matched(self) -> Beta {
        if self.scatter == 0.0 {
            return Beta { a: 1.0, b: 0.0 };
        }
        let a = self.rest / self.scatter - self.mean;
        Beta {
            a,
            b: (a * self.rest / self.mean).min(1e100),
        }
    }

    /// How much of the unseen failure to leave out: half, as in mid-p limits, or less.
    ///
    /// Half is too much where the estimate moves in coarse steps. It does so after few failures,
    /// with few units left, and where one more failure would outweigh the standard error.
    #[inline]
    fn spared(self, exposed: f64) -> f64 {
        let hazard = if self.rest < 0.5 {
            -(-self.rest).ln_1p()
        } else {
            -self.mean.ln()
        };
        let variance = self.scatter.ln_1p();
        let failures = if variance > 0.0 {
            hazard * hazard / variance
        } else {
            0.0
        };
        (failures / 34.0)
            .min(exposed / 130.0)
            .min(variance * exposed * exposed / 4.0)
            .min(0.5)
    }
}

/// The product after the first `through` rows, with `exposed` units left in `row`.
#[derive(Clone, Copy)]
struct Place {
    through: usize,
    row: usize,
    exposed: f64,
}

pub struct BetaProduct<'a> {
    risk: Risk<'a>,
    /// Whether the table has entries, and so starts at the first of them.
    entered: bool,
    /// From `thinnest_risk_sets`, if any unit enters after age 0.
    thinnest: Option<&'a [f64]>,
    tail: Tail,
    log_tail: f64,
    mid_p: bool,
    /// As far as it has been needed.
    kept: Vec<Product>,
}

impl<'a> BetaProduct<'a> {
    /// `mid_p` counts as little as half of the unseen failure, where that is safe.
    pub fn new(
        risk: Risk<'a>,
        entered: bool,
        thinnest: Option<&'a [f64]>,
        tail: Tail,
        mid_p: bool,
    ) -> Self {
        Self {
            risk,
            entered,
            thinnest,
            tail,
            log_tail: tail.chance.ln(),
            mid_p,
            kept: vec![Product::EMPTY],
        }
    }

    fn rows(&self) -> usize {
        self.risk.time.len()
    }

    #[inline]
    fn advanced(&self, mut product: Product, rows: Range<usize>) -> Product {
        for row in rows {
            let failures = self.risk.failures[row];
            if failures > 0.0 {
                product = product.times(self.risk.at_risk[row] - failures + 1.0, failures);
            }
        }
        product
    }

    /// Keeps products up to the rows `through`, and on until the mean is down to `level`. Gives a
    /// number of rows by which it is, or all of them.
    fn extend(&mut self, through: usize, level: f64) -> usize {
        loop {
            let done = (self.kept.len() - 1) * STRIDE;
            let last = self.kept[done / STRIDE];
            if done + STRIDE > self.rows() || done >= through && last.mean <= level {
                let above = self.kept.partition_point(|kept| kept.mean > level);
                return (STRIDE * above).min(self.rows());
            }
            self.kept.push(self.advanced(last, done..done + STRIDE));
        }
    }

    fn product(&self, through: usize) -> Product {
        let kept = (through / STRIDE).min(self.kept.len() - 1);
        self.advanced(self.kept[kept], kept * STRIDE..through)
    }

    /// The product after each of these numbers of rows.
    pub fn products(&mut self, through: &[usize]) -> Vec<Product> {
        let rows = self.rows();
        self.extend(through.iter().fold(0, |most, &own| most.max(own)), 1.0);
        through
            .iter()
            .map(|&own| self.product(own.min(rows)))
            .collect()
    }

    /// The place whose limits hold from the last of the rows `through` until the next age.
    #[inline]
    fn after(&self, through: usize) -> Place {
        let row = through.min(self.rows() - 1);
        let gone = if through > row {
            self.risk.failures[row]
        } else {
            0.0
        };
        Place {
            through,
            row,
            exposed: self.risk.at_risk[row] - gone,
        }
    }

    #[inline]
    fn place(&self, finder: &mut Finder, t: f64, just_after: bool) -> Place {
        let (through, last) = (finder.through(t), self.rows() - 1);
        if just_after && through <= last && (through > 0 || !self.entered) {
            return self.after(through);
        }
        // Up to the first entry the curve is that of the units which enter there.
        let before = finder.before(t);
        let row = before.max(usize::from(self.entered)).min(last);
        let gone = if through > row {
            self.risk.failures[row]
        } else {
            0.0
        };
        let exposed = if before > last {
            0.0
        } else {
            self.risk.at_risk[row] - gone
        };
        Place {
            through,
            row,
            exposed,
        }
    }

    /// The beta whose point is the lower limit, and the units among which a failure is unseen.
    #[inline]
    fn with_unseen(&self, product: Product, place: Place) -> (Beta, f64) {
        let exposed = self
            .thinnest
            .map_or(place.exposed, |t| place.exposed.min(t[place.row]));
        if exposed <= 0.0 {
            return (Beta { a: 0.0, b: 1.0 }, 0.0);
        }
        let spared = if self.mid_p {
            product.spared(exposed)
        } else {
            0.0
        };
        (
            product.times(exposed + spared, 1.0 - spared).matched(),
            exposed,
        )
    }

    /// The most that the lower limit may be. Where the unseen failure outweighs the rest, the
    /// matched beta's lower tail is too short.
    fn most(&self, product: Product, exposed: f64) -> f64 {
        product.mean * (self.log_tail / exposed).exp()
    }

    #[inline]
    fn lower(&self, product: Product, place: Place) -> f64 {
        let (beta, exposed) = self.with_unseen(product, place);
        let point = beta.point(self.tail, false);
        let far_below = point * exposed <= product.mean * (exposed + self.log_tail);
        if far_below {
            point
        } else {
            point.min(self.most(product, exposed))
        }
    }

    /// Both limits at `size` places, of which `places` gives a run at a time.
    fn limits_at<Places: Iterator<Item = Place>>(
        &self,
        size: usize,
        places: impl Fn(usize) -> Places + Sync,
    ) -> [Vec<f64>; 2] {
        let (mut low, mut high) = (vec![0.0; size], vec![0.0; size]);
        let parts = low.chunks_mut(PART).zip(high.chunks_mut(PART)).enumerate();
        map_on_threads(threads_for(8 * size), parts, |(part, (low, high))| {
            let (mut through, mut product) = (0, Product::EMPTY);
            let mut known = (product.matched(), 1.0);
            for ((low, high), place) in low.iter_mut().zip(high).zip(places(part * PART)) {
                product = match (through..through + STRIDE).contains(&place.through) {
                    true => self.advanced(product, through..place.through),
                    false => self.product(place.through),
                };
                through = place.through;
                let beta = product.matched();
                if beta != known.0 {
                    known = (beta, beta.point(self.tail, true));
                }
                (*low, *high) = (self.lower(product, place), known.1);
            }
        });
        [low, high]
    }

    /// The limits at each age or, if `just_after`, those that hold from it until the table's next.
    pub fn limits(&mut self, t: &[f64], just_after: bool) -> [Vec<f64>; 2] {
        let mut finder = Finder::new(self.risk.time);
        self.extend(
            finder.through(t.iter().fold(0.0, |last, &own| own.max(last))),
            1.0,
        );
        let this = &*self;
        let [mut low, high] = this.limits_at(t.len(), |first| {
            let mut finder = Finder::new(this.risk.time);
            t[first..]
                .iter()
                .map(move |&t| this.place(&mut finder, t, just_after))
        });
        if self.thinnest.is_none() || t.is_empty() {
            return [low, high];
        }
        // Reliability never rises, so a later limit binds too. None is above the product's mean.
        let first = finder.through(t.iter().fold(f64::MAX, |first, &own| own.min(first)));
        let end = self.extend(first, low.iter().fold(1.0, |least, &own| own.min(least)));
        let this = &*self;
        let later = |from: usize| (first + from..end).map(|through| this.after(through));
        let [mut best, _] = this.limits_at(end.saturating_sub(first), later);
        for row in (1..best.len()).rev() {
            best[row - 1] = best[row - 1].max(best[row]);
        }
        for (low, &t) in low.iter_mut().zip(t) {
            *low = low.max(*best.get(finder.through(t) - first).unwrap_or(&0.0));
        }
        [low, high]
    }

    /// Limits on the age by which the fraction `p` has failed: where those on reliability cross it.
    pub fn life_limits(&mut self, p: f64) -> [f64; 2] {
        let (time, rows, tail) = (self.risk.time, self.rows(), self.tail);
        let first = usize::from(self.entered || time[0] == 0.0);
        let age = |through: usize| if through == 0 { 0.0 } else { time[through - 1] };
        // The lower limit is below the product's mean, and so is reached before that is.
        let mut known = None;
        let low = life(p, time[rows - 1], |level| {
            let end = self.extend(0, level).min(rows - 1) + 1;
            let within = |through: usize| {
                let (product, place) = (self.product(through), self.after(through));
                let (beta, exposed) = self.with_unseen(product, place);
                beta.point_is_within(level, tail, false) || self.most(product, exposed) <= level
            };
            let reached = match (known, self.thinnest) {
                (Some(reached), _) => reached,
                // Only late entrants can raise it again, and the last crossing then counts.
                (None, Some(_)) => (first..end).rfind(|&k| !within(k)).map_or(first, |k| k + 1),
                (None, None) => first_of(first..end, within),
            };
            let sure = known.is_none() && reached < end;
            known = if sure {
                Some(reached)
            } else {
                (reached..=rows).find(|&k| within(k))
            };
            known.map(age)
        });
        let mut known = None;
        let high = life(p, time[rows - 1], |level| {
            // An upper limit of any usual confidence is above the mean.
            let usual = tail.chance < 0.2;
            let start = if usual {
                self.extend(0, level).saturating_sub(STRIDE)
            } else {
                0
            };
            let start = known.unwrap_or(start);
            let mut product = self.product(start);
            known = (start..rows).find(|&row| {
                product = self.advanced(product, row..row + 1);
                let may = self.risk.failures[row] > 0.0 && (product.mean <= level || !usual);
                may && product.matched().point_is_within(level, tail, true)
            });
            known.map(|row| time[row])
        });
        // Every unit may fail just beyond the data, so a life is shown only to pass their end.
        [low.min(time[rows - 1]), high]
    }
}

/// The first of `rows` from which `reached` holds, or their end.
fn first_of(mut rows: Range<usize>, reached: impl Fn(usize) -> bool) -> usize {
    while !rows.is_empty() {
        let middle = rows.start.midpoint(rows.end);
        rows = if reached(middle) {
            rows.start..middle
        } else {
            middle + 1..rows.end
        };
    }
    rows.start
}

/// The first age at which a curve is down to 1 - p, given the first at which it is down to any
/// level. Where it is flat at exactly 1 - p, this is the middle of the flat, which stops at `end`.
pub fn life(p: f64, end: f64, mut down_to: impl FnMut(f64) -> Option<f64>) -> f64 {
    let slack = 1e-9 * p.min(1.0 - p) + 1e-16;
    let Some(first) = down_to(1.0 - p + slack) else {
        return f64::INFINITY;
    };
    first + (down_to(1.0 - p - slack).unwrap_or(end) - first) / 2.0
}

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

    let (mut hidden, mut units) = (vec![0.0_f64; rows.len()], 1.0_f64);
    loop {
        // Once a row hides 1 / y, no larger risk set can add to it, or to any later row.
        let open = hidden.partition_point(|&hazard| hazard < 1.0 / units);
        let (mut total, mut larger) = (0.0, false);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_no_failure_the_lower_limit_is_the_binomial_one() {
        let risk = Risk::new(&[100.0], &[0.0], &[59.0]).unwrap();
        let tail = Tail {
            chance: 0.05,
            normal: -1.644_853_626_951_472_2,
        };
        let mut product = BetaProduct::new(risk, false, None, tail, true);
        let [low, high] = product.limits(&[50.0], false);
        assert!((low[0] - 0.05_f64.powf(1.0 / 59.0)).abs() < 1e-12 && high == [1.0]);
        assert_eq!(product.life_limits(0.1), [100.0, f64::INFINITY]);
        assert_eq!(product.life_limits(0.01), [0.0, f64::INFINITY]);
    }
}
