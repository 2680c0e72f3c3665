//! From checked columns to the risk table.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::data::events::{deal, pack};
    use lifeband_core::data::plain_text;
    use lifeband_core::data::risk_table::{self as rows, RiskTable, SortedKeys};
    use lifeband_core::parallel::{map_on_threads, threads_for};
    use numpy::npyffi::is_numpy_2;
    use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArray1};
    use pyo3::prelude::*;
    use pyo3::types::PySlice;

    use crate::convert::{Flags, Floats, NewFloats, optional, to_python, written};

    /// Fewer rows than this are sorted before a call to NumPy would pay.
    const MANY_ROWS: usize = 1 << 10;

    #[pymodule_export]
    const TIE: f64 = rows::TIE;

    #[pyfunction]
    fn ages_are_clean(time: Floats<'_>, entry: Option<Floats<'_>>) -> PyResult<bool> {
        Ok(rows::ages_are_clean(time.as_slice()?, optional(&entry)?))
    }

    #[pyfunction]
    fn plain_lines(py: Python<'_>, text: &[u8], separator: u8, width: usize) -> Option<usize> {
        py.detach(|| plain_text::plain_lines(text, separator, width))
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
            py.detach(|| RiskTable::new(time, &failed.0, entry, count).map(Some))
        } else {
            py.detach(|| RiskTable::counted(time, &failed.0, entry, count))
        };
        if let Some(table) = table.map_err(to_python)? {
            let columns = [table.time, table.failures, table.at_risk, table.entries];
            return Ok(columns.map(|column| column.into_pyarray(py)));
        }
        let entry = entry.unwrap_or(&[]);
        let exits = sorted_by_numpy(py, time.len(), |row| pack(time[row], failed.0[row]))?;
        let entries = sorted_by_numpy(py, entry.len(), |row| pack(entry[row], false))?;
        let (exits, entries) = (exits.as_slice()?, entries.as_slice()?);
        let keys = py.detach(|| SortedKeys::new(threads_for(time.len()), exits, entries));
        written(py, keys.lengths(), |columns| keys.write(columns))
    }

    /// From its version 2, NumPy sorts integers with vector instructions, which safe Rust cannot.
    /// It lets go of the GIL meanwhile.
    fn sorted_by_numpy(
        py: Python<'_>,
        rows: usize,
        key: impl Fn(usize) -> u64 + Send + Sync,
    ) -> PyResult<PyReadonlyArray1<'_, u64>> {
        let (threads, mut sizes) = (threads_for(rows), Ok(Vec::new()));
        let [keys] = written(py, [rows], |[cells]| sizes = deal(threads, key, cells))?;
        let (mut piles, mut start) = (Vec::new(), 0);
        for size in sizes
            .map_err(to_python)?
            .into_iter()
            .map(usize::cast_signed)
        {
            piles.push(
                keys.get_item(PySlice::new(py, start, start + size, 1))?
                    .unbind(),
            );
            start += size;
        }
        let sort = |pile: &Py<PyAny>| Python::attach(|py| pile.call_method0(py, "sort").map(drop));
        let done = py.detach(|| map_on_threads(threads, &piles, sort));
        done.into_iter().collect::<PyResult<()>>()?;
        Ok(keys.try_readonly()?)
    }
}
