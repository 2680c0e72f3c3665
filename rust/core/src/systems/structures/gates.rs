//! A structure as gates, rewritten so that its BDD is small.
//!
//! Nothing here recurses, so gates may nest to any depth.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use crate::error::{Error, Result};

/// Fails when `needed` of its inputs have. A component is a gate without inputs.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Gate {
    pub needed: usize,
    pub inputs: Vec<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Any,
    All,
    Vote,
}

impl Gate {
    fn of(kind: Kind, inputs: Vec<usize>) -> Self {
        let needed = if kind == Kind::All { inputs.len() } else { 1 };
        Self { needed, inputs }
    }

    pub fn kind(&self) -> Kind {
        match self.needed {
            1 => Kind::Any,
            needed if needed == self.inputs.len() => Kind::All,
            _ => Kind::Vote,
        }
    }
}

/// The components, and then the gates.
pub struct Graph {
    pub gates: Vec<Gate>,
    pub top: usize,
    /// Whether nothing below a gate is used from outside it, so that it can stand as one variable.
    pub is_module: Vec<bool>,
}

impl Graph {
    /// Inputs count the components first, and name only earlier gates.
    pub fn new(components: usize, gates: &[Gate], top: usize) -> Result<Self> {
        let sound = |(index, gate): (usize, &Gate)| {
            (1..=gate.inputs.len()).contains(&gate.needed)
                && gate.inputs.iter().all(|&input| input < components + index)
        };
        if top >= components + gates.len() || !gates.iter().enumerate().all(sound) {
            return Err(Error::Input("the gates do not form a structure".into()));
        }
        let mut graph = Self::without_repeats(components, gates, top);
        graph.flatten();
        graph.find_modules();
        graph.group_companions();
        Ok(graph)
    }

    /// Drops gates of one input, and keeps one of any gates that are the same.
    fn without_repeats(components: usize, given: &[Gate], top: usize) -> Self {
        let mut gates = vec![Gate::default(); components];
        let mut renamed: Vec<usize> = (0..components).collect();
        let mut known = HashMap::with_hasher(FixedState::default());
        let mut used_by = vec![usize::MAX; components + given.len()];
        for (index, gate) in given.iter().enumerate() {
            let mut inputs: Vec<usize> = gate.inputs.iter().map(|&input| renamed[input]).collect();
            let gate = match gate.kind() {
                Kind::Vote => Gate { inputs, ..*gate },
                kind => {
                    inputs.retain(|&input| std::mem::replace(&mut used_by[input], index) != index);
                    Gate::of(kind, inputs)
                }
            };
            let mut key = gate.clone();
            key.inputs.sort_unstable();
            renamed.push(match gate.inputs[..] {
                [only] => only,
                _ => *known.entry(key).or_insert_with(|| {
                    gates.push(gate);
                    gates.len() - 1
                }),
            });
        }
        Self {
            gates,
            top: renamed[top],
            is_module: Vec::new(),
        }
    }

    /// The gates that use each gate, among those that the top depends on.
    fn users(&self) -> Vec<Vec<usize>> {
        let mut users = vec![Vec::new(); self.gates.len()];
        for gate in (0..=self.top).rev() {
            if gate == self.top || !users[gate].is_empty() {
                for &input in &self.gates[gate].inputs {
                    users[input].push(gate);
                }
            }
        }
        users
    }

    /// Merges a gate into its only user, where the two are of one kind.
    fn flatten(&mut self) {
        let users = self.users();
        let mut used_by = vec![usize::MAX; self.gates.len()];
        for gate in (0..=self.top).rev() {
            let kind = self.gates[gate].kind();
            if kind == Kind::Vote || self.gates[gate].inputs.is_empty() {
                continue;
            }
            let (mut waiting, mut inputs) = (std::mem::take(&mut self.gates[gate].inputs), vec![]);
            waiting.reverse();
            while let Some(input) = waiting.pop() {
                let inner = &mut self.gates[input];
                if users[input].len() == 1 && !inner.inputs.is_empty() && inner.kind() == kind {
                    waiting.extend(std::mem::take(&mut inner.inputs).iter().rev());
                } else if std::mem::replace(&mut used_by[input], gate) != gate {
                    inputs.push(input);
                }
            }
            self.gates[gate] = Gate::of(kind, inputs);
        }
    }

