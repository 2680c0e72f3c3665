//! Points of the beta distribution, for shapes of any size.

use crate::distributions::gamma::stirling;

/// With both shapes above this, the expansion is within 1e-4 standard deviations of the point,
/// for any tail of 1e-9 or more. Its error falls as the smaller shape to the power 1.5.
const LARGE: f64 = 3000.0;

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

/// A beta distribution by its mean, 1 less that, and its variance over its mean squared.
#[derive(Clone, Copy, PartialEq)]
pub struct Moments {
    pub mean: f64,
    pub rest: f64,
    pub scatter: f64,
}

impl Moments {
    /// The constant 1.
    pub const ONE: Self = Self {
        mean: 1.0,
        rest: 0.0,
        scatter: 0.0,
    };

    /// The moments of the product with an independent Beta(a, b). `b` may be 0.
    #[inline]
    pub fn times(self, a: f64, b: f64) -> Self {
        let (kept, own) = (a / (a + b), b / (a * (a + b + 1.0)));
        Self {
            mean: self.mean * kept,
            // This is `b / (a + b)` of the mean, without a third division.
            rest: self.rest + self.mean * (kept * own * (a + b + 1.0)),
            scatter: self.scatter * (1.0 + own) + own,
        }
    }

    fn shapes(self) -> Beta {
        if self.scatter == 0.0 {
            return Beta { a: 1.0, b: 0.0 };
        }
        let a = self.rest / self.scatter - self.mean;
        Beta {
            a,
            b: (a * self.rest / self.mean).min(1e100),
        }
    }

    /// Whether both shapes are above `LARGE`.
    #[inline]
    fn is_large(self) -> bool {
        let a_by_scatter = self.rest - self.mean * self.scatter;
        let least = LARGE * self.scatter;
        (least > 0.0) & (a_by_scatter > least) & (a_by_scatter * self.rest > least * self.mean)
    }

    /// As `Beta::point`.
    pub fn point(self, tail: Tail, upper: bool) -> f64 {
        match self.is_large() {
            true => self.large_point(if upper { -tail.normal } else { tail.normal }),
            false => self.shapes().exact_point(tail, upper),
        }
    }

    /// Whether `point` is at most `level`, which takes less work than finding it.
    pub fn point_is_within(self, level: f64, tail: Tail, upper: bool) -> bool {
        let beta = self.shapes();
        if self.is_large() || !(beta.a > 0.0 && beta.b > 0.0) || level <= 0.0 || level >= 1.0 {
            return self.point(tail, upper) <= level;
        }
        let odds = (level / (1.0 - level)).ln();
        if let Some((near, error)) =
            beta.near_log_odds(if upper { -tail.normal } else { tail.normal })
            && (near - odds).abs() > error
        {
            return near < odds;
        }
        match upper {
            true => beta.mirrored().log_below(-odds).0 <= tail.chance.ln(),
            false => beta.log_below(odds).0 >= tail.chance.ln(),
        }
    }

    /// Cornish-Fisher, to the kurtosis, at the normal point `z`; NaN unless the shapes are large.
    #[inline(always)]
    pub fn large_point(self, z: f64) -> f64 {
        let Self {
            mean,
            rest,
            scatter,
        } = self;
        // The skewness is twice `lean * small` over the root of `scatter`.
        let (lean, small) = (rest - mean, scatter / (rest + mean * scatter));
        let (cube, per_rest) = (z * z * z, 1.0 / rest);
        let second =
            lean * lean * per_rest * ((cube - 7.0 * z) / 36.0) - mean * ((cube - 3.0 * z) / 4.0);
        let skew = lean * small * ((z * z - 1.0) / 3.0);
        let point = mean + mean * (scatter.sqrt() * (z + small * second) + skew);
        if self.is_large() { point } else { f64::NAN }
    }
}

impl Beta {
    /// The point that has the chance `tail` below it, or above it if `upper`.
    pub fn point(self, tail: Tail, upper: bool) -> f64 {
        match self.a > LARGE && self.b > LARGE {
            true => Moments::ONE.times(self.a, self.b).point(tail, upper),
            false => self.exact_point(tail, upper),
        }
    }

