//! The numerics of lifeband. Nothing here knows of Python or does I/O.
//!
//! Each folder is named as the Python package that it serves. That package checks users' input and
//! words the errors. The kernels check only what would otherwise make them panic.

pub mod cancel;
pub mod error;
pub mod memory;
pub mod parallel;

pub mod data;
pub mod decisions;
pub mod distributions;
pub mod inference;
pub mod rates;
pub mod regression;
pub mod repairable;
pub mod resampling;
pub mod survival;
pub mod systems;

pub use error::{Error, Result};
