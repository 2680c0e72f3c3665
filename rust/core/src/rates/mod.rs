//! Smoothed and shape-constrained estimates of the failure rate (the hazard).

pub mod isotonic;
pub mod local;
pub mod monotone;
pub mod multiscale;
pub mod polynomial;
pub mod smoothing;
pub mod spacings;
pub mod window;
