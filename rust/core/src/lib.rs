//! The numerics of lifeband. Nothing here knows of Python or does I/O.
//!
//! The Python package checks users' input and words the errors. The kernels check only what would
//! otherwise make them panic.

pub mod assembly;
pub mod cancel;
pub mod error;
pub mod events;
pub mod local;
pub mod log_rank;
pub mod parallel;
pub mod placement;
pub mod resampling;
pub mod risk_table;
pub mod shaped;
pub mod smoothing;
mod stretch;
pub mod structure;
pub mod survival;
pub mod u_statistic;
pub mod window;

pub use error::{Error, Result};
