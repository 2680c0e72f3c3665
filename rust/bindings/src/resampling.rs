//! The built-in U-statistics, and the draws and threads of a bootstrap that runs in Python.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::resampling::u_statistic::Sample;
    use lifeband_core::resampling::{self, Plan};
    use lifeband_core::{Error, memory, parallel};
    use numpy::{IntoPyArray, PyArray1};
    use pyo3::prelude::*;

    use crate::convert::{Floats, NewFloats, Resampling, detached, to_python};

    #[pyfunction]
    fn usable_cores() -> usize {
        parallel::cores()
    }

    #[pyfunction]
    fn u_statistic<'py>(
        py: Python<'py>,
        values: Floats<'py>,
        counts: Floats<'py>,
        kernel: &str,
        degree: f64,
    ) -> PyResult<(f64, NewFloats<'py>, f64)> {
        let (values, counts) = (values.as_slice()?, counts.as_slice()?);
        let found = detached(py, values.len(), || {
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

    #[pyfunction]
    fn draw_units(
        py: Python<'_>,
        resampling: Resampling,
        stream: usize,
        units: usize,
    ) -> PyResult<Bound<'_, PyArray1<isize>>> {
        let mut stream = Plan::from(resampling).stream(stream);
        let mut drawn = memory::with_capacity(units).map_err(to_python)?;
        resampling::each_draw(&mut stream, units, |unit| drawn.push(unit as isize));
        Ok(drawn.into_pyarray(py))
    }

    #[pyfunction]
    fn draw_counted<'py>(
        py: Python<'py>,
        resampling: Resampling,
        stream: usize,
        counts: Floats<'py>,
    ) -> PyResult<NewFloats<'py>> {
        let (mut stream, counts) = (Plan::from(resampling).stream(stream), counts.as_slice()?);
        let mut drawn = memory::filled(0.0, counts.len()).map_err(to_python)?;
        resampling::draw_counted(&mut stream, counts, &mut drawn);
        Ok(drawn.into_pyarray(py))
    }
}
