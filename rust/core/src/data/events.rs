//! Exits and entries as integers that sort by age.

use std::collections::HashMap;
use std::ops::Range;

use foldhash::fast::FixedState;

use crate::error::Result;
use crate::memory::{check_room, collected};
use crate::parallel::{map_on_threads, ranges, threads_for};

/// Counting beats sorting while the distinct keys stay in the cache.
const MOST_TALLIED: usize = 1 << 16;
const BATCH: usize = 1 << 11;

/// An age and a flag in one integer, so that one sort orders both. The flag takes the room of the
/// sign bit, which also turns -0.0 into 0.0.
pub fn pack(age: f64, failed: bool) -> u64 {
    age.to_bits() << 1 | u64::from(failed)
}

/// In order of key and then of count, so that sums round alike whatever the order of the rows.
pub fn sorted<E: Event>(events: impl ExactSizeIterator<Item = E>) -> Result<Vec<E>> {
    let mut events = collected(events)?;
    sort(&mut events);
    Ok(events)
}

pub fn sort<E: Event>(events: &mut [E]) {
    sort_on(threads_for(events.len()), events);
}

fn sort_on<E: Event>(threads: usize, events: &mut [E]) {
    if threads < 2 || events.len() < 2 {
        return events.sort_unstable_by_key(E::order);
    }
    let (early, _, late) = events.select_nth_unstable_by_key(events.len() / 2, E::order);
    map_on_threads(2, [early, late], |half| sort_on(threads / 2, half));
}

/// A packed age, for one unit or with a count.
pub trait Event: Copy + Default + Send + Sync {
    fn key(self) -> u64;

    fn order(&self) -> u128 {
        self.key().into()
    }

    fn age(self) -> f64 {
        f64::from_bits(self.key() >> 1)
    }

    fn failed(self) -> bool {
        self.key() & 1 == 1
    }
}

impl Event for u64 {
    fn key(self) -> u64 {
        self
    }
}

impl Event for (u64, f64) {
    fn key(self) -> u64 {
        self.0
    }

    fn order(&self) -> u128 {
        u128::from(self.0) << 64 | u128::from(self.1.to_bits())
    }
}

/// The keys in order, with how often each comes, or `None` if too few repeat for that to pay.
/// A key can be listed more than once.
pub fn tally(rows: usize, key: impl Fn(usize) -> u64 + Sync) -> Option<Vec<(u64, f64)>> {
    type Counts = HashMap<u64, u64, FixedState>;
    let count = |rows: Range<usize>, counts: &mut Counts| {
        rows.for_each(|row| *counts.entry(key(row)).or_default() += 1);
    };
    if rows < 8 * BATCH {
        return (rows == 0).then(Vec::new);
    }
    let threads = threads_for(rows);
    check_room(threads * MOST_TALLIED * 128).ok()?;
    let mut trial = Counts::with_capacity_and_hasher(BATCH, FixedState::default());
    count(0..BATCH, &mut trial);
    if trial.len() > BATCH - BATCH / 50 {
        return None;
    }
    let parts = map_on_threads(threads, ranges(rows, threads), |rows| {
        let mut counts = Counts::default();
        for start in rows.clone().step_by(BATCH) {
            count(start..rows.end.min(start + BATCH), &mut counts);
            if counts.len() > MOST_TALLIED {
                return None;
            }
        }
        Some(counts)
    });
    let parts: Vec<Counts> = parts.into_iter().collect::<Option<_>>()?;
    let pairs = Vec::from_iter(parts.into_iter().flatten());
    sorted(pairs.into_iter().map(|(key, times)| (key, times as f64))).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tally_loses_no_row() {
        let counted = tally(200_000, |row| row as u64 % 100).unwrap();
        assert!(counted.is_sorted_by_key(|event| event.0));
        for key in 0..100 {
            let times = counted.iter().filter(|event| event.0 == key);
            assert_eq!(times.map(|event| event.1).sum::<f64>(), 2000.0);
        }
    }

    #[test]
    fn threads_do_not_change_the_order() {
        let events: Vec<_> = (0..999).map(|i| (i * i % 101, (i % 7) as f64)).collect();
        let mut expected = events.clone();
        expected.sort_by(|a, b| a.partial_cmp(b).unwrap());
        for threads in [1, 2, 3, 8] {
            let mut found = events.clone();
            sort_on(threads, &mut found);
            assert_eq!(found, expected);
        }
    }

    #[test]
    fn distinct_keys_are_left_to_the_sort() {
        assert!(tally(200_000, |row| row as u64).is_none());
    }
}
