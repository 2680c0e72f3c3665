//! Rows of every kind on the scale of `y`, and their log-likelihood.

use nalgebra::{DMatrix, DVector};

use super::family::{Family, Part, Term, Terms};
use crate::error::{Result, same_length};
use crate::memory;
use crate::parallel::{map_on_threads, threads_for};

pub type Vector = DVector<f64>;
pub type Matrix = DMatrix<f64>;
/// The place of `k` among the parameters.
pub const K: usize = 1;
/// Rows are summed in parts of this length whatever the threads, so that rounding is the same.
pub const PART: usize = 1 << 15;

/// Units that failed in `(lower, upper]`, as the caller holds them.
#[derive(Clone, Copy, Default)]
pub struct Rows<'a> {
    /// 0 for a unit that had failed when first seen, and `upper` for a failure at a known age.
    pub lower: &'a [f64],
    /// Infinite for a unit that did not fail.
    pub upper: &'a [f64],
    pub entry: Option<&'a [f64]>,
    pub count: Option<&'a [f64]>,
    /// A row after another, each of `width` values. The intercept is not among them.
    pub covariates: &'a [f64],
    pub width: usize,
}

#[derive(Default)]
pub struct Sample {
    /// An end that is missing is infinite.
    pub ends: Vec<[f64; 2]>,
    pub entry: Option<Vec<f64>>,
    pub count: Option<Vec<f64>>,
    pub covariates: Vec<f64>,
    pub width: usize,
}

/// The log-likelihood at `theta`, its gradient, and the observed information.
#[derive(Clone)]
pub struct Point {
    pub theta: Vector,
    pub value: f64,
    pub gradient: Vector,
    pub information: Matrix,
}

impl Sample {
    /// On the log scale a failure at age 0 says nothing, and the caller must account for it.
    pub fn new(rows: Rows, logged: bool, centre: f64) -> Result<Self> {
        let size = rows.lower.len();
        let lengths =
            [Some(rows.upper), rows.entry, rows.count].map(|c| c.map_or(size, <[_]>::len));
        same_length(&[size, lengths[0], lengths[1], lengths[2]])?;
        same_length(&[size * rows.width, rows.covariates.len()])?;
        let y = |age: f64| (if logged { age.ln() } else { age }) - centre;
        let from = |age: f64| if age > 0.0 { y(age) } else { f64::NEG_INFINITY };
        let ends_of = |row: usize| {
            let (lower, upper) = (rows.lower[row], rows.upper[row]);
            if upper == f64::INFINITY {
                [y(lower), upper]
            } else if logged && upper == 0.0 {
                [f64::NEG_INFINITY, f64::INFINITY]
            } else if lower == upper {
                [y(lower); 2]
            } else {
                [
                    from(lower.max(rows.entry.map_or(0.0, |e| e[row]))),
                    y(upper),
                ]
            }
        };
        let mut ends = memory::collected(std::iter::repeat_n([0.0; 2], size))?;
        let parts = ends.chunks_mut(PART).enumerate();
        map_on_threads(threads_for(size), parts, |(part, ends)| {
            for (row, own) in (part * PART..).zip(ends) {
                *own = ends_of(row);
            }
        });
        let entry = rows.entry.filter(|ages| ages.iter().any(|&age| age > 0.0));
        Ok(Self {
            ends,
            entry: entry.map(|ages| ages.iter().map(|&age| from(age)).collect()),
            count: rows.count.map(<[_]>::to_vec),
            covariates: rows.covariates.to_vec(),
            width: rows.width,
        })
    }

    #[inline]
    pub fn weight(&self, row: usize) -> f64 {
        self.count.as_ref().map_or(1.0, |count| count[row])
    }

    #[inline]
    pub fn covariates(&self, row: usize) -> &[f64] {
        &self.covariates[row * self.width..][..self.width]
    }

    /// What one unit of a row adds.
    #[inline(always)]
    pub fn term(&self, row: usize, terms: &Terms, theta: &[f64]) -> Term {
        let slopes = self.covariates(row).iter().zip(&theta[2..]);
        let a = slopes.fold(theta[0], |a, (x, slope)| a + x * slope);
        let mut term = terms.row(self.ends[row], a);
        if let Some(entry) = &self.entry
            && entry[row] > f64::NEG_INFINITY
        {
            term.add(-1.0, terms.part(Part::Survival, entry[row], a));
        }
        term
    }

    pub fn evaluate(&self, family: Family, theta: Vector) -> Point {
        let size = self.ends.len();
        let part = |first: usize| self.sum(first..size.min(first + PART), family, theta.clone());
        if size <= PART {
            return self.sum(0..size, family, theta);
        }
        let parts = map_on_threads(threads_for(size), (0..size).step_by(PART), part);
        let add = |mut sum: Point, part: Point| {
            sum.value += part.value;
            sum.gradient += part.gradient;
            sum.information += part.information;
            sum
        };
        parts.into_iter().reduce(add).expect("there are rows")
    }

    fn sum(&self, rows: std::ops::Range<usize>, family: Family, theta: Vector) -> Point {
        let (terms, size) = (Terms::new(family, theta[K]), theta.len());
        let (mut gradient, mut information) = (Vector::zeros(size), Matrix::zeros(size, size));
        let mut total = Term::default();
        for row in rows {
            let (term, weight) = (self.term(row, &terms, theta.as_slice()), self.weight(row));
            total.add(weight, term);
            if self.width == 0 {
                continue;
            }
            let own = self.covariates(row);
            for (i, x) in (2..).zip(own) {
                gradient[i] += weight * x * term.a;
                information[(0, i)] -= weight * x * term.aa;
                information[(K, i)] -= weight * x * term.ak;
                for (j, other) in (2..=i).zip(own) {
                    information[(j, i)] -= weight * x * other * term.aa;
                }
            }
        }
        (gradient[0], gradient[K]) = (total.a, total.k);
        information[(0, 0)] = -total.aa;
        information[(0, K)] = -total.ak;
        information[(K, K)] = -total.kk;
        information.fill_lower_triangle_with_upper_triangle();
        Point {
            theta,
            value: total.value,
            gradient,
            information,
        }
    }
}
