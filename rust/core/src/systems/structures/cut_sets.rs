//! The minimal cut sets of a BDD, as a family of sets: a zero-suppressed BDD (Rauzy, 1993).

use super::bdd::{Diagram, Node, export};
use super::compile::{STEPS_A_NODE, too_large};
use super::node_store::{FALSE, NodeStore, TRUE};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::memory::filled;

/// Nodes in the slots of a `Diagram`, and the root. Here a slot is a family: 0 has no set, 1 the
/// empty set, and a component itself alone. A node has the sets of its second field, and each union
/// of one set from its first field with one from its third.
pub fn minimal_cut_sets(
    diagram: Diagram,
    node_limit: usize,
    cancel: &Cancel,
) -> Result<(Vec<Node>, u32)> {
    let first_node = diagram.first_node();
    if diagram.root < first_node {
        return Ok((Vec::new(), diagram.root as u32));
    }
    let mut store = NodeStore::new(cancel);
    let mut steps = node_limit.saturating_mul(STEPS_A_NODE);
    let mut families = filled(FALSE, diagram.slots())?;
    families[1] = TRUE;
    let mut variables = Vec::new();
    for ((slot, [on, low, high]), &[.., level]) in diagram.steps().zip(diagram.nodes) {
        variables.resize(variables.len().max(level as usize + 1), 0);
        variables[level as usize] = on;
        let allowed = steps.min(node_limit.saturating_sub(store.nodes.len()));
        store.allowance = allowed;
        // Failures never mend a coherent system, so a minimal set of the high branch that is a cut
        // without the variable is minimal for the low branch too.
        let needing = store.difference(families[high], families[low]);
        let family = needing.and_then(|needing| store.family(level, families[low], needing));
        store.check()?;
        families[slot] = family.map_err(|_| too_large(node_limit))?;
        steps -= allowed - store.allowance;
    }
    let modules = variables.iter().filter(|&&on| on >= first_node);
    let roots: Vec<u32> = [&diagram.root]
        .into_iter()
        .chain(modules)
        .map(|&on| families[on])
        .collect();
    let mut nodes = Vec::new();
    let root = export(
        &store,
        &roots,
        diagram.components,
        &mut nodes,
        |level, slots| match variables[level as usize] {
            on if on < first_node => (on as u32, level),
            on => (slots[families[on] as usize], level),
        },
    )?;
    Ok((nodes, root))
}
