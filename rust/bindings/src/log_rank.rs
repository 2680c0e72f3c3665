//! The resampled p-value of the log-rank test.

use lifeband_core::log_rank::Histories;
use pyo3::prelude::*;

use crate::convert::Floats;
use crate::long_work::interruptible;

#[pyfunction]
fn log_rank_p_value(
    py: Python<'_>,
    at_risk: Floats<'_>,
    failures: Floats<'_>,
    groups: usize,
    seen: f64,
    most: usize,
) -> PyResult<f64> {
    let (at_risk, failures) = (at_risk.as_slice()?, failures.as_slice()?);
    interruptible(py, |cancel| {
        Histories::new(at_risk, failures, groups)?.p_value(seen, most, cancel)
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(log_rank_p_value, module)?)
}
