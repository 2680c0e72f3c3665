//! Orders of a module's variables. The size of a BDD can depend on them exponentially.

use super::gates::Gate;

/// A module by itself: its variables, as gates without inputs, and its gates, each after its
/// inputs. The last is the module's own.
pub struct Module {
    pub gates: Vec<Gate>,
    /// For each of them, the first component below it in the order that the user gave.
    pub position: Vec<usize>,
}

/// Gives the variables from the top of the diagram down.
pub type Order = fn(&Module) -> Vec<usize>;

/// With each, its share of the work. The first is the best on most industrial fault trees, but on
/// some each of the others is better many times over.
pub const ORDERS: [(Order, usize); 4] = [
    (most_influential_first, 8),
    (smallest_first, 2),
    (as_given, 1),
    (largest_first, 1),
];

/// For gates that were made to suit the order of the components.
pub const GIVEN_ORDER: [(Order, usize); 1] = [(as_given, 8)];

/// The variables as a walk meets them, taking each gate's inputs in ascending order of `key`.
fn depth_first(module: &Module, key: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut seen = vec![false; module.gates.len()];
    let (mut waiting, mut order) = (vec![module.gates.len() - 1], Vec::new());
    while let Some(gate) = waiting.pop() {
        if std::mem::replace(&mut seen[gate], true) {
            continue;
        }
        let mut inputs = module.gates[gate].inputs.clone();
        if inputs.is_empty() {
            order.push(gate);
        }
        inputs.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
        waiting.extend(inputs.iter().rev());
    }
    order
}

/// The leaves that each gate would have if it were written out as a tree.
fn sizes(module: &Module) -> Vec<f64> {
    let mut sizes: Vec<f64> = Vec::new();
    for gate in &module.gates {
        let below: f64 = gate.inputs.iter().map(|&input| sizes[input]).sum();
        sizes.push(below.max(1.0));
    }
    sizes
}

fn largest_first(module: &Module) -> Vec<usize> {
    let sizes = sizes(module);
    depth_first(module, |gate| -sizes[gate])
}

/// Variables that several gates share come after the gates beside them.
fn smallest_first(module: &Module) -> Vec<usize> {
    let sizes = sizes(module);
    let mut uses = vec![0.0; module.gates.len()];
    for &input in module.gates.iter().flat_map(|gate| &gate.inputs) {
        uses[input] += 1.0;
    }
    depth_first(module, |gate| match module.gates[gate].inputs[..] {
        [] if uses[gate] > 1.0 => f64::MAX / uses[gate],
        _ => sizes[gate],
    })
}

fn as_given(module: &Module) -> Vec<usize> {
    let mut order = depth_first(module, |_| 0.0);
    order.sort_by_key(|&variable| module.position[variable]);
    order
}

/// Minato's dynamic weights: share a weight of 1 down from the top, take out the variable that
/// gets most, and repeat. A huge module gets only its first variables in this way.
fn most_influential_first(module: &Module) -> Vec<usize> {
    let gates = &module.gates;
    let mut left = largest_first(module);
    let links: usize = gates.iter().map(|gate| gate.inputs.len()).sum();
    // The inputs of a lone gate all weigh the same.
    let lone = left.len() + 1 == gates.len();
    let rounds = if lone {
        0
    } else {
        left.len().min(20_000_000 / links)
    };
    let (mut order, mut alive) = (Vec::new(), vec![1; gates.len()]);
    for _ in 0..rounds {
        for (index, gate) in gates.iter().enumerate() {
            if !gate.inputs.is_empty() {
                alive[index] = gate
                    .inputs
                    .iter()
                    .filter(|&&input| alive[input] > 0)
                    .count();
            }
        }
        let mut weight = vec![0.0; gates.len()];
        weight[gates.len() - 1] = 1.0;
        for (index, gate) in gates.iter().enumerate().rev() {
            let share = weight[index] / alive[index].max(1) as f64;
            gate.inputs.iter().for_each(|&input| weight[input] += share);
        }
        let heavier = |a: usize, b: usize| {
            if weight[left[b]] > weight[left[a]] {
                b
            } else {
                a
            }
        };
        let variable = left.remove((0..left.len()).fold(0, heavier));
        alive[variable] = 0;
        order.push(variable);
    }
    order.extend(left);
    order
}
