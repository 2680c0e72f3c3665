//! One censored likelihood for every distribution, with or without covariates.
//!
//! With `y` the age or its logarithm, less a centre, a distribution is that of `z = k y - a`, where
//! `a = a0 + a1 x1 + ...`. The parameters are kept in the order `a0, k, a1, ...`. In these terms the
//! log-likelihood of a location-scale family is concave unless entry is delayed, and a B-life, a
//! reliability or a coefficient is held at a value by a linear constraint.

pub mod family;
pub mod fit;
pub(crate) mod gamma;
pub mod limits;
mod newton;
mod reduce;
pub mod sample;
mod survey;
