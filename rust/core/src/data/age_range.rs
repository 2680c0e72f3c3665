//! One pass over sorted exits and entries, which joins tied ages and writes the risk table's rows.

use std::hint::select_unpredictable;

use super::events::{Event, pack};
use crate::data::risk_table::TIE;
use crate::parallel::ranges;

/// The sorted exits and entries in a range of ages.
#[derive(Clone, Copy)]
pub struct AgeRange<'a, E> {
    pub exits: &'a [E],
    pub entries: &'a [E],
}

impl<E: Event> AgeRange<'_, E> {
    /// Up to `most` parts, cut only where no run of tied ages can cross.
    pub fn split(mut self, most: usize) -> Vec<Self> {
        let all = self;
        let mut parts = Vec::new();
        for rows in ranges(all.exits.len(), most).skip(1) {
            let age = all.exits[rows.start].age();
            let before = |events: &[E]| events.partition_point(|event| event.age() < age);
            let is_clear = |events: &[E]| {
                let previous = events[..before(events)].last();
                previous.is_none_or(|event| event.age() * (1.0 + TIE) < age)
            };
            if is_clear(all.exits) && is_clear(all.entries) {
                let (exits, entries);
                (exits, self.exits) = self.exits.split_at(before(self.exits));
                (entries, self.entries) = self.entries.split_at(before(self.entries));
                parts.push(Self { exits, entries });
            }
        }
        parts.push(self);
        parts
    }

    /// Calls `visit(event, is_exit, is_new_age)` in order of age. Whether an event exits or
    /// fails is as good as random, so nothing here or in `visit` branches on it.
    #[inline(always)]
    fn walk(&self, visit: impl FnMut(E, bool, bool)) {
        // Compiled apart, this case needs no merging.
        if self.entries.is_empty() {
            return starts_of_runs(self.exits.iter().map(|&exit| (exit, true)), visit);
        }
        let (mut exit, mut entry) = (0, 0);
        let merged = (0..self.exits.len() + self.entries.len()).map(|_| {
            let (leaving, entering) = (self.exits.get(exit), self.entries.get(entry));
            let key = |event: Option<&E>| event.map_or(u64::MAX, |event| event.key());
            let is_exit = key(leaving) < key(entering);
            exit += usize::from(is_exit);
            entry += usize::from(!is_exit);
            let event = select_unpredictable(is_exit, leaving, entering);
            (event.copied().unwrap_or_default(), is_exit)
        });
        starts_of_runs(merged, visit);
    }

    pub fn distinct_ages(&self) -> usize {
        let mut ages = 0;
        self.walk(|_, _, is_new| ages += usize::from(is_new));
        ages
    }
}

impl AgeRange<'_, u64> {
    pub fn net_exits(&self) -> i64 {
        self.exits.len() as i64 - self.entries.len() as i64
    }

    /// Writes this range's rows. `staying` units are still under observation after it.
    pub fn fill(self, [time, failures, at_risk, entries]: [&mut [f64]; 4], staying: i64) {
        let mut watched = staying + self.net_exits();
        let (mut rows, mut failed, mut entered) = (0, 0, 0);
        self.walk(
            #[inline(always)]
            |event, is_exit, is_new| {
                if is_new {
                    (time[rows], at_risk[rows]) = (event.age(), watched as f64);
                    (rows, failed, entered) = (rows + 1, 0, 0);
                }
                watched += 1 - 2 * i64::from(is_exit);
                failed += i64::from(event.failed());
                entered += i64::from(!is_exit);
                failures[rows - 1] = failed as f64;
                if let Some(cell) = entries.get_mut(rows - 1) {
                    *cell = entered as f64;
                }
            },
        );
    }
}

impl AgeRange<'_, (u64, f64)> {
    /// Writes all the rows of a table, into columns of zeros.
    pub fn fill(self, [time, failures, at_risk, entries]: [&mut [f64]; 4], least_count: f64) {
        let mut rows = 0;
        self.walk(
            #[inline(always)]
            |event, is_exit, is_new| {
                if is_new {
                    time[rows] = event.age();
                    rows += 1;
                }
                let count_if = |counted: bool| event.1 * f64::from(counted);
                failures[rows - 1] += count_if(event.failed());
                at_risk[rows - 1] += count_if(is_exit);
                if let Some(cell) = entries.get_mut(rows - 1) {
                    *cell += count_if(!is_exit);
                }
            },
        );
        let mut staying = 0.0;
        // From the oldest age down, so that fractional counts leave exactly nobody at the end.
        for (row, exits) in at_risk.iter_mut().enumerate().rev() {
            if let Some(entered) = entries.get(row) {
                staying -= entered;
                // Less than any one row can hold is rounding error, not a unit.
                if staying < 0.5 * least_count {
                    staying = 0.0;
                }
            }
            staying += *exits;
            *exits = staying;
        }
    }
}

#[inline(always)]
fn starts_of_runs<E: Event>(
    events: impl Iterator<Item = (E, bool)>,
    mut visit: impl FnMut(E, bool, bool),
) {
    let mut next_age = 0;
    for (event, is_exit) in events {
        let is_new = event.key() >= next_age;
        if is_new {
            next_age = pack(event.age() * (1.0 + TIE), true).wrapping_add(1);
        }
        visit(event, is_exit, is_new);
    }
}
