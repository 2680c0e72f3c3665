//! Sums for the maximum likelihood fits of distributions.

pub mod weibull;
