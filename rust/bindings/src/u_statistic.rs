//! The built-in U-statistics.

use lifeband_core::Error;
use lifeband_core::u_statistic::Sample;
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{Floats, NewFloats, detached};

#[pyfunction]
fn u_statistic<'py>(
    py: Python<'py>,
    values: Floats<'py>,
    counts: Floats<'py>,
    kernel: &str,
    degree: f64,
) -> PyResult<(f64, NewFloats<'py>, f64)> {
    let (values, counts) = (values.as_slice()?, counts.as_slice()?);
    let found = detached(py, || {
        let sample = Sample::new(values, counts)?;
        match kernel {
            "variance" => Ok(sample.variance()),
            "gini" => sample.gini(),
            "minimum" => sample.minimum(degree),
            "maximum" => sample.maximum(degree),
            _ => Err(Error::Input(format!("there is no kernel named {kernel}"))),
        }
    })?;
    Ok((
        found.value,
        found.influence.into_pyarray(py),
        found.curvature,
    ))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(u_statistic, module)?)
}
