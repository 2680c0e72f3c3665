//! Reliability and cumulative hazard with no assumed distribution, and tests between groups.

pub mod area;
pub mod beta_product;
pub mod estimators;
pub mod incidence;
pub mod log_rank;
pub mod thinnest;
pub mod turnbull;
pub mod turnbull_limits;
