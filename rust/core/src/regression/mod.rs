//! Cox's proportional hazards model.

pub mod fit;
pub mod likelihood;
mod products;
mod risk_sets;
mod ties;
