//! Reading step functions, given as ascending ages.

use crate::data::risk_table::TIE;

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
        if counted(self.row) {
            self.row += 1;
        }
        if counted(self.row) || self.row > 0 && !counted(self.row - 1) {
            self.row = time.partition_point(|&age| counts(age));
        }
        self.row
    }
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
