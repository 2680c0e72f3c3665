//! Bundles, chains and availability.

pub mod structures;

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::error::same_length;
    use lifeband_core::resampling::order_statistic;
    use lifeband_core::resampling::subsets::Design;
    use lifeband_core::systems::bundles;
    use lifeband_core::systems::chains::{self, variance};
    use lifeband_core::systems::spares::{self, Law, Summary};
    use numpy::{IntoPyArray, PyArray1};
    use pyo3::prelude::*;

    use crate::convert::{
        Floats, NewFloats, Resampling, RiskColumns, detached, optional, to_python,
    };
    use crate::long_work::interruptible;

    /// The number of units, and how many parts of how many a system needs.
    fn checked_design((units, need, size): (f64, f64, f64)) -> PyResult<Design> {
        Design::new(units, need, size).map_err(to_python)
    }

    #[pyfunction]
    fn chain_reliability<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        design: (f64, f64, f64),
    ) -> PyResult<NewFloats<'py>> {
        let (risk, design) = (table.risk()?, checked_design(design)?);
        let values = detached(py, risk.time.len(), || chains::reliability(risk, design))?;
        Ok(values.into_pyarray(py))
    }

    #[pyfunction]
    fn chain_reliability_errors<'py>(
        py: Python<'py>,
        survivors: Floats<'py>,
        design: (f64, f64, f64),
    ) -> PyResult<NewFloats<'py>> {
        let (survivors, design) = (survivors.as_slice()?, checked_design(design)?);
        let errors = detached(py, survivors.len(), || {
            chains::reliability_errors(survivors, design)
        })?;
        Ok(errors.into_pyarray(py))
    }

    #[pyfunction]
    fn chain_unbiased_variance<'py>(
        py: Python<'py>,
        lives: Floats<'py>,
        counts: Floats<'py>,
        design: (f64, f64, f64),
    ) -> PyResult<f64> {
        let (lives, counts, design) = (
            lives.as_slice()?,
            counts.as_slice()?,
            checked_design(design)?,
        );
        interruptible(py, lives.len(), |cancel| {
            variance::unbiased(lives, counts, design, cancel)
        })
    }

    #[pyfunction]
    fn chain_jackknife<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        design: (f64, f64, f64),
        limit: f64,
    ) -> PyResult<(NewFloats<'py>, [f64; 4])> {
        let (risk, design) = (table.risk()?, checked_design(design)?);
        let found = detached(py, risk.time.len(), || {
            order_statistic::jackknife(risk, design, limit)
        })?;
        let sums = [found.value, found.second, found.third, found.curvature];
        Ok((found.influence.into_pyarray(py), sums))
    }

    #[pyfunction]
    fn chain_bootstrap<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        design: (f64, f64, f64),
        limit: f64,
        errors: bool,
        resampling: Resampling,
    ) -> PyResult<NewFloats<'py>> {
        let (risk, design) = (table.risk()?, checked_design(design)?);
        let values = interruptible(py, risk.time.len(), |cancel| {
            chains::bootstrap(risk, design, limit, errors, resampling.into(), cancel)
        })?;
        Ok(values.into_pyarray(py))
    }

    #[pyfunction]
    fn bundle_leave_one_out<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
    ) -> PyResult<NewFloats<'py>> {
        let risk = table.risk()?;
        let values = detached(py, risk.time.len(), || Ok(bundles::leave_one_out(risk)))?;
        Ok(values.into_pyarray(py))
    }

    #[pyfunction]
    fn bundle_bootstrap<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        resampling: Resampling,
    ) -> PyResult<NewFloats<'py>> {
        let risk = table.risk()?;
        let values = interruptible(py, risk.time.len(), |cancel| {
            bundles::bootstrap(risk, resampling.into(), cancel)
        })?;
        Ok(values.into_pyarray(py))
    }

    type SummaryArrays<'py> = ([NewFloats<'py>; 3], f64, f64);

    fn summary_arrays<'py>(py: Python<'py>, summary: &Summary) -> SummaryArrays<'py> {
        let arrays = [
            &summary.means[..],
            summary.second.as_flattened(),
            summary.third.as_flattened().as_flattened(),
        ];
        let arrays = arrays.map(|values| PyArray1::from_slice(py, values));
        (arrays, summary.bias, summary.variance)
    }

    #[pyfunction]
    fn spare_independent<'py>(
        py: Python<'py>,
        lives: Floats<'py>,
        repairs: Floats<'py>,
    ) -> PyResult<SummaryArrays<'py>> {
        let (lives, repairs) = (lives.as_slice()?, repairs.as_slice()?);
        Ok(summary_arrays(
            py,
            &py.detach(|| spares::independent(lives, repairs)),
        ))
    }

    #[pyfunction]
    fn spare_paired<'py>(
        py: Python<'py>,
        lives: Floats<'py>,
        repairs: Floats<'py>,
        factor: f64,
    ) -> PyResult<SummaryArrays<'py>> {
        let (lives, repairs) = (lives.as_slice()?, repairs.as_slice()?);
        let summary = py
            .detach(|| spares::paired(lives, repairs, factor))
            .map_err(to_python)?;
        Ok(summary_arrays(py, &summary))
    }

    #[pyfunction]
    fn pair_terms<'py>(
        py: Python<'py>,
        lives: Floats<'py>,
        repairs: Floats<'py>,
    ) -> PyResult<NewFloats<'py>> {
        let (lives, repairs) = (lives.as_slice()?, repairs.as_slice()?);
        let terms = detached(py, lives.len(), || {
            same_length(&[lives.len(), repairs.len()])?;
            let pairs = lives.iter().zip(repairs);
            Ok(pairs.map(|(&x, &y)| spares::pair(x, y)).collect::<Vec<_>>())
        })?;
        Ok(terms.into_flattened().into_pyarray(py))
    }

    #[pyfunction]
    fn overruns<'py>(
        py: Python<'py>,
        times: Floats<'py>,
        are_lives: bool,
        others: Floats<'py>,
        masses: Option<Floats<'py>>,
    ) -> PyResult<NewFloats<'py>> {
        let (times, others, masses) = (times.as_slice()?, others.as_slice()?, optional(&masses)?);
        let terms = detached(py, times.len(), || {
            let (others, mut terms) = (Law::new(others, masses)?, Vec::with_capacity(times.len()));
            if are_lives {
                spares::each_life(times, others, |_, overrun| terms.push(overrun));
                terms.reverse();
            } else {
                spares::each_repair(times, others, |_, overrun| terms.push(overrun));
            }
            Ok(terms)
        })?;
        Ok(terms.into_flattened().into_pyarray(py))
    }
}
