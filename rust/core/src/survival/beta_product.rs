//! Beta-product limits on reliability (Fay, Brittain and Proschan, 2013), and on a B-life.
//!
//! The fraction that survives d failures among Y at risk is Beta(Y - d + 1, d). The upper limit is a
//! point of the product of these; the lower one also counts an unseen failure, which might have come
//! next. One beta distribution with the product's mean and variance stands for it, exactly so
//! without censoring. docs/methods/reliability.md gives the reasons for the constants here.

use std::ops::Range;

use crate::data::risk_table::Risk;
use crate::inference::beta::{Moments, Tail};
use crate::inference::steps::Finder;
use crate::parallel::{map_on_threads, split_off, threads_for};

/// The product is kept at every so many rows, and ages are worked out in parts of this length.
const STRIDE: usize = 16;
const PART: usize = 1 << 10;

/// The product whose point is the lower limit, with a failure unseen among `exposed` units.
#[inline]
fn with_unseen(product: Moments, exposed: f64, spared: f64) -> Moments {
    product.times(exposed + spared, 1.0 - spared)
}

/// How much of the unseen failure to leave out: half, as in mid-p limits, or less.
///
/// Half is too much where the estimate moves in coarse steps. It does so after few failures,
/// with few units left, and where one more failure would outweigh the standard error.
fn spared(product: Moments, exposed: f64) -> f64 {
    let hazard = if product.rest < 0.5 {
        -(-product.rest).ln_1p()
    } else {
        -product.mean.ln()
    };
    let variance = product.scatter.ln_1p();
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

/// The product after the first `through` rows, and the units among which a failure is unseen.
#[derive(Clone, Copy)]
struct Place {
    through: usize,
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
    kept: Vec<Moments>,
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
            kept: vec![Moments::ONE],
        }
    }

    fn rows(&self) -> usize {
        self.risk.time.len()
    }

    /// A row with no failure changes nothing, and to test for one would cost more.
    #[inline]
    fn after_row(&self, product: Moments, row: usize) -> Moments {
        let failures = self.risk.failures[row];
        product.times(self.risk.at_risk[row] - failures + 1.0, failures)
    }

    fn advanced(&self, product: Moments, rows: Range<usize>) -> Moments {
        rows.fold(product, |product, row| self.after_row(product, row))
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

    fn product(&self, through: usize) -> Moments {
        let kept = (through / STRIDE).min(self.kept.len() - 1);
        self.advanced(self.kept[kept], kept * STRIDE..through)
    }

    /// The product after each of these numbers of rows.
    pub fn products(&mut self, through: &[usize]) -> Vec<Moments> {
        let rows = self.rows();
        self.extend(through.iter().fold(0, |most, &own| most.max(own)), 1.0);
        through
            .iter()
            .map(|&own| self.product(own.min(rows)))
            .collect()
    }

    /// The place in `row`, after its failures if the rows `through` take it in.
    #[inline]
    fn within(&self, row: usize, through: usize) -> Place {
        let gone = if through > row {
            self.risk.failures[row]
        } else {
            0.0
        };
        let left = self.risk.at_risk[row] - gone;
        let exposed = self
            .thinnest
            .map_or(left, |thinnest| left.min(thinnest[row]));
        Place { through, exposed }
    }

    /// The place whose limits hold from the last of the rows `through` until the next age.
    #[inline]
    fn after(&self, through: usize) -> Place {
        self.within(through.min(self.rows() - 1), through)
    }

    #[inline]
    fn place(&self, finder: &mut Finder, t: f64, just_after: bool) -> Place {
        let (through, last) = (finder.through(t), self.rows() - 1);
        if just_after && through <= last && (through > 0 || !self.entered) {
            return self.after(through);
        }
        match finder.before(t) {
            before if before > last => Place {
                through,
                exposed: 0.0,
            },
            // Up to the first entry the curve is that of the units which enter there.
            before => self.within(before.max(usize::from(self.entered)).min(last), through),
        }
    }

    #[inline]
    fn spared(&self, product: Moments, exposed: f64) -> f64 {
        if self.mid_p {
            spared(product, exposed)
        } else {
            0.0
        }
    }

    /// The most that the lower limit may be. Where the unseen failure outweighs the rest, the
    /// matched beta's lower tail is too short.
    fn most(&self, product: Moments, exposed: f64) -> f64 {
        product.mean * (self.log_tail / exposed).exp()
    }

    fn lower(&self, product: Moments, exposed: f64) -> f64 {
        if exposed <= 0.0 {
            return 0.0;
        }
        let unseen = with_unseen(product, exposed, self.spared(product, exposed));
        unseen
            .point(self.tail, false)
            .min(self.most(product, exposed))
    }

    /// Whether `lower` is at most `level`.
    fn lower_is_within(&self, level: f64, Place { through, exposed }: Place) -> bool {
        let product = self.product(through);
        let unseen = with_unseen(product, exposed, self.spared(product, exposed));
        exposed <= 0.0
            || unseen.point_is_within(level, self.tail, false)
            || self.most(product, exposed) <= level
    }

    /// Both limits at up to `PART` places. Nearly all those of a large sample come from the middle
    /// loop, which has no branch and so vectorises. It leaves NaN for the last loop to mend.
    fn limits_of_part(
        &self,
        places: impl Iterator<Item = Place>,
        low: &mut [f64],
        high: &mut [f64],
    ) {
        let size = low.len().min(high.len());
        let mut cells = vec![0.0; 5 * size];
        let mut cells = &mut cells[..];
        let [mean, rest, scatter, exposed, spared] =
            [(); 5].map(|()| &mut split_off(&mut cells, size)[..size]);
        let (mut through, mut product) = (0, Moments::ONE);
        for (k, place) in (0..size).zip(places) {
            product = match place.through == through + 1 {
                true => self.after_row(product, through),
                false => self.product(place.through),
            };
            through = place.through;
            (mean[k], rest[k], scatter[k]) = (product.mean, product.rest, product.scatter);
            (exposed[k], spared[k]) = (place.exposed, self.spared(product, place.exposed));
        }
        let product = |k: usize| Moments {
            mean: mean[k],
            rest: rest[k],
            scatter: scatter[k],
        };
        let (normal, log_tail) = (self.tail.normal, self.log_tail);
        for k in 0..size {
            let point = with_unseen(product(k), exposed[k], spared[k]).large_point(normal);
            let below_most = point * exposed[k] <= mean[k] * (exposed[k] + log_tail);
            low[k] = if below_most { point } else { f64::NAN };
            high[k] = product(k).large_point(-normal);
        }
        for k in 0..size {
            if low[k].is_nan() {
                low[k] = self.lower(product(k), exposed[k]);
            }
            if high[k].is_nan() {
                let repeated = k > 0 && product(k) == product(k - 1);
                high[k] = if repeated {
                    high[k - 1]
                } else {
                    product(k).point(self.tail, true)
                };
            }
        }
    }

    /// Both limits at the places, of which `places` gives a run from any index on.
    fn limits_at<Places: Iterator<Item = Place>>(
        &self,
        places: impl Fn(usize) -> Places + Sync,
        [low, high]: [&mut [f64]; 2],
    ) {
        let threads = threads_for(8 * low.len());
        let parts = low.chunks_mut(PART).zip(high.chunks_mut(PART)).enumerate();
        map_on_threads(threads, parts, |(part, (low, high))| {
            self.limits_of_part(places(part * PART), low, high);
        });
    }

    /// The limits at each age or, if `just_after`, those that hold from it until the table's next.
    pub fn limits(&mut self, t: &[f64], just_after: bool, [low, high]: [&mut [f64]; 2]) {
        let mut finder = Finder::new(self.risk.time);
        let last = t
            .iter()
            .fold(0.0, |last, &own| if own > last { own } else { last });
        self.extend(finder.through(last), 1.0);
        let this = &*self;
        let places = |first: usize| {
            let mut finder = Finder::new(this.risk.time);
            t[first..]
                .iter()
                .map(move |&t| this.place(&mut finder, t, just_after))
        };
        this.limits_at(places, [low, high]);
        if self.thinnest.is_none() || t.is_empty() {
            return;
        }
        // Reliability never rises, so a later limit binds too. None is above the product's mean.
        let first = finder.through(t.iter().fold(f64::MAX, |first, &own| own.min(first)));
        let end = self.extend(first, low.iter().fold(1.0, |least, &own| own.min(least)));
        let this = &*self;
        let later = |from: usize| (first + from..end).map(|through| this.after(through));
        let [mut best, mut unused] = [(); 2].map(|()| vec![0.0; end.saturating_sub(first)]);
        this.limits_at(later, [&mut best, &mut unused]);
        for row in (1..best.len()).rev() {
            best[row - 1] = best[row - 1].max(best[row]);
        }
        for (low, &t) in low.iter_mut().zip(t) {
            *low = low.max(*best.get(finder.through(t) - first).unwrap_or(&0.0));
        }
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
            let within = |through: usize| self.lower_is_within(level, self.after(through));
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
                product = self.after_row(product, row);
                let may = self.risk.failures[row] > 0.0 && (product.mean <= level || !usual);
                may && product.point_is_within(level, tail, true)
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
        let (mut low, mut high) = ([0.0], [0.0]);
        product.limits(&[50.0], false, [&mut low, &mut high]);
        assert!((low[0] - 0.05_f64.powf(1.0 / 59.0)).abs() < 1e-12 && high == [1.0]);
        assert_eq!(product.life_limits(0.1), [100.0, f64::INFINITY]);
        assert_eq!(product.life_limits(0.01), [0.0, f64::INFINITY]);
    }
}
