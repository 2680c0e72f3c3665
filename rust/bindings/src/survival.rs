//! Kaplan-Meier, Nelson-Aalen and the log-rank test.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::data::risk_table::Risk;
    use lifeband_core::survival::estimators::{self, Steps};
    use lifeband_core::survival::incidence::{self, Failures};
    use lifeband_core::survival::log_rank::Histories;
    use numpy::IntoPyArray;
    use pyo3::prelude::*;

    use crate::convert::{Floats, NewFloats, RiskColumns, detached, optional};
    use crate::long_work::interruptible;

    type Columns<'py> = (NewFloats<'py>, NewFloats<'py>);

    fn steps<'py>(
        py: Python<'py>,
        table: &RiskColumns<'py>,
        estimator: fn(Risk) -> Steps,
    ) -> PyResult<Columns<'py>> {
        let risk = table.risk()?;
        let steps = detached(py, risk.time.len(), || Ok(estimator(risk)))?;
        Ok((
            steps.value.into_pyarray(py),
            steps.variance.into_pyarray(py),
        ))
    }

    #[pyfunction]
    fn kaplan_meier<'py>(py: Python<'py>, table: RiskColumns<'py>) -> PyResult<Columns<'py>> {
        steps(py, &table, estimators::kaplan_meier)
    }

    #[pyfunction]
    fn nelson_aalen<'py>(py: Python<'py>, table: RiskColumns<'py>) -> PyResult<Columns<'py>> {
        steps(py, &table, estimators::nelson_aalen)
    }

    #[pyfunction]
    fn aalen_johansen<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        ages: Floats<'py>,
        count: Option<Floats<'py>>,
    ) -> PyResult<[NewFloats<'py>; 4]> {
        let (risk, ages, count) = (table.risk()?, ages.as_slice()?, optional(&count)?);
        let work = || incidence::aalen_johansen(risk, Failures { ages, count });
        Ok(detached(py, ages.len(), work)?.map(|column| column.into_pyarray(py)))
    }

    #[pyfunction]
    fn dirichlet_product<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        ages: Floats<'py>,
        count: Option<Floats<'py>>,
    ) -> PyResult<[NewFloats<'py>; 3]> {
        let (risk, ages, count) = (table.risk()?, ages.as_slice()?, optional(&count)?);
        let work = || incidence::dirichlet_product(risk, Failures { ages, count });
        Ok(detached(py, ages.len(), work)?.map(|column| column.into_pyarray(py)))
    }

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
        interruptible(py, at_risk.len(), |cancel| {
            Histories::new(at_risk, failures, groups)?.p_value(seen, most, cancel)
        })
    }
}
