//! The mean cumulative function.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::repairable::mean_function::{Repairs, Spells, robust_variance};
    use numpy::IntoPyArray;
    use pyo3::prelude::*;

    use crate::convert::{Array, Floats, NewFloats, detached};

    type Indices<'py> = Array<'py, usize>;

    #[pyfunction]
    fn mean_function_variance<'py>(
        py: Python<'py>,
        jump: Floats<'py>,
        watched: Floats<'py>,
        spells: (Indices<'py>, Indices<'py>, Indices<'py>),
        repairs: (Indices<'py>, Indices<'py>, Floats<'py>),
    ) -> PyResult<NewFloats<'py>> {
        let (jump, watched) = (jump.as_slice()?, watched.as_slice()?);
        let spells = Spells {
            system: spells.0.as_slice()?,
            first: spells.1.as_slice()?,
            last: spells.2.as_slice()?,
        };
        let repairs = Repairs {
            spell: repairs.0.as_slice()?,
            age: repairs.1.as_slice()?,
            rise: repairs.2.as_slice()?,
        };
        let variance = detached(py, 0, || robust_variance(jump, watched, &spells, &repairs))?;
        Ok(variance.into_pyarray(py))
    }
}
