//! The standard distributions of `z`, and the term that a row adds to the log-likelihood.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use super::gamma::{log_tail, stirling};

/// The relative step in a gamma's shape by which its derivatives are found.
const STEP: f64 = 2e-4;
/// From this shape on, a gamma's series are too long, and its tail is a normal one to 8 digits.
const NEARLY_NORMAL: f64 = 1e7;
/// An interval this narrow, beside the density's own scale, counts as its density times its width.
const NARROW: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    ExtremeValue,
    Normal,
    Logistic,
    /// `k` is the shape, and `a / k` the log of the mean. That keeps the likelihood's contours round.
    Gamma,
    /// The same with the log of the scale, so that the scale can be fixed.
    GammaByScale,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Density,
    Survival,
    Failed,
}

/// A family at one value of `k`.
#[derive(Clone, Copy)]
pub struct Standard {
    family: Family,
    k: f64,
    log_k: f64,
    stirling: f64,
}

impl Standard {
    pub fn new(family: Family, k: f64) -> Self {
        Self {
            family,
            k,
            log_k: k.ln(),
            stirling: if family.is_gamma() { stirling(k) } else { 0.0 },
        }
    }

    /// The log of the density or of a tail, and its first two derivatives in `z`.
    #[inline(always)]
    pub fn log(&self, part: Part, z: f64) -> [f64; 3] {
        match (self.family, part) {
            (Family::ExtremeValue, Part::Density) => {
                let hazard = z.exp();
                [z - hazard, 1.0 - hazard, -hazard]
            }
            (Family::ExtremeValue, Part::Survival) => [-z.exp(); 3],
            _ => self.log_of_any(part, z),
        }
    }

    fn log_of_any(&self, part: Part, z: f64) -> [f64; 3] {
        let upper = part == Part::Survival;
        let outward = if upper { z } else { -z };
        let (density, tail);
        match self.family {
            Family::ExtremeValue => {
                density = self.log(Part::Density, z);
                tail = match z < -36.0 {
                    true => z,
                    false => log_one_minus_exp(density[2]),
                };
            }
            Family::Normal => {
                density = [-(z * z + TAU.ln()) / 2.0, -z, -1.0];
                if part == Part::Density {
                    return density;
                }
                tail = log_normal_tail(outward, density[0]);
            }
            Family::Logistic => {
                let odds = (-z.abs()).exp();
                let rest = odds.ln_1p();
                let slope = -z.signum() * (1.0 - odds) / (1.0 + odds);
                let curvature = -2.0 * odds / (1.0 + odds).powi(2);
                density = [-z.abs() - 2.0 * rest, slope, curvature];
                tail = -outward.max(0.0) - rest;
            }
            Family::Gamma | Family::GammaByScale => {
                let by_scale = self.family == Family::GammaByScale;
                let log_ratio = z / self.k - if by_scale { self.log_k } else { 0.0 };
                let (ratio, excess) = (log_ratio.exp(), log_ratio.exp_m1());
                let front = self.k * (log_ratio - excess) + self.stirling;
                density = [front - self.log_k, -excess, -ratio / self.k];
                if part == Part::Density {
                    return density;
                }
                tail = if self.k < NEARLY_NORMAL {
                    log_tail(self.k, self.k * ratio, front, upper)
                } else {
                    // The first terms of Temme (1979).
                    let root = (2.0 * self.k * (excess - log_ratio))
                        .sqrt()
                        .copysign(excess);
                    let z = root + 1.0 / (3.0 * self.k.sqrt());
                    Self {
                        family: Family::Normal,
                        ..*self
                    }
                    .log(part, z)[0]
                };
            }
        }
        if part == Part::Density {
            return density;
        } else if density[0] == f64::NEG_INFINITY && tail == 0.0 {
            return [0.0; 3];
        }
        let slope = (density[0] - tail).exp() * if upper { -1.0 } else { 1.0 };
        [tail, slope, slope * (density[1] - slope)]
    }
}

impl Family {
    pub fn is_gamma(self) -> bool {
        matches!(self, Self::Gamma | Self::GammaByScale)
    }

    /// One over the distance in `y` within which the density changes much.
    pub fn steepness(self, k: f64) -> f64 {
        if self.is_gamma() {
            k.sqrt().max(1.0)
        } else {
            k
        }
    }
}

fn log_one_minus_exp(x: f64) -> f64 {
    match x > -0.7 {
        true => (-x.exp_m1()).ln(),
        false => (-x.exp()).ln_1p(),
    }
}

fn log_normal_tail(z: f64, log_density: f64) -> f64 {
    if z > 35.0 {
        // Laplace's continued fraction, where erfc is about to underflow.
        let rest = (1..=6).rev().fold(z, |rest, n| z + f64::from(n) / rest);
        return log_density - rest.ln();
    }
    let smaller = libm::erfc(z.abs() * FRAC_1_SQRT_2) / 2.0;
    match z > 0.0 {
        true => smaller.ln(),
        false => (-smaller).ln_1p(),
    }
}

