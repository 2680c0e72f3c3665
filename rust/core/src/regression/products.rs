//! A weighted sum of outer products, which is most of the work in an information matrix.

use nalgebra::DMatrix;

const BLOCK: usize = 32;
const LANES: usize = 8;

/// Rows are set aside in blocks, by column, so that each entry of the sum is a short dot product.
pub struct Products {
    sum: DMatrix<f64>,
    columns: Vec<[f64; BLOCK]>,
    weights: [f64; BLOCK],
    filled: usize,
    nonzero: Vec<usize>,
}

impl Products {
    pub fn new(width: usize) -> Self {
        Self {
            sum: DMatrix::zeros(width, width),
            columns: vec![[0.0; BLOCK]; width],
            weights: [0.0; BLOCK],
            filled: 0,
            nonzero: Vec::new(),
        }
    }

    #[inline]
    pub fn add(&mut self, row: &[f64], weight: f64) {
        let place = self.filled % BLOCK;
        for (column, &value) in self.columns.iter_mut().zip(row) {
            column[place] = value;
        }
        self.weights[place] = weight;
        self.filled += 1;
        if self.filled == BLOCK {
            self.flush();
        }
    }

    /// The same for a row that is mostly zeros, as that of a term with many levels is.
    pub fn add_sparse(&mut self, row: &[f64], weight: f64) {
        self.nonzero.clear();
        for a in (0..row.len()).filter(|&a| row[a] != 0.0) {
            self.nonzero.push(a);
            for &b in &self.nonzero {
                self.sum[(b, a)] += weight * row[a] * row[b];
            }
        }
    }

    fn flush(&mut self) {
        for (a, column) in self.columns.iter().enumerate() {
            let weighted: [f64; BLOCK] = std::array::from_fn(|i| column[i] * self.weights[i]);
            for (b, other) in self.columns[..=a].iter().enumerate() {
                // Separate sums, which the compiler may keep in vector registers.
                let mut lanes = [0.0; LANES];
                for (u, v) in weighted.chunks_exact(LANES).zip(other.chunks_exact(LANES)) {
                    for lane in 0..LANES {
                        lanes[lane] += u[lane] * v[lane];
                    }
                }
                let half = |i: usize| (lanes[i] + lanes[i + 2]) + (lanes[i + 4] + lanes[i + 6]);
                self.sum[(b, a)] += half(0) + half(1);
            }
        }
        (self.weights, self.filled) = ([0.0; BLOCK], 0);
    }

    pub fn total(mut self) -> DMatrix<f64> {
        self.flush();
        self.sum.fill_lower_triangle_with_upper_triangle();
        self.sum
    }
}
