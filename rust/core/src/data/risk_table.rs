//! From rows of lifetimes to the risk table, which is all that a one-sample estimator needs.

use super::age_range::AgeRange;
use super::events::{pack, sorted, tally};
use crate::error::{Result, same_length};
use crate::memory::filled;
use crate::parallel::{map_on_threads, split_off, threads_for};

/// Ages within this relative distance of the first of their run are one age.
pub const TIE: f64 = 1e-10;

/// One row for each distinct age at which a unit fails, is censored or enters.
#[derive(Debug, Default, PartialEq)]
pub struct RiskTable {
    pub time: Vec<f64>,
    pub failures: Vec<f64>,
    /// Empty unless the data are left-truncated (have delayed entry).
    pub entries: Vec<f64>,
    /// Units at risk on `(time[i - 1], time[i]]`, the first interval starting at 0.
    pub at_risk: Vec<f64>,
}

/// The columns of a risk table that estimators read.
#[derive(Debug, Clone, Copy)]
pub struct Risk<'a> {
    pub time: &'a [f64],
    pub failures: &'a [f64],
    pub at_risk: &'a [f64],
}

impl<'a> Risk<'a> {
    pub fn new(time: &'a [f64], failures: &'a [f64], at_risk: &'a [f64]) -> Result<Self> {
        same_length(&[time.len(), failures.len(), at_risk.len()])?;
        Ok(Self {
            time,
            failures,
            at_risk,
        })
    }
}

/// Whether every age is finite and not negative, and every unit is at risk for some time.
pub fn ages_are_clean(time: &[f64], entry: Option<&[f64]>) -> bool {
    let is_age = |age: f64| (0.0..=f64::MAX).contains(&age);
    // Folds with no early exit, so that they vectorise.
    match entry {
        None => time.iter().fold(true, |clean, &age| clean & is_age(age)),
        Some(entry) => time.iter().zip(entry).fold(true, |clean, (&age, &entry)| {
            clean & is_age(age) & (entry >= 0.0) & (age * (1.0 - TIE) > entry)
        }),
    }
}

/// Sorted keys, cut into a range of ages for each thread, from which a table can be written.
pub struct SortedKeys<'a> {
    /// Each with its number of rows.
    parts: Vec<(AgeRange<'a, u64>, usize)>,
    entered: bool,
}

impl<'a> SortedKeys<'a> {
    pub fn new(threads: usize, exits: &'a [u64], entries: &'a [u64]) -> Self {
        let parts = AgeRange { exits, entries }.split(threads);
        Self {
            parts: map_on_threads(threads, parts, |part| (part, part.distinct_ages())),
            entered: !entries.is_empty(),
        }
    }

    /// The lengths of the table's `time`, `failures`, `at_risk` and `entries`.
    pub fn lengths(&self) -> [usize; 4] {
        lengths(self.parts.iter().map(|part| part.1).sum(), self.entered)
    }

    /// Writes every cell of those columns.
    pub fn write(&self, mut rest: [&mut [f64]; 4]) {
        let jobs = self.parts.iter().enumerate().map(|(index, &(_, rows))| {
            let columns = rest
                .each_mut()
                .map(|rest| split_off(rest, rows.min(rest.len())));
            (index, columns)
        });
        map_on_threads(self.parts.len(), jobs, |(index, columns)| {
            let later = self.parts[index + 1..].iter();
            let staying = later.map(|(part, _)| part.net_exits()).sum();
            self.parts[index].0.fill(columns, staying);
        });
    }
}

fn lengths(rows: usize, entered: bool) -> [usize; 4] {
    [rows, rows, rows, if entered { rows } else { 0 }]
}

impl RiskTable {
    /// Ages must be finite and not negative, counts positive, and each entry before its exit.
    pub fn new(
        time: &[f64],
        failed: &[bool],
        entry: Option<&[f64]>,
        count: Option<&[f64]>,
    ) -> Result<Self> {
        if let Some(table) = Self::counted(time, failed, entry, count)? {
            return Ok(table);
        }
        let entry = entry.unwrap_or(&[]);
        let exits = sorted(time.len(), |row| pack(time[row], failed[row]))?;
        let entries = sorted(entry.len(), |row| pack(entry[row], false))?;
        Self::from_keys(threads_for(time.len()), &exits, &entries)
    }

