//! Repairable systems.

pub mod mean_function;
