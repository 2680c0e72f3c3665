//! `lifeband._core`: each function converts its arguments and calls the core, as a rule without the
//! GIL. The arrays are borrowed, not copied; `convert::Column` says why that is sound.

use pyo3::prelude::*;

#[cfg(target_os = "linux")]
mod allocator;
mod assembly;
mod convert;
mod local;
mod log_rank;
pub mod long_work;
mod rows;
mod shaped;
mod smoothing;
mod structure;
mod survival;
mod threads;
mod u_statistic;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    rows::register(module)?;
    shaped::register(module)?;
    structure::register(module)?;
    assembly::register(module)?;
    local::register(module)?;
    log_rank::register(module)?;
    smoothing::register(module)?;
    survival::register(module)?;
    threads::register(module)?;
    u_statistic::register(module)?;
    Ok(())
}
