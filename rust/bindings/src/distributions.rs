//! Sums for the maximum likelihood fits of distributions.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::distributions::weibull;
    use numpy::IntoPyArray;
    use pyo3::prelude::*;

    use crate::convert::{NewFloats, RiskColumns, detached};

    #[pyfunction]
    fn weibull_sums<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
    ) -> PyResult<(NewFloats<'py>, NewFloats<'py>, f64, f64)> {
        let risk = table.risk()?;
        let sums = detached(py, risk.time.len(), || Ok(weibull::power_sums(risk)))?;
        Ok((
            sums.log_age.into_pyarray(py),
            sums.weight.into_pyarray(py),
            sums.failures,
            sums.failure_log_age,
        ))
    }
}
