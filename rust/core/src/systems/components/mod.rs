//! The two bootstraps of Doss, Freitag and Proschan (1985).
//!
//! Ages are ranks among all the distinct ages. A component's curve can step only where it did in
//! the data, so a resample is a tally of units in bins around those steps, and needs no sorting.

mod redraw;
mod sampler;

use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::resampling::{Plan, Stream, draw_counted, draw_units, each_draw};
use crate::systems::structures::bdd::{Diagram, LANES, lanes};
use redraw::{BLOCK, Redraw};

/// A step's bins: units that left since the step before, that failed at it, and that were still
/// working when their system failed at it, if ages are rounded. One more bin follows the last step.
const BINS: usize = 3;
const NEVER: u32 = i32::MAX as u32;

pub struct Component<'a> {
    /// The ranks of its failure ages, ascending.
    pub steps: &'a [u32],
    /// The bin that each row leaves in, and if it is left-truncated the one that it enters in.
    pub exits: &'a [u32],
    pub entries: Option<&'a [u32]>,
    pub counts: Option<&'a [f64]>,
    /// Its estimate after each step.
    pub reliability: &'a [f64],
}

pub enum Scheme<'a> {
    /// Whole systems are drawn (their method 1). `ends` is the rank at which each failed or was
    /// censored.
    Systems { ends: &'a [u32], failed: &'a [bool] },
    /// Components' lives are drawn, and built into new systems (their method 2). A system is still
    /// uncensored after each rank of `ends` with the chance `watched`.
    /// If ages are `rounded`, failures at one rank come in some order, and stop with the system.
    Components {
        ends: &'a [u32],
        watched: &'a [f64],
        rounded: bool,
    },
    /// Each component had a test of its own.
    Separate,
}

pub enum Statistic<'a> {
    /// At these ranks, ascending; each counts the ages up to and including the one meant.
    Reliability(&'a [u32]),
    /// The age at which the curve is down to this, give or take a slack.
    Quantile { target: f64, slack: f64 },
    /// The area up to an age.
    Mean(f64),
}

pub struct Bootstrap<'a> {
    pub diagram: Diagram<'a>,
    pub ages: &'a [f64],
    pub components: Vec<Component<'a>>,
    pub scheme: Scheme<'a>,
}

struct Scratch {
    drawn: Vec<u32>,
    counted: Vec<f64>,
    tallies: Vec<Vec<f64>>,
    /// Each component's curve before its first step, and after each.
    curves: Vec<Vec<f64>>,
    lives: Vec<[i32; LANES]>,
    steps: Vec<[u32; BLOCK]>,
    unrounded: Vec<[u64; 1]>,
    works: Vec<[f64; LANES]>,
    passed: Vec<usize>,
    /// The rank from which the system's curve is 0, as no system outlived that failure.
    zero_from: u32,
}

/// The rank at which a system was last seen, over whether it was still running.
fn ending(rank: u32, failed: bool) -> u64 {
    u64::from(rank) << 1 | u64::from(!failed)
}

fn zero_from(last_ending: u64) -> u32 {
    match last_ending & 1 {
        0 => (last_ending >> 1) as u32,
        _ => NEVER,
    }
}

