//! Points of the beta distribution, and the rows of many ages.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::inference::beta::{Beta, Tail};
    use lifeband_core::inference::steps::Finder;
    use numpy::{IntoPyArray, PyArray1};
    use pyo3::prelude::*;

    use crate::convert::{Floats, NewFloats, detached};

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

    #[pyfunction]
    fn rows_through<'py>(
        py: Python<'py>,
        time: Floats<'py>,
        t: Floats<'py>,
    ) -> PyResult<Bound<'py, PyArray1<isize>>> {
        let (mut finder, t) = (Finder::new(time.as_slice()?), t.as_slice()?);
        let rows = t.iter().map(|&t| finder.through(t).cast_signed());
        Ok(detached(py, t.len(), || Ok(Vec::from_iter(rows)))?.into_pyarray(py))
    }
}
