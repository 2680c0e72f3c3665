//! What the limits of several estimators share.

pub mod beta;
pub mod steps;
