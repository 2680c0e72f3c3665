//! Points of the beta distribution, and the rows of many ages.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::error::same_length;
    use lifeband_core::inference::beta::{Beta, Tail};
    use lifeband_core::inference::steps::read_steps;
    use numpy::{IntoPyArray, PyArray1};
    use pyo3::prelude::*;

    use crate::convert::{Floats, NewFloats, detached, to_python, written};

    #[pyfunction]
    fn beta_points<'py>(
        py: Python<'py>,
        a: Floats<'py>,
        b: Floats<'py>,
        tail: (f64, f64),
        upper: bool,
    ) -> PyResult<NewFloats<'py>> {
        let (a, b, (chance, normal)) = (a.as_slice()?, b.as_slice()?, tail);
        let point = |(&a, &b)| Beta { a, b }.point(Tail { chance, normal }, upper);
        let points = detached(py, a.len(), || {
            Ok(Vec::from_iter(a.iter().zip(b).map(point)))
        })?;
        Ok(points.into_pyarray(py))
    }

    /// At each `t`, the value of the last age in `time` that is not after it, or `initial`.
    #[pyfunction]
    fn step_at<'py>(
        py: Python<'py>,
        time: Floats<'py>,
        values: Floats<'py>,
        t: Floats<'py>,
        initial: f64,
    ) -> PyResult<NewFloats<'py>> {
        let (time, values, t) = (time.as_slice()?, values.as_slice()?, t.as_slice()?);
        same_length(&[time.len(), values.len()]).map_err(to_python)?;
        let value = |rows: usize| rows.checked_sub(1).map_or(initial, |row| values[row]);
        let [found] = written(py, [t.len()], |[cells]| read_steps(time, t, cells, value))?;
        Ok(found)
    }

    #[pyfunction]
    fn rows_through<'py>(
        py: Python<'py>,
        time: Floats<'py>,
        t: Floats<'py>,
    ) -> PyResult<Bound<'py, PyArray1<isize>>> {
        let (time, t) = (time.as_slice()?, t.as_slice()?);
        let [rows] = written(py, [t.len()], |[cells]| {
            read_steps(time, t, cells, usize::cast_signed)
        })?;
        Ok(rows)
    }
}