impl Bootstrap<'_> {
    /// A row of the statistic's values for each resample.
    pub fn run(&self, statistic: &Statistic, plan: Plan, cancel: &Cancel) -> Result<Vec<f64>> {
        self.check()?;
        let redraw = match self.scheme {
            Scheme::Components {
                ends,
                watched,
                rounded,
            } => Some(Redraw::new(self, ends, watched, rounded)?),
            _ => None,
        };
        let mut jumps: Vec<u32> = self
            .components
            .iter()
            .flat_map(|c| c.steps)
            .copied()
            .collect();
        jumps.sort_unstable();
        jumps.dedup();
        let width = match statistic {
            Statistic::Reliability(ranks) => ranks.len(),
            _ => 1,
        };
        let resample = |scratch: &mut Scratch, stream: &mut Stream, row: &mut [f64]| {
            scratch.tallies.iter_mut().for_each(|tally| tally.fill(0.0));
            scratch.zero_from = match (&redraw, &self.scheme) {
                (Some(redraw), _) => redraw.draw(scratch, stream, cancel),
                (_, Scheme::Systems { ends, failed }) => {
                    self.draw_systems(ends, failed, scratch, stream)
                }
                _ => self.draw_separately(scratch, stream),
            };
            self.estimate_components(scratch);
            match *statistic {
                Statistic::Reliability(ranks) => self.reliability(ranks, scratch, row, cancel),
                Statistic::Quantile { target, slack } => {
                    row[0] = self.quantile(&jumps, target, slack, scratch);
                }
                Statistic::Mean(limit) => row[0] = self.mean(&jumps, limit, scratch, cancel),
            }
        };
        let values = plan.replicate(
            width,
            cancel,
            self.scratch_bytes(),
            || self.scratch(),
            resample,
        )?;
        cancel.check()?;
        Ok(values)
    }

    fn check(&self) -> Result<()> {
        let rows = self.components.first().map_or(0, |first| first.exits.len());
        let sound = |component: &Component| {
            let (steps, own_rows) = (component.steps, component.exits.len());
            let bins = component
                .exits
                .iter()
                .chain(component.entries.unwrap_or_default());
            steps.iter().all(|&rank| (rank as usize) < self.ages.len())
                && bins
                    .max()
                    .is_some_and(|&bin| bin as usize <= BINS * steps.len())
                && component.reliability.len() == steps.len()
                && (own_rows == rows || matches!(self.scheme, Scheme::Separate))
        };
        let scheme_fits = match self.scheme {
            Scheme::Systems { ends, failed } => ends.len() == rows && failed.len() == rows,
            Scheme::Components { ends, watched, .. } => ends.len() == watched.len(),
            Scheme::Separate => true,
        };
        let complete = self.components.len() == self.diagram.components;
        match complete && scheme_fits && self.components.iter().all(sound) {
            true => Ok(()),
            false => Err(Error::Input("the records do not fit the diagram".into())),
        }
    }

    /// A bound on the size of one `Scratch`.
    fn scratch_bytes(&self) -> usize {
        let rows = self.components.iter().map(|part| part.exits.len()).max();
        let tallies = |part: &Component| 8 * (BINS + 1) * part.steps.len() + 5 * BLOCK;
        let for_components: usize = self.components.iter().map(tallies).sum();
        for_components + 16 * (LANES * self.diagram.slots() + rows.unwrap_or(0))
    }

    fn scratch(&self) -> Scratch {
        let sized = |size: fn(usize) -> usize| {
            let vector = |component: &Component| vec![1.0; size(component.steps.len())];
            self.components.iter().map(vector).collect()
        };
        Scratch {
            drawn: Vec::new(),
            counted: Vec::new(),
            tallies: sized(|steps| BINS * steps + 1),
            curves: sized(|steps| steps + 1),
            lives: vec![[0; LANES]; self.diagram.slots()],
            steps: vec![[0; BLOCK]; self.components.len()],
            unrounded: vec![[0]; self.diagram.slots()],
            works: vec![[0.0; LANES]; self.diagram.slots()],
            passed: vec![0; self.components.len()],
            zero_from: NEVER,
        }
    }

    fn draw_systems(
        &self,
        ends: &[u32],
        failed: &[bool],
        scratch: &mut Scratch,
        stream: &mut Stream,
    ) -> u32 {
        scratch.drawn.resize(ends.len(), 0);
        draw_units(stream, &mut scratch.drawn);
        for (component, tally) in self.components.iter().zip(&mut scratch.tallies) {
            for (&bin, &times) in component.exits.iter().zip(&scratch.drawn) {
                tally[bin as usize] += f64::from(times);
            }
        }
        let systems = ends.iter().zip(failed).zip(&scratch.drawn);
        let endings =
            systems.map(|((&end, &failed), &times)| ending(end, failed) * u64::from(times > 0));
        zero_from(endings.max().unwrap_or(1))
    }

    fn draw_separately(&self, scratch: &mut Scratch, stream: &mut Stream) -> u32 {
        for (component, tally) in self.components.iter().zip(&mut scratch.tallies) {
            let (drawn, rows) = (&mut scratch.counted, component.exits.len());
            drawn.clear();
            drawn.resize(rows, 0.0);
            match component.counts {
                Some(counts) => draw_counted(stream, counts, drawn),
                None => each_draw(stream, rows, |row| drawn[row] += 1.0),
            }
            for (&bin, times) in component.exits.iter().zip(&*drawn) {
                tally[bin as usize] += times;
            }
            for (&bin, times) in component.entries.unwrap_or_default().iter().zip(&*drawn) {
                tally[bin as usize] -= times;
            }
        }
        NEVER
    }

    /// Kaplan-Meier, with units whose system fails at a step at risk for their share of it.
    fn estimate_components(&self, scratch: &mut Scratch) {
        let parts = self
            .components
            .iter()
            .zip(&scratch.tallies)
            .zip(&mut scratch.curves);
        for ((component, tally), curve) in parts {
            let mut at_risk = match (component.entries, component.counts) {
                (Some(_), _) => 0.0,
                (None, Some(counts)) => counts.iter().sum(),
                (None, None) => component.exits.len() as f64,
            };
            let mut reliability = 1.0;
            for (&[left, failed, tied], value) in
                tally.as_chunks::<BINS>().0.iter().zip(&mut curve[1..])
            {
                let gone = failed + tied;
                let mut factor = 1.0 - gone / (at_risk - left).max(1.0);
                if tied > 0.0 {
                    factor = factor.powf(failed / gone);
                }
                at_risk -= left + gone;
                reliability *= factor;
                *value = reliability;
            }
        }
    }

    /// The system's curve after each of up to `LANES` ascending counts of ages, which follow those
    /// of the call before.
    fn sweep(&self, through: &[u32], scratch: &mut Scratch) -> [f64; LANES] {
        for (index, component) in self.components.iter().enumerate() {
            let (steps, mut passed) = (component.steps, scratch.passed[index]);
            for (works, &count) in scratch.works[2 + index].iter_mut().zip(through) {
                passed += usize::from(steps.get(passed).is_some_and(|&rank| rank < count));
                if steps.get(passed).is_some_and(|&rank| rank < count) {
                    passed += steps[passed..].partition_point(|&rank| rank < count);
                }
                *works = scratch.curves[index][passed];
            }
            scratch.passed[index] = passed;
        }
        let mut values = self.diagram.reliability(&mut scratch.works);
        for (value, &count) in values.iter_mut().zip(through) {
            *value *= f64::from(count <= scratch.zero_from);
        }
        values
    }

    fn reliability(
        &self,
        through: &[u32],
        scratch: &mut Scratch,
        row: &mut [f64],
        cancel: &Cancel,
    ) {
        scratch.passed.fill(0);
        let chunks = through.chunks(LANES).zip(row.chunks_mut(LANES));
        for (through, row) in chunks.take_while(|_| cancel.check().is_ok()) {
            row.copy_from_slice(&self.sweep(through, scratch)[..row.len()]);
        }
    }

    /// Where the curve is flat at the target, this is the middle of the flat.
    fn quantile(&self, jumps: &[u32], target: f64, slack: f64, scratch: &mut Scratch) -> f64 {
        let mut first_below = |height: f64| {
            let above = jumps.partition_point(|&rank| {
                scratch.passed.fill(0);
                self.sweep(&[rank + 1], scratch)[0] > height
            });
            jumps.get(above).map(|&rank| self.ages[rank as usize])
        };
        let Some(reached) = first_below(target + slack) else {
            return f64::INFINITY;
        };
        let passed = first_below(target - slack).unwrap_or(self.ages[self.ages.len() - 1]);
        reached + (passed - reached) / 2.0
    }

    fn mean(&self, jumps: &[u32], limit: f64, scratch: &mut Scratch, cancel: &Cancel) -> f64 {
        scratch.passed.fill(0);
        let jumps = &jumps[..jumps.partition_point(|&rank| self.ages[rank as usize] < limit)];
        let (mut area, mut age, mut height) = (0.0, 0.0, 1.0);
        for ranks in jumps.chunks(LANES).take_while(|_| cancel.check().is_ok()) {
            let through: [u32; LANES] = lanes(|i| ranks[i.min(ranks.len() - 1)] + 1);
            for (&rank, value) in ranks.iter().zip(self.sweep(&through, scratch)) {
                area += height * (self.ages[rank as usize] - age);
                (age, height) = (self.ages[rank as usize], value);
            }
        }
        area + height * (limit - age)
    }
}