    fn exact_point(self, tail: Tail, upper: bool) -> f64 {
        if !(self.a > 0.0 && self.b > 0.0) {
            f64::from(self.a > 0.0)
        } else if upper {
            logistic(-self.mirrored().log_odds(tail))
        } else {
            logistic(self.log_odds(tail))
        }
    }

    fn mirrored(self) -> Self {
        Self {
            a: self.b,
            b: self.a,
        }
    }

    /// The log odds at the normal point `z` by Cornish-Fisher, and five times the most that they
    /// are wrong by, unless a shape is too small. Their cumulants are differences of polygammas.
    fn near_log_odds(self, z: f64) -> Option<(f64, f64)> {
        let (u, v) = (1.0 / (self.a - 0.5), 1.0 / (self.b - 0.5));
        let cube = z * z * z;
        let higher = (u * u - u * v + v * v) * (cube - 3.0 * z) / 12.0
            - (v - u).powi(2) * (2.0 * cube - 5.0 * z) / 36.0;
        let shift = (v - u) * ((z * z - 1.0) / 6.0 - (u + v) / 24.0);
        let odds = (v / u).ln() + shift + (z * (u + v) + higher) / (u + v).sqrt();
        let error = 0.1 * (2.0 + cube * z) * (u + v).powi(2);
        (self.a.min(self.b) > 2.0 + z * z / 2.0).then_some((odds, error))
    }

    /// The log odds of the lower point, by Newton's method, in which the log chance is concave.
    fn log_odds(self, tail: Tail) -> f64 {
        let near = self.near_log_odds(tail.normal);
        let mut odds = near.map_or_else(|| self.a.ln() - self.b.ln(), |near| near.0);
        let spread = (1.0 / self.a + 1.0 / self.b).sqrt();
        for _ in 0..200 {
            let (below, density) = self.log_below(odds);
            let slope = (density - below).exp();
            let step = (tail.chance.ln() - below) / slope;
            if !step.is_finite() {
                break;
            }
            if step.abs() < 1e-4 * spread.min(1.0) {
                // Halley's correction leaves an error of the step's cube.
                let bend = self.a * logistic(-odds) - self.b * logistic(odds) - slope;
                return odds + step * (1.0 - bend * step / 2.0);
            }
            odds += step.min(2.0 + odds.abs());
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
    fn the_expansion_meets_the_exact_point_at_the_least_large_shape() {
        for (chance, normal) in [
            (0.025, -1.959_963_984_540_054),
            (1e-9, -5.997_807_015_007_687),
        ] {
            for other in (0..32).map(|step| (LARGE + 1.0) * 1.5_f64.powi(step)) {
                for (a, b) in [(LARGE + 1.0, other), (other, LARGE + 1.0)] {
                    let (beta, tail) = (Beta { a, b }, Tail { chance, normal });
                    let spread = (a * b / (a + b + 1.0)).sqrt() / (a + b);
                    for upper in [false, true] {
                        let error = beta.point(tail, upper) - beta.exact_point(tail, upper);
                        assert!(error.abs() < 1e-4 * spread, "{a} {b} {chance}");
                    }
                }
            }
        }
    }

    #[test]
    fn the_near_log_odds_are_well_within_their_stated_error() {
        let shapes = || (0..160).map(|step| 2.01 * 1.1_f64.powi(step));
        for normal in (-83..=50).map(|tenths| f64::from(tenths) / 10.0) {
            let chance = libm::erfc(-normal / std::f64::consts::SQRT_2) / 2.0;
            for (a, b) in shapes().flat_map(|a| shapes().step_by(7).map(move |b| (a, b))) {
                for beta in [Beta { a, b }, Beta { a: b, b: a }] {
                    if let Some((near, error)) =
                        beta.near_log_odds(normal).filter(|_| a.min(b) <= LARGE)
                    {
                        let exact = beta.log_odds(Tail { chance, normal });
                        assert!((near - exact).abs() < error / 4.0, "{a} {b} {normal}");
                    }
                }
            }
        }
    }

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
