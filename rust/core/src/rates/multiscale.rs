//! The extremes of the sums of unit exponentials over a family of intervals, by simulation.

use rand::SeedableRng;
use rand_distr::{Distribution, Gamma};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::error::{Error, Result};

/// The intervals of one length, as pairs of knots.
pub type Scale = Vec<(usize, usize)>;

/// For each sample and each scale in turn, the least and the greatest sum.
///
/// `shapes` are the numbers of exponentials between neighbouring knots. The stream is always the
/// same: this works out a fixed distribution, and is no part of a user's resampling.
pub fn extremes(shapes: &[f64], scales: &[Scale], samples: usize) -> Result<Vec<f64>> {
    let laws: std::result::Result<Vec<_>, _> =
        shapes.iter().map(|&shape| Gamma::new(shape, 1.0)).collect();
    let laws = laws.map_err(|error| Error::Input(error.to_string()))?;
    if (scales.iter().flatten()).any(|&(first, last)| first.max(last) > shapes.len()) {
        return Err(Error::Input("there is no such knot".into()));
    }
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut reached = vec![0.0; shapes.len() + 1];
    let mut found = Vec::with_capacity(2 * samples * scales.len());
    for _ in 0..samples {
        let mut total = 0.0;
        for (knot, law) in reached[1..].iter_mut().zip(&laws) {
            total += law.sample(&mut rng);
            *knot = total;
        }
        for scale in scales {
            let (mut least, mut greatest) = (f64::INFINITY, 0.0);
            for &(first, last) in scale {
                let sum = reached[last] - reached[first];
                least = if sum < least { sum } else { least };
                greatest = if sum > greatest { sum } else { greatest };
            }
            found.extend([least, greatest]);
        }
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extremes_of_two_exponentials_have_their_known_means() {
        let found = extremes(&[1.0, 1.0], &[vec![(0, 1), (1, 2)]], 40_000).unwrap();
        let mean = |side: usize| found.iter().skip(side).step_by(2).sum::<f64>() / 40_000.0;
        assert!((mean(0) - 0.5).abs() < 0.01 && (mean(1) - 1.5).abs() < 0.02);
    }
}