    /// The table of rows that have counts or many ties. Other rows are left to a sort.
    pub fn counted(
        time: &[f64],
        failed: &[bool],
        entry: Option<&[f64]>,
        count: Option<&[f64]>,
    ) -> Result<Option<Self>> {
        let rows = time.len();
        let length = |column: Option<&[f64]>| column.map_or(rows, <[f64]>::len);
        same_length(&[rows, failed.len(), length(entry), length(count)])?;
        let entry = entry.unwrap_or(&[]);
        let exit = |row: usize| pack(time[row], failed[row]);
        let enter = |row: usize| pack(entry[row], false);
        if let Some(count) = count {
            let exits = sorted(rows, |row| (exit(row), count[row]))?;
            let entries = sorted(entry.len(), |row| (enter(row), count[row]))?;
            let least = count.iter().copied().fold(f64::INFINITY, f64::min);
            return Self::from_counts(&exits, &entries, least).map(Some);
        }
        if let Some(exits) = tally(rows, exit)
            && let Some(entries) = tally(entry.len(), enter)
        {
            return Self::from_counts(&exits, &entries, 1.0).map(Some);
        }
        Ok(None)
    }

    pub fn risk(&self) -> Risk<'_> {
        Risk {
            time: &self.time,
            failures: &self.failures,
            at_risk: &self.at_risk,
        }
    }

    fn from_keys(threads: usize, exits: &[u64], entries: &[u64]) -> Result<Self> {
        let keys = SortedKeys::new(threads, exits, entries);
        let mut table = Self::blank(keys.lengths())?;
        keys.write(table.columns());
        Ok(table)
    }

    /// On one thread, so that the rounding of fractional counts is the same on every machine.
    fn from_counts(exits: &[(u64, f64)], entries: &[(u64, f64)], least_count: f64) -> Result<Self> {
        let all = AgeRange { exits, entries };
        let mut table = Self::blank(lengths(all.distinct_ages(), !entries.is_empty()))?;
        all.fill(table.columns(), least_count);
        Ok(table)
    }

    fn blank(lengths: [usize; 4]) -> Result<Self> {
        let [time, failures, at_risk, entries] = lengths.map(|rows| filled(0.0, rows));
        Ok(Self {
            time: time?,
            failures: failures?,
            at_risk: at_risk?,
            entries: entries?,
        })
    }

    fn columns(&mut self) -> [&mut [f64]; 4] {
        [
            &mut self.time,
            &mut self.failures,
            &mut self.at_risk,
            &mut self.entries,
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_not_at_risk_at_its_own_entry() {
        let entry = [0.0, 0.0, 2.0, 2.0];
        let table = RiskTable::new(&[2.0, 3.0, 4.0, 5.0], &[true; 4], Some(&entry), None);
        let table = table.unwrap();
        assert_eq!(table.time, [0.0, 2.0, 3.0, 4.0, 5.0]);
        assert_eq!(table.at_risk, [0.0, 2.0, 3.0, 2.0, 1.0]);
    }

    #[test]
    fn rounding_error_does_not_split_a_tie() {
        let table = RiskTable::new(&[0.3, 0.1 + 0.2, -0.0], &[false, true, true], None, None);
        let table = table.unwrap();
        assert_eq!(table.time, [0.0, 0.3]);
        assert_eq!(table.failures, [1.0, 1.0]);
        assert_eq!(table.at_risk, [3.0, 2.0]);
    }

    #[test]
    fn fractional_counts_leave_a_gap_empty() {
        let (entry, count) = ([0.0, 2.0, 3.0, 4.0], [0.7, 0.1, 0.2, 0.3]);
        let time = [1.0, 5.0, 6.0, 7.0];
        let table = RiskTable::new(&time, &[true; 4], Some(&entry), Some(&count));
        let table = table.unwrap();
        assert_eq!(table.at_risk[..3], [0.0, 0.7, 0.0]);
    }

    #[test]
    fn threads_do_not_split_a_run_of_ties() {
        // Clusters in which each age is tied with the next, but not with the one after it.
        let age = |i: usize| (1 + i / 7) as f64 * (1.0 + 0.6 * TIE * (i % 7) as f64);
        let exits: Vec<_> = (0..500).map(|i| pack(age(i + 10), i % 3 == 0)).collect();
        let entries: Vec<_> = (0..500).map(|i| pack(age(i / 2), false)).collect();
        let alone = RiskTable::from_keys(1, &exits, &entries);
        for threads in 2..30 {
            assert_eq!(RiskTable::from_keys(threads, &exits, &entries), alone);
        }
    }

    #[test]
    fn single_units_and_counts_of_one_give_one_table() {
        let time: Vec<_> = (0..300).map(|i| f64::from(20 + i * i % 97)).collect();
        let entry: Vec<_> = (0..300).map(|i| time[i] - (1 + i % 20) as f64).collect();
        let failed: Vec<_> = (0..300).map(|i| i % 3 == 0).collect();
        for entry in [None, Some(&entry[..])] {
            let table = |count| RiskTable::new(&time, &failed, entry, count);
            assert_eq!(table(None), table(Some(&[1.0; 300])));
        }
    }

    #[test]
    fn unequal_columns_are_an_error() {
        assert!(RiskTable::new(&[1.0], &[], None, None).is_err());
    }
}
