//! Method 2: new systems, built of lives drawn from the components' curves.

use rand::RngCore;

use super::sampler::Sampler;
use super::{BINS, Bootstrap, Component, NEVER, Scratch, ending, zero_from};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::memory::check_room;
use crate::resampling::Stream;
use crate::systems::structures::bdd::{Diagram, LANES, lanes};

/// How many systems are drawn together, so that one component's tables stay in the cache.
pub const BLOCK: usize = 64 * LANES;
/// The most entries of the table that redrawn lives are censored with: 1 GB.
const MOST_LOOKUPS: usize = 1 << 28;

struct Part {
    lives: Sampler,
    /// The ranks of the steps, and then `NEVER`.
    ranks: Vec<u32>,
    /// The chance that a unit which reaches each step fails at it, and then 0.
    hazards: Vec<f64>,
    /// The bin of a unit that outlives each rank and is seen no later.
    working: Vec<u32>,
}

impl Part {
    fn new(component: &Component, n_ages: u32) -> Self {
        let mut passed = 0;
        let bin = |rank| {
            passed += usize::from(component.steps.get(passed) == Some(&rank));
            (BINS * passed) as u32
        };
        let curve = [&[1.0], component.reliability].concat();
        let hazards = curve.windows(2).map(|pair| 1.0 - pair[1] / pair[0]);
        Self {
            lives: Sampler::new(component.reliability),
            ranks: [component.steps, &[NEVER]].concat(),
            hazards: hazards.chain([0.0]).collect(),
            working: (0..=n_ages).map(bin).collect(),
        }
    }

    /// A life as its rank, over the share of that step which it lasted, out of 2³². The failure
    /// rate is constant within a step. Where every unit fails, any share is as likely.
    fn unrounded(&self, step: usize, stream: &mut Stream) -> u64 {
        let (hazard, whole) = (self.hazards[step], 2f64.powi(32));
        let mut share = f64::from(stream.next_u32()) / whole;
        if 0.0 < hazard && hazard < 1.0 {
            share = (-hazard * share).ln_1p() / (-hazard).ln_1p();
        }
        u64::from(self.ranks[step]) << 32 | u64::from((share * whole) as u32)
    }
}

pub struct Redraw<'a> {
    diagram: Diagram<'a>,
    parts: Vec<Part>,
    systems: usize,
    n_ages: u32,
    watch: Sampler,
    watch_ends: &'a [u32],
    rounded: bool,
}

impl<'a> Redraw<'a> {
    pub fn new(
        data: &Bootstrap<'a>,
        watch_ends: &'a [u32],
        watched: &[f64],
        rounded: bool,
    ) -> Result<Self> {
        if data.ages.len() * data.components.len() > MOST_LOOKUPS {
            return Err(Error::Input(
                "these records are too large to redraw by component; use scheme=\"systems\"".into(),
            ));
        }
        let steps: usize = data.components.iter().map(|part| part.steps.len()).sum();
        check_room(4 * data.ages.len() * data.components.len() + 64 * (steps + watched.len()))?;
        let n_ages = data.ages.len() as u32;
        let parts = data.components.iter().map(|part| Part::new(part, n_ages));
        Ok(Self {
            diagram: data.diagram,
            parts: parts.collect(),
            systems: data.components[0].exits.len(),
            n_ages,
            watch: Sampler::new(watched),
            watch_ends,
            rounded,
        })
    }

    /// Tallies one resample, and returns the rank from which its curve is 0.
    pub fn draw(&self, scratch: &mut Scratch, stream: &mut Stream, cancel: &Cancel) -> u32 {
        let (mut last, mut local) = (0, stream.clone());
        let blocks = (0..self.systems)
            .step_by(BLOCK)
            .map(|first| BLOCK.min(self.systems - first));
        for used in blocks.take_while(|_| cancel.check().is_ok()) {
            for (part, steps) in self.parts.iter().zip(&mut scratch.steps) {
                for step in &mut steps[..used] {
                    *step = part.lives.draw(&mut local);
                }
            }
            last = last.max(match self.rounded {
                true => self.observe_rounded(used, scratch, &mut local),
                false => self.observe(used, scratch, &mut local),
            });
        }
        *stream = local;
        zero_from(last)
    }

    #[inline]
    fn watch_end(&self, stream: &mut Stream) -> u32 {
        let end = self.watch_ends.get(self.watch.draw(stream) as usize);
        end.map_or(self.n_ages, |&end| end.min(self.n_ages))
    }

    /// Tallies a block in which every failure at a system's last rank is seen, and returns the
    /// last ending.
    #[inline]
    fn observe(&self, used: usize, scratch: &mut Scratch, stream: &mut Stream) -> u64 {
        let (mut ends, mut last) = ([0; BLOCK], 0);
        for (group, ends) in ends[..used].chunks_mut(LANES).enumerate() {
            let parts = self.parts.iter().zip(&scratch.steps);
            for ((part, steps), lives) in parts.zip(&mut scratch.lives[2..]) {
                let steps = steps.as_chunks::<LANES>().0[group];
                *lives = lanes(|lane| part.ranks[steps[lane] as usize] as i32);
            }
            let lives = self.diagram.life(&mut scratch.lives, (0, NEVER as i32));
            for (end, life) in ends.iter_mut().zip(lives) {
                let watched = self.watch_end(stream);
                *end = watched.min(life as u32);
                last = last.max(ending(*end, life as u32 <= watched));
            }
        }
        let parts = self.parts.iter().zip(&scratch.steps);
        for ((part, steps), tally) in parts.zip(&mut scratch.tallies) {
            let (working, tally) = (&part.working[..], &mut tally[..]);
            for (&step, &end) in steps.iter().zip(&ends[..used]) {
                // A failure has the earlier of the two bins just when it comes no later than the
                // system's end.
                let bin = working[end as usize].min(BINS as u32 * step + 1);
                tally[bin as usize] += 1.0;
            }
        }
        last
    }

    /// The same where the system's failure hides those that would follow it within the rank.
    fn observe_rounded(&self, used: usize, scratch: &mut Scratch, stream: &mut Stream) -> u64 {
        let (lives, mut last) = (&mut scratch.unrounded, 0);
        for system in 0..used {
            let parts = || self.parts.iter().zip(&scratch.steps);
            for ((part, steps), life) in parts().zip(&mut lives[2..]) {
                *life = [part.unrounded(steps[system] as usize, stream)];
            }
            let [life] = self.diagram.life(lives, (0, u64::MAX));
            let watched = u64::from(self.watch_end(stream)) << 32 | u64::from(u32::MAX);
            let (end, dead) = (life.min(watched), life <= watched);
            let rank = (end >> 32) as u32;
            last = last.max(ending(rank, dead));
            for (((part, steps), &[own]), tally) in
                parts().zip(&lives[2..]).zip(&mut scratch.tallies)
            {
                let after = part.working[rank as usize] as usize;
                let tied = dead && after > 0 && part.ranks[after / BINS - 1] == rank;
                let bin = match own <= end {
                    true => BINS * steps[system] as usize + 1,
                    false => after - usize::from(tied),
                };
                tally[bin] += 1.0;
            }
        }
        last
    }
}
