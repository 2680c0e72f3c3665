//! Coherent structures: from gates to a binary decision diagram (BDD), and what is computed on it.
//!
//! Everything here is in the logic of a fault tree: true means failed.

pub mod bdd;
pub mod compile;
pub mod cut_sets;
pub mod gates;
mod node_store;
mod order;

pub use node_store::STACK_A_COMPONENT;
