//! Drawing from a step curve by Walker's alias method, which takes one lookup and no branch.

use rand::RngCore;

use crate::resampling::Stream;

/// Draws the step at which a falling curve is passed, or their count for what is left at the end.
pub struct Sampler {
    /// For each outcome: the share of its column that it keeps, out of 2³², and who has the rest.
    columns: Vec<(u32, u32)>,
}

impl Sampler {
    pub fn new(curve: &[f64]) -> Self {
        let count = curve.len() + 1;
        let (before, after) = ([1.0].iter().chain(curve), curve.iter().chain(&[0.0]));
        let mut height: Vec<f64> = before
            .zip(after)
            .map(|(a, b)| (a - b) * count as f64)
            .collect();
        let (mut short, mut tall): (Vec<_>, Vec<_>) = (0..count).partition(|&i| height[i] < 1.0);
        let mut columns: Vec<_> = (0..count as u32).map(|own| (u32::MAX, own)).collect();
        while let (Some(taker), Some(&giver)) = (short.pop(), tall.last()) {
            columns[taker] = ((height[taker] * 2f64.powi(32)) as u32, giver as u32);
            height[giver] -= 1.0 - height[taker];
            if height[giver] < 1.0 {
                short.extend(tall.pop());
            }
        }
        Self { columns }
    }

    #[inline]
    pub fn draw(&self, stream: &mut Stream) -> u32 {
        // The whole part of this product picks the column, and its fraction the height.
        let point = u128::from(stream.next_u64()) * self.columns.len() as u128;
        let (column, height) = ((point >> 64) as u32, (point >> 32) as u32);
        let (kept, other) = self.columns[column as usize];
        std::hint::select_unpredictable(height < kept, column, other)
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn steps_are_drawn_in_proportion_to_their_size() {
        let (sampler, mut stream) = (
            Sampler::new(&[0.9, 0.9, 0.3, 0.25]),
            Stream::seed_from_u64(1),
        );
        let mut shares = [0.0_f64; 5];
        (0..100_000).for_each(|_| shares[sampler.draw(&mut stream) as usize] += 1e-5);
        for (share, expected) in shares.iter().zip([0.1, 0.0, 0.6, 0.05, 0.25]) {
            assert!((share - expected).abs() <= 0.015 * f64::sqrt(expected));
        }
    }
}
