//! From gates to a BDD, one module at a time.

use std::cmp::Reverse;

use super::bdd::{FIRST_COMPONENT, Node, export};
use super::gates::{Gate, Graph, Kind};
use super::node_store::{FALSE, NodeStore, Paused, Step, TRUE};
use super::order::{GIVEN_ORDER, Module, ORDERS, Order};
use crate::cancel::Cancel;
use crate::error::{Error, Result};

/// Work that makes no new node is bounded too, at this many steps for each node allowed.
pub const STEPS_A_NODE: usize = 6;
/// How many steps an order of the variables takes in a turn, for each of its shares.
const TURN: usize = 1 << 14;

/// The nodes of the diagram and the slot of its root. No more than about `node_limit` nodes exist
/// at any time. With `keep_order` the components are taken in the order of their numbers.
pub fn compile(
    components: usize,
    gates: &[Gate],
    top: usize,
    keep_order: bool,
    node_limit: usize,
    cancel: &Cancel,
) -> Result<(Vec<Node>, u32)> {
    let graph = Graph::new(components, gates, top)?;
    let orders: &[_] = if keep_order { &GIVEN_ORDER } else { &ORDERS };
    let count = graph.gates.len();
    let mut slots: Vec<u32> = (FIRST_COMPONENT..).take(count).collect();
    let mut position: Vec<usize> = (0..count).collect();
    let (mut seen, mut local) = (vec![false; count], vec![0; count]);
    let (mut nodes, mut levels_used) = (Vec::new(), 0);
    for root in graph.walk(graph.top, &mut vec![false; count], |_| false) {
        let inputs = &graph.gates[root].inputs;
        let Some(first) = inputs.iter().map(|&input| position[input]).min() else {
            continue;
        };
        position[root] = first;
        if !graph.is_module[root] {
            continue;
        }
        let is_variable = |gate: usize| gate != root && graph.is_module[gate];
        let members = graph.walk(root, &mut seen, is_variable);
        seen[root] = false;
        let mut module = Module {
            gates: vec![Gate::default(); members.len()],
            position: members.iter().map(|&member| position[member]).collect(),
        };
        for (index, &member) in members.iter().enumerate() {
            local[member] = index;
            if !is_variable(member) {
                let gate = &graph.gates[member];
                let inputs = gate.inputs.iter().map(|&input| local[input]).collect();
                module.gates[index] = Gate { inputs, ..*gate };
            }
        }
        let room = node_limit.saturating_sub(nodes.len());
        let built = race(&module, orders, room, cancel)?.ok_or_else(|| too_large(node_limit))?;
        let variable = |level: u32| {
            (
                slots[members[built.order[level as usize]]],
                levels_used + level,
            )
        };
        let top = built.functions[members.len() - 1];
        slots[root] = export(&built.store, &[top], components, &mut nodes, |level, _| {
            variable(level)
        })?;
        levels_used += built.order.len() as u32;
    }
    Ok((nodes, slots[graph.top]))
}

pub fn too_large(node_limit: usize) -> Error {
    let mut node_limit = node_limit.to_string();
    for place in (1..node_limit.len()).rev().skip(2).step_by(3) {
        node_limit.insert(place, ',');
    }
    Error::Input(format!(
        "the decision diagram of this structure needs more than {node_limit} nodes; simplify the \
         structure, or raise node_limit= (a node takes up to 60 bytes)"
    ))
}