    /// Dutuit and Rauzy (1996): in a depth-first walk, all that is below a module is visited only
    /// between entering and leaving it.
    fn find_modules(&mut self) {
        let count = self.gates.len();
        let (mut first, mut left, mut last) = (vec![0; count], vec![0; count], vec![0; count]);
        let (mut waiting, mut clock) = (vec![(self.top, false)], 0);
        while let Some((gate, leaving)) = waiting.pop() {
            clock += 1;
            last[gate] = clock;
            if leaving {
                left[gate] = clock;
            } else if first[gate] == 0 {
                first[gate] = clock;
                waiting.push((gate, true));
                waiting.extend(self.gates[gate].inputs.iter().map(|&input| (input, false)));
            }
        }
        self.is_module = vec![false; count];
        for (gate, Gate { inputs, .. }) in self.gates.iter().enumerate() {
            let earliest = inputs.iter().map(|&input| first[input]).min();
            let latest = inputs.iter().map(|&input| last[input]).max();
            let (earliest, latest) = (earliest.unwrap_or(usize::MAX), latest.unwrap_or(0));
            self.is_module[gate] = first[gate] < earliest && latest < left[gate];
            (first[gate], last[gate]) = (first[gate].min(earliest), last[gate].max(latest));
        }
    }

    /// Makes one module of the modules that always appear together, in gates of one kind.
    fn group_companions(&mut self) {
        let users = self.users();
        let mut modules: Vec<usize> = (0..self.gates.len())
            .filter(|&gate| self.is_module[gate] && !users[gate].is_empty())
            .collect();
        modules.sort_by_key(|&gate| &users[gate]);
        let mut group_of = vec![None; self.gates.len()];
        let mut groups = Vec::new();
        for members in modules.chunk_by(|&a, &b| users[a] == users[b]) {
            let shared = &users[members[0]];
            let kind = self.gates[shared[0]].kind();
            let alike = shared.iter().all(|&user| self.gates[user].kind() == kind);
            if members.len() > 1 && kind != Kind::Vote && alike {
                for &member in members {
                    group_of[member] = Some((self.gates.len() + groups.len(), members[0]));
                }
                groups.push(Gate::of(kind, members.to_vec()));
            }
        }
        for gate in &mut self.gates {
            if !gate.inputs.is_empty() && gate.kind() != Kind::Vote {
                let inputs = gate
                    .inputs
                    .iter()
                    .filter_map(|&input| match group_of[input] {
                        Some((group, leader)) => (input == leader).then_some(group),
                        None => Some(input),
                    });
                *gate = Gate::of(gate.kind(), inputs.collect());
            }
        }
        self.gates.extend(groups);
        self.is_module.resize(self.gates.len(), true);
    }

    /// The gates below `root` and itself, each after its inputs, without entering those that
    /// `stop`. `seen` is left marked for them.
    pub fn walk(&self, root: usize, seen: &mut [bool], stop: impl Fn(usize) -> bool) -> Vec<usize> {
        let (mut waiting, mut found) = (vec![(root, false)], Vec::new());
        while let Some((gate, leaving)) = waiting.pop() {
            if leaving {
                found.push(gate);
            } else if !std::mem::replace(&mut seen[gate], true) {
                waiting.push((gate, true));
                if !stop(gate) {
                    let inputs = self.gates[gate].inputs.iter().rev();
                    waiting.extend(inputs.map(|&input| (input, false)));
                }
            }
        }
        found
    }
}
