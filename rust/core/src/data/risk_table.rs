//! From rows of lifetimes to the risk table, which is all that a one-sample estimator needs.

use super::age_range::AgeRange;
use super::events::{pack, sort, sorted, tally};
use crate::error::{Result, same_length};
use crate::memory::{check_room, collected};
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

/// The exits and the entries of single units, as integers that sort by age.
pub fn keys(time: &[f64], failed: &[bool], entry: Option<&[f64]>) -> Result<[Vec<u64>; 2]> {
    let exits = time
        .iter()
        .zip(failed)
        .map(|(&age, &failed)| pack(age, failed));
    let entries = entry.unwrap_or(&[]).iter().map(|&age| pack(age, false));
    Ok([collected(exits)?, collected(entries)?])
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
        let [mut exits, mut entries] = keys(time, failed, entry)?;
        sort(&mut exits);
        sort(&mut entries);
        Self::from_keys(threads_for(time.len()), &exits, &entries)
    }

    /// The table of rows that have counts or many ties. Other rows are left to `from_keys`.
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
            let (exits, entries) = ((0..rows).map(exit), (0..entry.len()).map(enter));
            let counts = || count.iter().copied();
            let (exits, entries) = (sorted(exits.zip(counts()))?, sorted(entries.zip(counts()))?);
            let least = counts().fold(f64::INFINITY, f64::min);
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

    /// From the `keys` of single units, each list in ascending order.
    pub fn from_keys(threads: usize, exits: &[u64], entries: &[u64]) -> Result<Self> {
        let all = AgeRange { exits, entries };
        let parts = all.split(threads);
        let lengths = map_on_threads(threads, &parts, |part| part.distinct_ages());
        let mut table = Self::blank(lengths.iter().sum(), entries)?;
        let mut rest = table.columns();
        let jobs = lengths.iter().enumerate().map(|(index, &length)| {
            let columns = rest
                .each_mut()
                .map(|rest| split_off(rest, length.min(rest.len())));
            (index, columns)
        });
        map_on_threads(threads, jobs, |(index, columns)| {
            let later = parts[index + 1..].iter().map(AgeRange::net_exits).sum();
            parts[index].fill(columns, later);
        });
        Ok(table)
    }

    /// On one thread, so that the rounding of fractional counts is the same on every machine.
    fn from_counts(exits: &[(u64, f64)], entries: &[(u64, f64)], least_count: f64) -> Result<Self> {
        let all = AgeRange { exits, entries };
        let mut table = Self::blank(all.distinct_ages(), entries)?;
        all.fill(table.columns(), least_count);
        Ok(table)
    }

    fn blank<E>(rows: usize, entries: &[E]) -> Result<Self> {
        let entry_rows = if entries.is_empty() { 0 } else { rows };
        check_room((3 * rows + entry_rows) * size_of::<f64>())?;
        Ok(Self {
            time: vec![0.0; rows],
            failures: vec![0.0; rows],
            at_risk: vec![0.0; rows],
            entries: vec![0.0; entry_rows],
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
