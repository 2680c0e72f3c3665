//! The logarithms of the incomplete gamma functions, which stay finite far into both tails.

use std::f64::consts::TAU;

/// `k log k - k - log Γ(k)`, by Stirling's series where its terms would cancel.
pub fn stirling(k: f64) -> f64 {
    if k < 50.0 {
        return k * k.ln() - k - libm::lgamma(k);
    }
    let square = k.powi(-2);
    (k / TAU).ln() / 2.0 - (1.0 / 12.0 - (1.0 / 360.0 - square / 1260.0) * square) / k
}

/// The log of the upper or lower tail at `x`, given `log(x^k exp(-x) / Γ(k))` as `front`.
pub fn log_tail(k: f64, x: f64, front: f64, upper: bool) -> f64 {
    let direct_is_upper = x > k + 1.0;
    let direct = match direct_is_upper {
        true => front + continued_fraction(k, x).ln(),
        false => front + series(k, x).ln(),
    };
    match upper == direct_is_upper {
        true => direct,
        false => (-direct.exp()).ln_1p(),
    }
}

fn series(k: f64, x: f64) -> f64 {
    let (mut term, mut sum, mut divisor) = (1.0, 1.0, k);
    while term > 1e-17 * sum {
        divisor += 1.0;
        term *= x / divisor;
        sum += term;
    }
    sum / k
}

/// Legendre's fraction, by Lentz's method.
fn continued_fraction(k: f64, x: f64) -> f64 {
    let mut b = x + 1.0 - k;
    let (mut c, mut d) = (f64::INFINITY, 1.0 / b);
    let (mut value, mut change, mut step) = (d, 2.0_f64, 0.0);
    while (change - 1.0).abs() > 4e-16 && step < 1e6 {
        step += 1.0;
        let a = step * (k - step);
        b += 2.0;
        (c, d) = (b + a / c, 1.0 / (b + a * d));
        change = c * d;
        value *= change;
    }
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shape_of_two_has_the_tail_of_two_exponentials() {
        for x in [0.01_f64, 2.9, 3.1, 900.0] {
            let found = log_tail(2.0, x, 2.0 * x.ln() - x, true);
            assert!((found / (x.ln_1p() - x) - 1.0).abs() < 1e-12, "{x}");
        }
    }
}
