//! The one-sample estimates of many groups, by the same code, on threads.

use std::borrow::Cow;

use crate::cancel::Cancel;
use crate::data::risk_table::{Risk, RiskTable, TIE};
use crate::distributions::family::Family;
use crate::distributions::fit::{Ending, Fit, Model};
use crate::distributions::limits::{Limits, Quantity};
use crate::distributions::sample::{Rows, Vector};
use crate::error::{Error, Result, same_length};
use crate::inference::beta::Tail;
use crate::inference::steps::Finder;
use crate::memory::filled;
use crate::parallel::{map_on_threads, threads_for};
use crate::survival::beta_product::{BetaProduct, life};
use crate::survival::estimators::kaplan_meier;
use crate::survival::thinnest::thinnest_risk_sets;

/// Groups are handed to the threads this many at a time.
const BATCH: usize = 16;

/// Checked lifetimes.
pub struct Fleet<'a> {
    pub time: &'a [f64],
    pub failed: &'a [bool],
    pub entry: Option<&'a [f64]>,
    pub count: Option<&'a [f64]>,
}

pub struct Questions<'a> {
    pub ages: &'a [f64],
    pub shares_failed: &'a [f64],
    pub weibull: bool,
    pub tail: Tail,
}

impl Questions<'_> {
    fn width(&self) -> usize {
        10 + 3 * (self.ages.len() + self.shares_failed.len() + 2 * usize::from(self.weibull))
    }
}

/// A row for each of `groups`, flattened, given the `group` of each lifetime, from 0. A group with
/// none has NaN throughout.
///
/// A row holds the units, the failures, those at age 0, the exposure, the last age, and the first
/// age at which the risk set empties before more units enter, or NaN. Then come the first age
/// under observation, the three numbers of `rounding`, and the estimate and the two limits
/// of reliability at each age, of each B-life, and of the Weibull's shape and scale.
pub fn estimates(
    fleet: &Fleet,
    group: &[u32],
    groups: usize,
    asked: &Questions,
    cancel: &Cancel,
) -> Result<Vec<f64>> {
    let rows = fleet.time.len();
    let length = |column: Option<&[f64]>| column.map_or(rows, <[_]>::len);
    same_length(&[
        rows,
        group.len(),
        fleet.failed.len(),
        length(fleet.entry),
        length(fleet.count),
    ])?;
    let order = Order::of(group, groups)?;
    let (time, failed) = (order.applied(fleet.time)?, order.applied(fleet.failed)?);
    let optional = |column: Option<_>| column.map(|column| order.applied(column)).transpose();
    let (entry, count) = (optional(fleet.entry)?, optional(fleet.count)?);

    let width = asked.width();
    let mut table = vec![f64::NAN; groups * width];
    let batches = table.chunks_mut(BATCH * width).enumerate();
    let done = map_on_threads(threads_for(16 * rows), batches, |(batch, cells)| {
        for (group, cells) in (batch * BATCH..).zip(cells.chunks_mut(width)) {
            cancel.check()?;
            let own = || order.starts[group]..order.starts[group + 1];
            if !own().is_empty() {
                let fleet = Fleet {
                    time: &time[own()],
                    failed: &failed[own()],
                    entry: entry.as_ref().map(|column| &column[own()]),
                    count: count.as_ref().map(|column| &column[own()]),
                };
                cells.copy_from_slice(&one_group(&fleet, asked, cancel)?);
            }
        }
        Ok(())
    });
    done.into_iter().collect::<Result<()>>().map(|()| table)
}

/// Brings each group's rows together.
struct Order<'a> {
    /// The group of each row, unless they are in order already.
    group: Option<&'a [u32]>,
    starts: Vec<usize>,
}

impl<'a> Order<'a> {
    fn of(group: &'a [u32], groups: usize) -> Result<Self> {
        let mut starts = vec![0; groups + 1];
        for run in group.chunk_by(|a, b| a == b) {
            let unknown = || Error::Input(format!("there is no group {}", run[0]));
            *starts.get_mut(run[0] as usize + 1).ok_or_else(unknown)? += run.len();
        }
        (0..groups).for_each(|group| starts[group + 1] += starts[group]);
        let group = (!group.is_sorted()).then_some(group);
        Ok(Self { group, starts })
    }

    fn applied<'b, T: Copy + Default>(&self, column: &'b [T]) -> Result<Cow<'b, [T]>> {
        let Some(group) = self.group else {
            return Ok(column.into());
        };
        let (mut next, mut ordered) = (self.starts.clone(), filled(T::default(), column.len())?);
        for (&value, &group) in column.iter().zip(group) {
            ordered[next[group as usize]] = value;
            next[group as usize] += 1;
        }
        Ok(ordered.into())
    }
}

