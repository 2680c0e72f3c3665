//! The terms that tied failures add to the partial likelihood.

/// Efron's terms are summed in blocks whose length is at most their place over this.
const BLOCKS: f64 = 32.0;

/// Sums over the failures at one age. Each sees the risk `r = rest + f * failing`, where `f` is the
/// fraction of the failing units that count as still at risk.
#[derive(Debug, Default)]
pub struct Ties {
    /// Of `ln r`.
    pub log: f64,
    /// Of `1 / r` and `f / r`.
    pub first: [f64; 2],
    /// Of `1 / r²`, `f / r²` and `f² / r²`.
    pub second: [f64; 3],
}

impl Ties {
    /// `rest` and `failing` are the shares of the whole risk that survive and fail. Breslow's rule
    /// has `f = 1` throughout, and Efron's `f = l / failures` for each whole `l` from 1.
    pub fn new(failures: f64, rest: f64, failing: f64, efron: bool) -> Self {
        if !efron || failures <= 1.0 {
            let (first, second) = ([failures; 2], [failures; 3]);
            return Self {
                log: 0.0,
                first,
                second,
            };
        }
        let mut sums = Self::default();
        let mut add = |place: f64, weight: f64| {
            let f = place / failures;
            let r = rest + f * failing;
            sums.log += weight * r.ln();
            sums.first[0] += weight / r;
            sums.first[1] += weight / r * f;
            for (sum, power) in sums.second.iter_mut().zip([1.0, f, f * f]) {
                *sum += weight / (r * r) * power;
            }
        };
        let mut done = 0.0;
        while done < failures {
            let length = (done / BLOCKS).floor().min(failures - done);
            if length < 4.0 {
                done += 1.0;
                add(done, 1.0);
                continue;
            }
            // Gauss's three-point rule for a sum, so that a count of 1e9 takes 1,700 terms.
            let (middle, square) = (done + (length + 1.0) / 2.0, length * length);
            let offset = ((3.0 * square - 7.0) / 20.0).sqrt();
            let outer = length * (square - 1.0) / (24.0 * offset * offset);
            add(middle - offset, outer);
            add(middle, length - 2.0 * outer);
            add(middle + offset, outer);
            done += length;
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_give_the_sum_of_every_term() {
        for rest in [0.0, 0.3] {
            let risks = || (1..=50_000).map(|l| rest + f64::from(l) / 5e4 * (1.0 - rest));
            let sums = Ties::new(5e4, rest, 1.0 - rest, true);
            let log: f64 = risks().map(f64::ln).sum();
            let second: f64 = risks().map(|r| r.powi(-2)).sum();
            assert!((sums.log / log - 1.0).abs() < 1e-12);
            assert!((sums.second[0] / second - 1.0).abs() < 1e-12);
        }
    }
}
