//! From checked columns to the risk table.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::data::risk_table::{self as rows, RiskTable};
    use lifeband_core::parallel::threads_for;
    use numpy::npyffi::is_numpy_2;
    use numpy::{IntoPyArray, PyArrayMethods};
    use pyo3::prelude::*;

    use crate::convert::{Flags, Floats, NewFloats, optional, to_python};

    /// Fewer rows than this are sorted before a call to NumPy would pay.
    const MANY_ROWS: usize = 1 << 10;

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
        let table = if time.len() < MANY_ROWS || !is_numpy_2(py) {
            let table = py.detach(|| RiskTable::new(time, &failed.0, entry, count));
            table.map_err(to_python)?
        } else {
            let table = py.detach(|| RiskTable::counted(time, &failed.0, entry, count));
            match table.map_err(to_python)? {
                Some(table) => table,
                None => sorted_by_numpy(py, time, &failed.0, entry)?,
            }
        };
        let columns = [table.time, table.failures, table.entries, table.at_risk];
        Ok(columns.map(|column| column.into_pyarray(py)))
    }

    /// From its version 2, NumPy sorts integers with vector instructions, which safe Rust cannot.
    fn sorted_by_numpy(
        py: Python<'_>,
        time: &[f64],
        failed: &[bool],
        entry: Option<&[f64]>,
    ) -> PyResult<RiskTable> {
        let keys = py.detach(|| rows::keys(time, failed, entry));
        let [exits, entries] = keys.map_err(to_python)?.map(|keys| keys.into_pyarray(py));
        exits.call_method0("sort")?;
        entries.call_method0("sort")?;
        let (exits, entries) = (exits.try_readonly()?, entries.try_readonly()?);
        let (exits, entries) = (exits.as_slice()?, entries.as_slice()?);
        let table = py.detach(|| RiskTable::from_keys(threads_for(time.len()), exits, entries));
        table.map_err(to_python)
    }
}