/// No one order suits all structures, so they take turns until one is done. When together they
/// run out of room, the one that is furthest behind leaves.
fn race<'a>(
    module: &'a Module,
    orders: &[(Order, usize)],
    room: usize,
    cancel: &'a Cancel,
) -> Result<Option<Attempt<'a>>> {
    let mut entrants: Vec<_> = orders
        .iter()
        .map(|&(order, share)| (order, share, None))
        .collect();
    let mut steps = room.saturating_mul(STEPS_A_NODE);
    let size = |attempt: &Option<Attempt>| attempt.as_ref().map_or(0, |a| a.store.nodes.len());
    for turn in 0.. {
        let used: usize = entrants.iter().map(|entrant| size(&entrant.2)).sum();
        if entrants.is_empty() || steps == 0 {
            break;
        }
        if used >= room {
            let done = |attempt: &Option<Attempt>| attempt.as_ref().map(|a| a.functions.len());
            entrants.sort_by_key(|entrant| Reverse(done(&entrant.2)));
            entrants.pop();
            continue;
        }
        let index = turn % entrants.len();
        let (order, share, attempt) = &mut entrants[index];
        let attempt = attempt.get_or_insert_with(|| Attempt::new(module, order(module), cancel));
        attempt.store.allowance = (*share * TURN).min(room - used).min(steps);
        steps -= attempt.store.allowance;
        if attempt.advance().is_ok() {
            return Ok(entrants.swap_remove(index).2);
        }
        attempt.store.check()?;
    }
    Ok(None)
}

/// A module's diagram in one order, as far as it has got.
struct Attempt<'a> {
    module: &'a Module,
    order: Vec<usize>,
    levels: Vec<u32>,
    store: NodeStore<'a>,
    /// The diagrams of the gates that are done.
    functions: Vec<u32>,
    /// For the gate in hand: its inputs still to be taken in, and the diagram of "at least k of
    /// those taken in" for each k that matters.
    waiting: Vec<u32>,
    partial: Vec<u32>,
    /// How many of those already have the last waiting input in them.
    updated: usize,
    /// That input joined with the next of them, once that is known.
    with_input: Option<u32>,
}

impl<'a> Attempt<'a> {
    fn new(module: &'a Module, order: Vec<usize>, cancel: &'a Cancel) -> Self {
        let mut levels = vec![0; module.gates.len()];
        for (level, &variable) in order.iter().enumerate() {
            levels[variable] = level as u32;
        }
        Self {
            module,
            order,
            levels,
            store: NodeStore::new(cancel),
            functions: Vec::new(),
            waiting: Vec::new(),
            partial: Vec::new(),
            updated: 0,
            with_input: None,
        }
    }

    fn advance(&mut self) -> std::result::Result<(), Paused> {
        while let Some(gate) = self.module.gates.get(self.functions.len()) {
            let function = match gate.inputs.is_empty() {
                true => self
                    .store
                    .node(self.levels[self.functions.len()], FALSE, TRUE)?,
                false => self.gate(gate)?,
            };
            self.functions.push(function);
        }
        Ok(())
    }

    fn gate(&mut self, gate: &Gate) -> Step {
        let (store, kind) = (&mut self.store, gate.kind());
        if self.waiting.is_empty() {
            // From the bottom of the order up, so that each input is laid over the rest.
            self.waiting = gate
                .inputs
                .iter()
                .map(|&input| self.functions[input])
                .collect();
            self.waiting
                .sort_by_key(|&input| (store.nodes[input as usize].level, Reverse(input)));
            self.partial = match kind {
                Kind::All => vec![TRUE],
                Kind::Any => vec![FALSE],
                Kind::Vote => (0..=gate.needed).map(|k| u32::from(k == 0)).collect(),
            };
        }
        while let Some(&input) = self.waiting.last() {
            let partial = &mut self.partial;
            match kind {
                Kind::All => partial[0] = store.join::<true>(input, partial[0])?,
                Kind::Any => partial[0] = store.join::<false>(input, partial[0])?,
                Kind::Vote => {
                    let later = self.waiting.len() - 1;
                    let least = gate.needed.saturating_sub(later).max(1);
                    let most = gate.needed.min(gate.inputs.len() - later);
                    for k in (least..=most).rev().skip(self.updated) {
                        let with_input = match self.with_input {
                            Some(known) => known,
                            None => store.join::<true>(input, partial[k - 1])?,
                        };
                        self.with_input = Some(with_input);
                        partial[k] = store.join::<false>(with_input, partial[k])?;
                        (self.updated, self.with_input) = (self.updated + 1, None);
                    }
                    self.updated = 0;
                }
            }
            self.waiting.pop();
        }
        Ok(self.partial[self.partial.len() - 1])
    }
}
