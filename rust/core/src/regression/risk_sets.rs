//! Sums over the rows at risk at each age, with no subtraction and no overflow.
//!
//! The usual running sum takes a row out again at its entry, which loses every digit when hazards
//! differ greatly. Here a row's ages are cut in two at an anchor that many rows share, and each
//! half joins a running sum that only grows on its way towards that anchor.

use std::ops::Range;

use crate::error::Result;
use crate::memory::with_capacity;

/// Scales are multiples of this, so that on ordinary data they are all 0.
const SCALE_STEP: f64 = 200.0;

/// The number `value * exp(scale)`.
#[derive(Clone, Copy, Debug)]
pub struct Scaled {
    pub value: f64,
    pub scale: f64,
}

impl Scaled {
    pub const ZERO: Self = Self {
        value: 0.0,
        scale: f64::NEG_INFINITY,
    };

    /// `factor * exp(power)`.
    #[inline]
    pub fn exp(power: f64, factor: f64) -> Self {
        let scale = match power.abs() < SCALE_STEP / 2.0 {
            true => 0.0,
            false => (power / SCALE_STEP).round() * SCALE_STEP,
        };
        let value = factor * (power - scale).exp();
        Self { value, scale }
    }

    /// What turns a value on this scale into one on `scale`.
    #[inline]
    pub fn factor_to(self, scale: f64) -> f64 {
        if self.scale == scale {
            1.0
        } else if self.scale == f64::NEG_INFINITY {
            0.0
        } else {
            (self.scale - scale).exp()
        }
    }

    /// Adds `other`, and adds `weight * more` on its scale to `sums`, which are on this one's.
    #[inline]
    pub fn add(&mut self, sums: &mut [f64], other: Self, weight: f64, more: &[f64]) {
        let scale = self.scale.max(other.scale);
        let (own, theirs) = (self.factor_to(scale), other.factor_to(scale));
        for (sum, value) in sums.iter_mut().zip(more) {
            *sum = *sum * own + weight * theirs * value;
        }
        let value = self.value * own + other.value * theirs;
        *self = Self { value, scale };
    }
}

/// The half of a row's ages that lies on one side of its anchor.
struct Piece {
    row: u32,
    length: u32,
    /// The age next to the anchor.
    near: u32,
    earlier: bool,
}

impl Piece {
    fn age(&self, distance: u32) -> usize {
        match self.earlier {
            true => (self.near - distance) as usize,
            false => (self.near + distance) as usize,
        }
    }
}

pub struct RiskSets {
    pieces: Vec<Piece>,
    /// The runs of pieces that share a running sum, each from its shortest to its longest.
    sweeps: Vec<Range<usize>>,
}

impl RiskSets {
    /// `spans` are the ages at which each row is at risk. Unless entry is `delayed`, they start
    /// with their stratum, whose first age then serves as the anchor.
    pub fn new(spans: impl ExactSizeIterator<Item = Range<u32>>, delayed: bool) -> Result<Self> {
        let mut pieces = with_capacity(spans.len() << u8::from(delayed))?;
        for (row, span) in (0..).zip(spans).filter(|(_, span)| !span.is_empty()) {
            let last = span.end - 1;
            // The roundest number in the span, so that an age is in few sweeps: two for each bit.
            let anchor = match (span.start ^ last).checked_ilog2() {
                Some(bit) if delayed => last >> bit << bit,
                _ => span.start,
            };
            let mut push = |near, length, earlier| {
                pieces.push(Piece {
                    row,
                    length,
                    near,
                    earlier,
                });
            };
            push(anchor, span.end - anchor, false);
            if anchor > span.start {
                push(anchor - 1, anchor - span.start, true);
            }
        }
        pieces.sort_by_key(|piece| (piece.earlier, piece.near, piece.length));
        let mut end = 0;
        let runs = pieces.chunk_by(|a, b| (a.earlier, a.near) == (b.earlier, b.near));
        let sweeps = Vec::from_iter(runs.map(|run| {
            end += run.len();
            end - run.len()..end
        }));
        Ok(Self { pieces, sweeps })
    }

    /// For each age, the `totals` of the rows' `risks`, and the `sums` of their rows of `x` with
    /// those weights.
    pub fn sum(&self, risks: &[Scaled], x: &[f64], totals: &mut [Scaled], sums: &mut [f64]) {
        let width = x.len() / risks.len().max(1);
        let mut running = vec![0.0; width];
        totals.fill(Scaled::ZERO);
        for sweep in &self.sweeps {
            let run = &self.pieces[sweep.clone()];
            let longest = &run[run.len() - 1];
            let (mut total, mut waiting) = (Scaled::ZERO, run.iter().rev().peekable());
            for distance in (0..longest.length).rev() {
                while let Some(piece) = waiting.next_if(|piece| piece.length > distance) {
                    let row = piece.row as usize;
                    let own = &x[row * width..][..width];
                    total.add(&mut running, risks[row], risks[row].value, own);
                }
                let age = longest.age(distance);
                totals[age].add(&mut sums[age * width..][..width], total, 1.0, &running);
            }
        }
    }

    /// Adds to each row's `expected` failures its risk times the `hazards` at its ages.
    pub fn expect(&self, risks: &[Scaled], hazards: &[Scaled], expected: &mut [f64]) {
        for sweep in &self.sweeps {
            let (mut total, mut distance) = (Scaled::ZERO, 0);
            for piece in &self.pieces[sweep.clone()] {
                while distance < piece.length {
                    total.add(&mut [], hazards[piece.age(distance)], 0.0, &[]);
                    distance += 1;
                }
                let risk = risks[piece.row as usize];
                expected[piece.row as usize] +=
                    risk.value * total.value * total.factor_to(-risk.scale);
            }
        }
    }
}
