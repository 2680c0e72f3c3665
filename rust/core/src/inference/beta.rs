//! Points of the beta distribution, for shapes of any size.

use crate::distributions::gamma::stirling;

/// With both shapes above this, the expansion is within 1e-4 standard deviations of the point.
const LARGE: f64 = 2000.0;

/// A chance of error, and the normal point that has it below.
#[derive(Clone, Copy)]
pub struct Tail {
    pub chance: f64,
    pub normal: f64,
}

/// A shape of 0 puts all the mass on an end: at 0 for `a`, and otherwise at 1 for `b`.
#[derive(Clone, Copy, PartialEq)]
pub struct Beta {
    pub a: f64,
    pub b: f64,
}

impl Beta {
    /// The point that has the chance `tail` below it, or above it if `upper`.
    #[inline]
    pub fn point(self, tail: Tail, upper: bool) -> f64 {
        if self.a.min(self.b) > LARGE && self.a > 0.0 {
            let (ratio, log_factor) =
                self.expansion(if upper { -tail.normal } else { tail.normal });
            1.0 / (1.0 + (-log_factor).exp() / ratio)
        } else if !(self.a > 0.0 && self.b > 0.0) {
            f64::from(self.a > 0.0)
        } else if upper {
            logistic(-self.mirrored().log_odds(tail))
        } else {
            logistic(self.log_odds(tail))
        }
    }

    /// Whether `point` is at most `level`, which takes less work than finding it.
    pub fn point_is_within(self, level: f64, tail: Tail, upper: bool) -> bool {
        let small = self.a > 0.0 && self.b > 0.0 && self.a.min(self.b) <= LARGE;
        if !small || level <= 0.0 || level >= 1.0 {
            return self.point(tail, upper) <= level;
        }
        let odds = (level / (1.0 - level)).ln();
        match upper {
            true => self.mirrored().log_below(-odds).0 <= tail.chance.ln(),
            false => self.log_below(odds).0 >= tail.chance.ln(),
        }
    }

    fn mirrored(self) -> Self {
        Self {
            a: self.b,
            b: self.a,
        }
    }

    /// Cornish-Fisher for the odds, as a ratio and the log of a factor on it. The cumulants of the
    /// log odds are differences of polygamma functions.
    #[inline]
    fn expansion(self, z: f64) -> (f64, f64) {
        let (u, v) = (1.0 / (self.a - 0.5), 1.0 / (self.b - 0.5));
        let (per_variance, cube) = (1.0 / (u + v), z * z * z);
        let higher = (u * u - u * v + v * v) * (cube - 3.0 * z) / 12.0
            - (v - u).powi(2) * (2.0 * cube - 5.0 * z) / 36.0;
        let shift = (v - u) * (z * z - 1.0) / 6.0 + (u * u - v * v) / 24.0;
        (v / u, shift + (u + v).sqrt() * (z + higher * per_variance))
    }

    /// The log odds of the lower point, by Newton's method, in which the log chance is concave.
    fn log_odds(self, tail: Tail) -> f64 {
        let mut odds = self.a.ln() - self.b.ln();
        if self.a.min(self.b) > 2.0 + tail.normal.powi(2) / 2.0 {
            let (ratio, log_factor) = self.expansion(tail.normal);
            odds = ratio.ln() + log_factor;
        }
        for _ in 0..200 {
            let (below, density) = self.log_below(odds);
            let step = (tail.chance.ln() - below) * (below - density).exp();
            if !step.is_finite() {
                break;
            }
            odds += step.min(2.0 + odds.abs());
            if step.abs() < 1e-8 * (1.0 / self.a + 1.0 / self.b).sqrt() {
                break;
            }
        }
        odds
    }

    /// The logs of the chance below these log odds, and of their density.
    fn log_below(self, odds: f64) -> (f64, f64) {
        let Self { a, b } = self;
        let rest = (-odds.abs()).exp().ln_1p();
        let (log_x, log_y) = (odds.min(0.0) - rest, (-odds).min(0.0) - rest);
        let density = a * (log_x + (b / a).ln_1p()) + b * (log_y + (a / b).ln_1p());
        let density = density + stirling(a) + stirling(b) - stirling(a + b);
        let (x, y) = (log_x.exp(), log_y.exp());
        let below = match x * (b + 1.0) < y * (a + 1.0) {
            true => density - self.fraction(x, y).ln(),
            false => (-density.exp() / self.mirrored().fraction(y, x)).ln_1p(),
        };
        (below, density)
    }

    /// The continued fraction of DiDonato and Morris (1992), by Lentz's method. `y` is `1 - x`.
    fn fraction(self, x: f64, y: f64) -> f64 {
        let Self { a, b } = self;
        let gap = a * y - b * x + 1.0;
        let mut value = gap * (a / (a + 1.0));
        let (mut c, mut d) = (value, 0.0);
        for m in (1..10_000).map(f64::from) {
            let (inverse, product) = (1.0 / (a + 2.0 * m - 1.0), m * (b - m) * x);
            let above = (a + m - 1.0) * inverse * ((a + b + m - 1.0) * x * inverse) * product;
            let beside =
                m + product * inverse + (a + m) / (a + 2.0 * m + 1.0) * (gap + m * (2.0 - x));
            (c, d) = (beside + above / c, 1.0 / (beside + above * d));
            value *= c * d;
            if (c * d - 1.0).abs() < 1e-15 || value.is_nan() {
                break;
            }
        }
        value
    }
}

fn logistic(odds: f64) -> f64 {
    1.0 / (1.0 + (-odds).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_a_shape_of_one_the_point_is_a_root() {
        let tail = Tail {
            chance: 0.05,
            normal: -1.644_853_626_951_472_2,
        };
        for a in [0.01, 1.0, 59.0, 1e12] {
            let beta = Beta { a, b: 1.0 };
            assert!(
                (beta.point(tail, false) / 0.05_f64.powf(1.0 / a) - 1.0).abs() < 1e-11,
                "{a}"
            );
            assert!(
                (beta.point(tail, true) / 0.95_f64.powf(1.0 / a) - 1.0).abs() < 1e-11,
                "{a}"
            );
        }
    }
}
