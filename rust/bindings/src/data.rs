//! From checked columns to the risk table.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::data::risk_table::{self as rows, RiskTable};
    use numpy::IntoPyArray;
    use pyo3::prelude::*;

    use crate::convert::{Flags, Floats, NewFloats, optional, to_python};

    #[pymodule_export]
    const TIE: f64 = rows::TIE;

    #[pyfunction]
    fn ages_are_clean(time: Floats<'_>, entry: Option<Floats<'_>>) -> PyResult<bool> {
        Ok(rows::ages_are_clean(time.as_slice()?, optional(&entry)?))
    }

    #[pyfunction]
    fn risk_table<'py>(
        py: Python<'py>,
        time: Floats<'py>,
        failed: Flags,
        entry: Option<Floats<'py>>,
        count: Option<Floats<'py>>,
    ) -> PyResult<[NewFloats<'py>; 4]> {
        let (time, entry, count) = (time.as_slice()?, optional(&entry)?, optional(&count)?);
        // Not `detached`, whose room for each row is far more than tied ages need.
        let table = py.detach(|| RiskTable::new(time, &failed.0, entry, count));
        let table = table.map_err(to_python)?;
        let columns = [table.time, table.failures, table.entries, table.at_risk];
        Ok(columns.map(|column| column.into_pyarray(py)))
    }
}
