//! What is worked out for every group of a fleet.

pub mod groups;
