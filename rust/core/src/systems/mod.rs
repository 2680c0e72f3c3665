//! Coherent structures (Doss, Freitag and Proschan, 1985), and the models of Sen (1992): bundles,
//! series and parallel life, and a unit with a spare.

pub mod bundles;
pub mod chains;
pub mod components;
pub mod spares;
pub mod structures;
