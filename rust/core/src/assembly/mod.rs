//! The four models of Sen (1992): bundles, series and parallel life, and a unit with a spare.

pub mod bundle;
pub mod chain;
pub mod ranks;
pub mod spare;
pub mod variance;