/// A log-likelihood, and its derivatives in `a` and `k`.
#[derive(Clone, Copy, Default)]
pub struct Term {
    pub value: f64,
    pub a: f64,
    pub k: f64,
    pub aa: f64,
    pub ak: f64,
    pub kk: f64,
}

impl Term {
    #[inline(always)]
    pub fn add(&mut self, weight: f64, other: Self) {
        self.value += weight * other.value;
        self.a += weight * other.a;
        self.k += weight * other.k;
        self.aa += weight * other.aa;
        self.ak += weight * other.ak;
        self.kk += weight * other.kk;
    }

    /// The log of the difference between two chances, given the log of each.
    fn less(self, smaller: Self) -> Self {
        let gap = smaller.value - self.value;
        if gap < -700.0 {
            return self;
        }
        let odds = 1.0 / (-gap).exp_m1();
        let (a, k) = (self.a - smaller.a, self.k - smaller.k);
        let mut term = Self::default();
        term.add(1.0 + odds, self);
        term.add(-odds, smaller);
        let spread = odds * (1.0 + odds);
        Self {
            value: self.value + log_one_minus_exp(gap),
            aa: term.aa - spread * a * a,
            ak: term.ak - spread * a * k,
            kk: term.kk - spread * k * k,
            ..term
        }
    }
}

/// What rows add to the log-likelihood, at one value of `k`.
pub struct Terms {
    here: Standard,
    /// For a gamma, whose `z` has a distribution that depends on `k`, a step below and above.
    beside: Option<[Standard; 2]>,
}

impl Terms {
    pub fn new(family: Family, k: f64) -> Self {
        let beside = || [1.0 - STEP, 1.0 + STEP].map(|factor| Standard::new(family, k * factor));
        Self {
            here: Standard::new(family, k),
            beside: family.is_gamma().then(beside),
        }
    }

    #[inline(always)]
    pub fn part(&self, part: Part, y: f64, a: f64) -> Term {
        let z = self.here.k * y - a;
        let [value, slope, curvature] = self.here.log(part, z);
        let mut term = Term {
            value,
            a: -slope,
            k: y * slope,
            aa: curvature,
            ak: -y * curvature,
            kk: y * y * curvature,
        };
        if let Some(beside) = &self.beside {
            let [below, above] = beside.map(|standard| standard.log(part, z));
            let step = STEP * self.here.k;
            let cross = (above[1] - below[1]) / (2.0 * step);
            term.k += (above[0] - below[0]) / (2.0 * step);
            term.ak -= cross;
            term.kk += 2.0 * y * cross + (above[0] - 2.0 * value + below[0]) / (step * step);
        }
        term
    }

    /// A unit that failed in `(lower, upper]`, or at `lower` if the two are equal.
    #[inline(always)]
    pub fn row(&self, [lower, upper]: [f64; 2], a: f64) -> Term {
        if lower == upper {
            self.exact(lower, a)
        } else if upper < f64::INFINITY {
            self.interval(lower, upper, a)
        } else if lower > f64::NEG_INFINITY {
            self.part(Part::Survival, lower, a)
        } else {
            Term::default()
        }
    }

    #[inline(always)]
    fn exact(&self, y: f64, a: f64) -> Term {
        let (mut term, inverse) = (self.part(Part::Density, y, a), 1.0 / self.here.k);
        term.value += self.here.log_k;
        term.k += inverse;
        term.kk -= inverse * inverse;
        term
    }

    fn interval(&self, lower: f64, upper: f64, a: f64) -> Term {
        if lower == f64::NEG_INFINITY {
            return self.part(Part::Failed, upper, a);
        } else if self.here.family.steepness(self.here.k) * (upper - lower) < NARROW {
            let mut term = self.exact(lower.midpoint(upper), a);
            term.value += (upper - lower).ln();
            return term;
        }
        // The smaller tails have the more digits in their difference.
        let (part, larger, smaller) = match self.here.k * lower > a {
            true => (Part::Survival, lower, upper),
            false => (Part::Failed, upper, lower),
        };
        self.part(part, larger, a).less(self.part(part, smaller, a))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_match_differences_for_every_family_and_kind_of_row() {
        use Family::*;
        let (a, k, step, inf) = (0.3, 1.7, 1e-5, f64::INFINITY);
        for family in [ExtremeValue, Normal, Logistic, Gamma, GammaByScale] {
            for ends in [[0.5, 0.5], [0.5, inf], [-inf, 0.5], [-1.0, 0.1], [0.5, 0.9]] {
                let at = |a, k| Terms::new(family, k).row(ends, a);
                let (mut by_a, mut by_k) = (Term::default(), Term::default());
                for signed in [step, -step] {
                    by_a.add(0.5 / signed, at(a + signed, k));
                    by_k.add(0.5 / signed, at(a, k + signed));
                }
                let term = at(a, k);
                let found = [term.a, term.k, term.aa, term.ak, term.kk];
                let wanted = [by_a.value, by_k.value, by_a.a, by_a.k, by_k.k];
                for (found, wanted) in found.into_iter().zip(wanted) {
                    assert!((found - wanted).abs() < 1e-6, "{family:?} {ends:?}");
                }
            }
        }
    }
}
