//! Reading step functions, given as ascending ages.

use crate::data::risk_table::TIE;
use crate::parallel::{map_on_threads, threads_for};

/// Ages are handed to the threads this many at a time.
const PART: usize = 1 << 18;

/// Finds many ages in `time`, quickly if each is near the one before.
pub struct Finder<'a> {
    time: &'a [f64],
    row: usize,
}

impl<'a> Finder<'a> {
    pub fn new(time: &'a [f64]) -> Self {
        Self { time, row: 0 }
    }

    /// How many of the ages are at or before `t`, counting ties.
    #[inline]
    pub fn through(&mut self, t: f64) -> usize {
        let last = t * (1.0 + TIE);
        self.count(|age| age <= last || last.is_nan())
    }

    /// How many of the ages are before `t`, and not tied with it.
    #[inline]
    pub fn before(&mut self, t: f64) -> usize {
        let first = t * (1.0 - TIE);
        self.count(|age| age < first || first.is_nan())
    }

    #[inline]
    fn count(&mut self, counts: impl Fn(f64) -> bool) -> usize {
        let time = self.time;
        let counted = |row: usize| time.get(row).is_some_and(|&age| counts(age));
        if let Some(&[next, later]) = time.get(self.row..self.row + 2)
            && counts(next)
            && !counts(later)
        {
            self.row += 1;
        } else if counted(self.row) || self.row > 0 && !counted(self.row - 1) {
            self.row = time.partition_point(|&age| counts(age));
        }
        self.row
    }
}

/// Writes for each `t` the `value` of how many ages in `time` are at or before it.
pub fn read_steps<T: Send>(
    time: &[f64],
    t: &[f64],
    cells: &mut [T],
    value: impl Fn(usize) -> T + Sync,
) {
    let parts = cells.chunks_mut(PART).zip(t.chunks(PART));
    map_on_threads(threads_for(t.len()), parts, |(cells, t)| {
        let mut finder = Finder::new(time);
        for (cell, &t) in cells.iter_mut().zip(t) {
            *cell = value(finder.through(t));
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ages_are_found_in_any_order() {
        let time = Vec::from_iter((1..=20).map(f64::from));
        let mut finder = Finder::new(&time);
        let found = [0.5, 1.0, 2.5, 19.0, 20.0, 99.0, 3.0].map(|t| finder.through(t));
        assert_eq!(found, [0, 1, 2, 19, 20, 20, 3]);
        assert_eq!(finder.before(3.0), 2);
    }
}