fn one_group(own: &Fleet, asked: &Questions, cancel: &Cancel) -> Result<Vec<f64>> {
    let &Fleet {
        time,
        failed,
        entry,
        count,
    } = own;
    let table = RiskTable::new(time, failed, entry, count)?;
    let (risk, size) = (table.risk(), table.time.len());
    let (mut reliability, end) = (vec![0.0; size], risk.time[size - 1]);
    kaplan_meier(risk, &mut reliability);

    let starts = std::iter::once(&0.0).chain(risk.time);
    let exposure = starts
        .zip(risk.time)
        .zip(risk.at_risk)
        .map(|((a, b), n)| n * (b - a));
    let emptied = |&row: &usize| entry.is_some() && risk.failures[row] == risk.at_risk[row];
    let mut cells = Vec::with_capacity(asked.width());
    cells.extend([
        count.map_or(time.len() as f64, |count| count.iter().sum()),
        risk.failures.iter().sum(),
        if risk.time[0] == 0.0 {
            risk.failures[0]
        } else {
            0.0
        },
        exposure.sum(),
        end,
        (1..size - 1)
            .find(emptied)
            .map_or(f64::NAN, |row| risk.time[row]),
    ]);

    let first = if entry.is_some() { risk.time[0] } else { 0.0 };
    cells.push(first);
    cells.extend(rounding(risk, first));

    let delayed =
        entry.is_some() && (risk.time[0] > 0.0 || table.entries[1..].iter().any(|&n| n > 0.0));
    let thinnest = delayed.then(|| thinnest_risk_sets(risk));
    let mut product =
        BetaProduct::new(risk, entry.is_some(), thinnest.as_deref(), asked.tail, true);
    let around = |value: f64, [low, high]: [f64; 2]| [value, low.min(value), high.max(value)];
    for &age in asked.ages {
        let value = Finder::new(risk.time)
            .through(age)
            .checked_sub(1)
            .map_or(1.0, |row| reliability[row]);
        let (mut low, mut high) = ([0.0], [0.0]);
        product.limits(&[age], false, [&mut low, &mut high]);
        cells.extend(match age <= end * (1.0 + TIE) || value == 0.0 {
            true => around(value, [low[0], high[0]]),
            false => [f64::NAN; 3],
        });
    }
    for &p in asked.shares_failed {
        let down_to = |level: f64| {
            risk.time
                .get(reliability.partition_point(|&r| r > level))
                .copied()
        };
        cells.extend(around(life(p, end, down_to), product.life_limits(p)));
    }
    if asked.weibull {
        let upper = Vec::from_iter(
            time.iter()
                .zip(failed)
                .map(|(&age, &failed)| if failed { age } else { f64::INFINITY }),
        );
        let rows = Rows {
            lower: time,
            upper: &upper,
            entry,
            count,
            ..Rows::default()
        };
        let fitted = if end > 0.0 {
            weibull(rows, -asked.tail.normal, cancel)?
        } else {
            None
        };
        cells.extend(fitted.unwrap_or([f64::NAN; 6]));
    }
    Ok(cells)
}

/// How far half a step of rounding moves the failures after age 0: their total age down, their
/// total age up, and their total log age up. All are 0 unless three ages or more are heavily tied.
fn rounding(risk: Risk, first: f64) -> [f64; 3] {
    let rows = risk.time.iter().zip(risk.failures);
    let tied = rows.filter(|&(&age, &failures)| age > 0.0 && failures > 0.0);
    let excess = || tied.clone().map(|(_, d)| d * (d - 2.0)).sum::<f64>();
    if risk.failures.iter().all(|&d| d <= 2.0) || excess() <= 0.0 || tied.clone().count() < 3 {
        return [0.0; 3];
    }
    let pairs = tied.clone().zip(tied.clone().skip(1));
    let half = pairs.fold(f64::INFINITY, |least, (a, b)| least.min(b.0 - a.0)) / 2.0;
    tied.fold([0.0; 3], |[down, up, log], (age, d)| {
        let earlier = half.min(age - first);
        [
            down + d * earlier,
            up + d * half,
            log + d * (half / age).ln_1p(),
        ]
    })
}

/// The shape and the scale, each with its limits, if the likelihood has a maximum.
fn weibull(rows: Rows, critical: f64, cancel: &Cancel) -> Result<Option<[f64; 6]>> {
    let model = Model {
        family: Family::ExtremeValue,
        logged: true,
        fixed_k: None,
        fixed_location: None,
    };
    let fit = Fit::new(rows, model, cancel)?;
    if fit.ending != Ending::Found {
        return Ok(None);
    }
    let limits = Limits::new(&fit, critical.max(0.0), true, cancel);
    let with_limits = |weights: [f64; 2], over_k: bool| -> Result<[f64; 3]> {
        let signed = |sign: f64| Quantity {
            weights: Vector::from_column_slice(&weights) * sign,
            constant: 0.0,
            over_k,
        };
        let value = signed(1.0).at(&fit.theta);
        let (low, high) = (
            -limits.upper(&signed(-1.0))?.0,
            limits.upper(&signed(1.0))?.0,
        );
        Ok([value, low.min(value), high.max(value)])
    };
    let [shape, least, most] = with_limits([0.0, 1.0], false)?;
    let [scale, low, high] = with_limits([1.0, fit.centre], true)?.map(f64::exp);
    let least = if least > 1.01 * fit.least_k() {
        least
    } else {
        0.0
    };
    Ok(Some([shape, least, most, scale, low, high]))
}
