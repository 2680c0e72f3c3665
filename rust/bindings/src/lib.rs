//! `lifeband._core`: each function converts its arguments and calls the core, as a rule without the
//! GIL. Arrays are borrowed meanwhile, so pass only those that lifeband owns and does not change.
//!
//! Each file is named as the Python package that it serves. A `#[pyfunction]` in its `functions`
//! is exported with no further step.

use pyo3::prelude::*;
use pyo3::wrap_pymodule;

mod convert;
mod long_work;

mod data;
mod decisions;
mod distributions;
mod inference;
mod inspections;
mod rates;
mod regression;
mod repairable;
mod resampling;
mod survival;
mod systems;

// The package has not been tested on a Python without the GIL.
#[pymodule(gil_used = true)]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    for part in [
        wrap_pymodule!(data::functions)(py),
        wrap_pymodule!(decisions::functions)(py),
        wrap_pymodule!(distributions::functions)(py),
        wrap_pymodule!(inference::functions)(py),
        wrap_pymodule!(inspections::functions)(py),
        wrap_pymodule!(rates::functions)(py),
        wrap_pymodule!(regression::functions)(py),
        wrap_pymodule!(repairable::functions)(py),
        wrap_pymodule!(resampling::functions)(py),
        wrap_pymodule!(survival::functions)(py),
        wrap_pymodule!(systems::functions)(py),
        wrap_pymodule!(systems::structures::functions)(py),
    ] {
        for name in part.bind(py).index()?.extract::<Vec<String>>()? {
            module.add(&name, part.getattr(py, &name)?)?;
        }
    }
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
