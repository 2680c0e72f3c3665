//! A finished binary decision diagram (BDD), and the reliability, Birnbaum importance and system
//! lives that it gives.
//!
//! Values live in slots: false, true, the components, and then the nodes. A node branches on a
//! slot, which is a component or the root of a module, so one pass serves all the modules.

use super::node_store::{Branch, NodeStore, TRUE};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::memory::{filled, reserve};

pub const FIRST_COMPONENT: u32 = 2;
/// How many ages or systems go through the diagram side by side.
pub const LANES: usize = 8;
/// Above this many slots, lanes would cost too much memory.
const MOST_FOR_LANES: usize = 1 << 17;

/// The slot to branch on, the slots for its working and for its failing, and its place in the
/// order of variables.
pub type Node = [u32; 4];

/// As `array::from_fn`, which is not always inlined and then costs more than the arithmetic.
#[inline(always)]
pub(crate) fn lanes<T: Copy + Default, const N: usize>(value: impl Fn(usize) -> T) -> [T; N] {
    let mut values = [T::default(); N];
    for (lane, slot) in values.iter_mut().enumerate() {
        *slot = value(lane);
    }
    values
}

/// Appends what `roots` reach in `store` to `nodes`, and returns the slot of the first root.
/// `variable(level, slots)` gives a node's first and last field; `slots` holds those exported.
pub(super) fn export(
    store: &NodeStore,
    roots: &[u32],
    components: usize,
    nodes: &mut Vec<Node>,
    variable: impl Fn(u32, &[u32]) -> (u32, u32),
) -> Result<u32> {
    let mut slots = filled(0, store.nodes.len())?;
    roots.iter().for_each(|&root| slots[root as usize] = 1);
    for (index, branch) in store.nodes.iter().enumerate().rev() {
        if slots[index] != 0 {
            (slots[branch.low as usize], slots[branch.high as usize]) = (1, 1);
        }
    }
    let reached = slots.iter().filter(|&&slot| slot != 0).count();
    reserve(nodes, reached)?;
    slots[..2].copy_from_slice(&[0, TRUE]);
    for (index, &Branch { level, low, high }) in store.nodes.iter().enumerate().skip(2) {
        if slots[index] != 0 {
            let (on, level) = variable(level, &slots);
            slots[index] = FIRST_COMPONENT + (components + nodes.len()) as u32;
            nodes.push([on, slots[low as usize], slots[high as usize], level]);
        }
    }
    Ok(slots[roots[0] as usize])
}

#[derive(Debug, Clone, Copy)]
pub struct Diagram<'a> {
    pub(crate) components: usize,
    pub(crate) nodes: &'a [Node],
    pub(crate) root: usize,
}

/// One value a point, and for the Birnbaum `importance` a row of them for each component.
#[derive(Debug, Default)]
pub struct Evaluation {
    pub reliability: Vec<f64>,
    pub unreliability: Vec<f64>,
    pub importance: Vec<f64>,
}

impl<'a> Diagram<'a> {
    pub fn new(components: usize, nodes: &'a [Node], root: usize) -> Result<Self> {
        let diagram = Self {
            components,
            nodes,
            root,
        };
        let ordered = |(slot, inputs): (usize, [usize; 3])| inputs.iter().all(|&at| at < slot);
        match components > 0 && root < diagram.slots() && diagram.steps().all(ordered) {
            true => Ok(diagram),
            false => Err(Error::Input("the nodes do not form a diagram".into())),
        }
    }

    pub(crate) fn first_node(&self) -> usize {
        FIRST_COMPONENT as usize + self.components
    }

    pub fn slots(&self) -> usize {
        self.first_node() + self.nodes.len()
    }

    fn suits_lanes(&self) -> bool {
        self.slots() <= MOST_FOR_LANES
    }

    /// Each node's slot, and the three that it reads.
    pub(crate) fn steps(&self) -> impl DoubleEndedIterator<Item = (usize, [usize; 3])> {
        let inputs = self
            .nodes
            .iter()
            .map(|node| [node[0] as usize, node[1] as usize, node[2] as usize]);
        (self.first_node()..self.slots()).zip(inputs)
    }

    /// The system's reliability, from that of the components in their slots of `works`.
    pub(crate) fn reliability<const N: usize>(&self, works: &mut [[f64; N]]) -> [f64; N] {
        works[..2].copy_from_slice(&[[1.0; N], [0.0; N]]);
        for (slot, [on, low, high]) in self.steps() {
            let (on, low, high) = (works[on], works[low], works[high]);
            works[slot] = lanes(|i| high[i] + on[i] * (low[i] - high[i]));
        }
        works[self.root]
    }

