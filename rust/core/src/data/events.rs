//! Exits and entries as integers that sort by age.

use std::array::from_fn;
use std::collections::HashMap;
use std::ops::Range;

use foldhash::fast::FixedState;

use crate::error::Result;
use crate::memory::{check_room, filled};
use crate::parallel::{map_on_threads, ranges, split_off, threads_for};

/// Counting beats sorting while the distinct keys stay in the cache.
const MOST_TALLIED: usize = 1 << 16;
const BATCH: usize = 1 << 11;
/// A large sample is sorted in this many piles, a power of two.
const PILES: usize = 32;

/// An age and a flag in one integer, so that one sort orders both. The flag takes the room of the
/// sign bit, which also turns -0.0 into 0.0.
pub fn pack(age: f64, failed: bool) -> u64 {
    age.to_bits() << 1 | u64::from(failed)
}

/// In order of key and then of count, so that sums round alike whatever the order of the rows.
pub fn sorted<E: Event>(rows: usize, event: impl Fn(usize) -> E + Sync) -> Result<Vec<E>> {
    let (mut events, threads) = (filled(E::default(), rows)?, threads_for(rows));
    let sizes = deal(threads, event, &mut events)?;
    let mut rest = &mut events[..];
    let piles = sizes.into_iter().map(|size| split_off(&mut rest, size));
    map_on_threads(threads, piles, |pile| pile.sort_unstable_by_key(E::order));
    Ok(events)
}

/// Writes the event of each row into `cells`, in piles of which each is older than the last, and
/// gives their sizes. Each pile can then be sorted by itself, on any thread and within the cache.
pub fn deal<E: Event>(
    threads: usize,
    event: impl Fn(usize) -> E + Sync,
    mut cells: &mut [E],
) -> Result<Vec<usize>> {
    let rows = cells.len();
    if threads < 2 {
        (0..rows).for_each(|row| cells[row] = event(row));
        return Ok(vec![rows]);
    }
    let mut sample = Vec::from_iter(ranges(rows, PILES * PILES).map(|own| event(own.start).key()));
    sample.sort_unstable();
    let least: [u64; PILES] = from_fn(|pile| sample[pile * PILES]);
    let mut piles = filled(0_u8, rows)?;
    let part = rows.div_ceil(threads);
    let sizes = map_on_threads(
        threads,
        piles.chunks_mut(part).enumerate(),
        |(index, piles)| {
            let mut sizes = [0; PILES];
            for (row, cell) in (index * part..).zip(piles) {
                let (key, mut pile) = (event(row).key(), 0);
                for step in (0..PILES.ilog2()).rev() {
                    pile += usize::from(key >= least[pile + (1 << step)]) << step;
                }
                *cell = pile as u8;
                sizes[pile] += 1;
            }
            sizes
        },
    );
    // Each part of the rows has a share of each pile to itself.
    let mut shares = Vec::from_iter(sizes.iter().map(|_| Vec::with_capacity(PILES)));
    for pile in 0..PILES {
        for (shares, sizes) in shares.iter_mut().zip(&sizes) {
            shares.push(split_off(&mut cells, sizes[pile]).iter_mut());
        }
    }
    let jobs = piles.chunks(part).zip(shares).enumerate();
    map_on_threads(threads, jobs, |(index, (piles, mut shares))| {
        for (row, &pile) in (index * part..).zip(piles) {
            *shares[usize::from(pile)].next().expect("it was counted") = event(row);
        }
    });
    Ok(Vec::from_iter(
        (0..PILES).map(|pile| sizes.iter().map(|own| own[pile]).sum()),
    ))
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
    sorted(pairs.len(), |row| (pairs[row].0, pairs[row].1 as f64)).ok()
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
        expected.sort_by_key(Event::order);
        for threads in [1, 2, 3, 8] {
            let mut found = vec![(0, 0.0); events.len()];
            let sizes = deal(threads, |row| events[row], &mut found).unwrap();
            let mut rest = &mut found[..];
            for size in sizes {
                split_off(&mut rest, size).sort_by_key(Event::order);
            }
            assert_eq!(found, expected);
        }
    }

    #[test]
    fn distinct_keys_are_left_to_the_sort() {
        assert!(tally(200_000, |row| row as u64).is_none());
    }
}