    /// The system's life, from those of the components in their slots of `lives`.
    pub(crate) fn life<T: Copy + Default + Ord, const N: usize>(
        &self,
        lives: &mut [[T; N]],
        (start, never): (T, T),
    ) -> [T; N] {
        lives[..2].copy_from_slice(&[[never; N], [start; N]]);
        for (slot, [on, low, high]) in self.steps() {
            let (on, low, high) = (lives[on], lives[low], lives[high]);
            lives[slot] = lanes(|i| low[i].min(on[i].max(high[i])));
        }
        lives[self.root]
    }

    fn points(&self, rows: &[f64]) -> Result<usize> {
        match rows.len() % self.components {
            0 => Ok(rows.len() / self.components),
            _ => Err(Error::Input("each component needs one row".into())),
        }
    }

    /// The lives of systems, from a row of lives, 0 or more, for each component.
    pub fn lives(&self, components: &[f64], cancel: &Cancel) -> Result<Vec<f64>> {
        let points = self.points(components)?;
        let mut lives = filled([0], self.slots())?;
        let system = |point: usize| {
            cancel.check()?;
            for component in 0..self.components {
                // Floats without a sign are in the order of their bits.
                lives[2 + component] = [components[component * points + point].abs().to_bits()];
            }
            let [life] = self.life(&mut lives, (0, f64::INFINITY.to_bits()));
            Ok(f64::from_bits(life))
        };
        (0..points).map(system).collect()
    }

    /// The system at some points, from a row of chances for each component. Both chances are
    /// carried, since either may be too small to get from the other.
    pub fn evaluate(
        &self,
        works: &[f64],
        fails: &[f64],
        with_importance: bool,
        cancel: &Cancel,
    ) -> Result<Evaluation> {
        crate::error::same_length(&[works.len(), fails.len()])?;
        match self.points(works)? > 1 && self.suits_lanes() {
            true => self.in_lanes::<LANES>([works, fails], with_importance, cancel),
            false => self.in_lanes::<1>([works, fails], with_importance, cancel),
        }
    }

    fn in_lanes<const N: usize>(
        &self,
        given: [&[f64]; 2],
        with_importance: bool,
        cancel: &Cancel,
    ) -> Result<Evaluation> {
        let points = self.points(given[0])?;
        let mut found = Evaluation::default();
        reserve(&mut found.reliability, points)?;
        reserve(&mut found.unreliability, points)?;
        let mut chances = filled([[0.0; N]; 2], self.slots())?;
        chances[..2].copy_from_slice(&[[[1.0; N], [0.0; N]], [[0.0; N], [1.0; N]]]);
        let mut slopes = filled([0.0; N], self.slots() * usize::from(with_importance))?;
        found.importance = filled(0.0, given[0].len() * usize::from(with_importance))?;
        for first in (0..points).step_by(N) {
            cancel.check()?;
            let used = N.min(points - first);
            let row =
                |component: usize| component * points + first..component * points + first + used;
            for component in 0..self.components {
                for (side, given) in chances[2 + component].iter_mut().zip(given) {
                    side[..used].copy_from_slice(&given[row(component)]);
                }
            }
            for (slot, [on, low, high]) in self.steps() {
                let ([works, fails], low, high) = (chances[on], chances[low], chances[high]);
                for side in 0..2 {
                    chances[slot][side] =
                        lanes(|i| works[i] * low[side][i] + fails[i] * high[side][i]);
                }
            }
            found.reliability.extend(&chances[self.root][0][..used]);
            found.unreliability.extend(&chances[self.root][1][..used]);
            if with_importance {
                self.backward(&chances, &mut slopes);
                for component in 0..self.components {
                    found.importance[row(component)]
                        .copy_from_slice(&slopes[2 + component][..used]);
                }
            }
        }
        Ok(found)
    }

    /// The derivative of the root's chance in that of every slot: its Birnbaum importance.
    fn backward<const N: usize>(&self, chances: &[[[f64; N]; 2]], slopes: &mut [[f64; N]]) {
        slopes.fill([0.0; N]);
        slopes[self.root] = [1.0; N];
        for (slot, [on, low, high]) in self.steps().rev() {
            let (slope, [works, fails]) = (slopes[slot], chances[on]);
            let (sound, broken) = (chances[low], chances[high]);
            // The difference of whichever chances are the smaller, which keeps its digits.
            let gap: [f64; N] = lanes(|i| match broken[1][i] < sound[0][i] {
                true => broken[1][i] - sound[1][i],
                false => sound[0][i] - broken[0][i],
            });
            for (at, factor) in [(on, gap), (low, works), (high, fails)] {
                slopes[at] = lanes(|i| slopes[at][i] + slope[i] * factor[i].max(0.0));
            }
        }
    }
}
