//! Cox's model. Vectors and matrices cross as lists, since they have an entry for each coefficient.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::error::same_length;
    use lifeband_core::parallel::{map_on_threads, threads_for};
    use lifeband_core::regression::fit::{Search, Wanted};
    use lifeband_core::regression::likelihood::{Likelihood, Matrix, Rows, Vector};
    use numpy::{IntoPyArray, Ix2};
    use pyo3::prelude::*;

    use crate::convert::{Array, Flags, Floats, NewFloats, detached, optional};
    use crate::long_work::interruptible;

    /// The fields of a Python `SortedRows`.
    #[derive(FromPyObject)]
    struct SortedRows<'py> {
        x: Array<'py, f64, Ix2>,
        first: Array<'py, u32>,
        last: Array<'py, u32>,
        failed: Flags,
        count: Option<Floats<'py>>,
        delayed: bool,
        efron: bool,
    }

    impl SortedRows<'_> {
        fn rows(&self) -> PyResult<Rows<'_>> {
            Ok(Rows {
                x: self.x.as_slice()?,
                first: self.first.as_slice()?,
                last: self.last.as_slice()?,
                failed: &self.failed.0,
                count: optional(&self.count)?,
                delayed: self.delayed,
                efron: self.efron,
            })
        }
    }

    #[derive(IntoPyObject)]
    struct Maximum {
        beta: Vec<f64>,
        value: f64,
        covariance: Vec<f64>,
        moments: Vec<f64>,
        depletion: f64,
        open: Vec<[bool; 2]>,
    }

    fn listed(matrix: &Matrix) -> Vec<f64> {
        matrix.as_slice().to_vec()
    }

    fn vector(likelihood: &Likelihood, values: Vec<f64>) -> lifeband_core::Result<Vector> {
        same_length(&[likelihood.width, values.len()])?;
        Ok(values.into())
    }

    #[pyfunction]
    fn cox_fit(
        py: Python<'_>,
        rows: SortedRows<'_>,
        start: Vec<f64>,
        precision: f64,
    ) -> PyResult<(Vec<f64>, Option<Maximum>)> {
        let rows = rows.rows()?;
        interruptible(py, rows.failed.len(), |cancel| {
            let likelihood = Likelihood::new(rows)?;
            let mut search = Search::new(&likelihood, cancel)?;
            let zero = Vector::zeros(likelihood.width);
            let start = search.at(vector(&likelihood, start)?)?;
            let information = listed(&start.information);
            let top = search.maximise(start, &zero, None, precision)?;
            let Some((covariance, top)) = top.and_then(|top| Some((search.covariance(&top)?, top)))
            else {
                return Ok((information, None));
            };
            let moments = listed(&likelihood.moments(&covariance, &search.sums));
            let depletion = likelihood.depletion(&search.sums);
            let mut open = Vec::new();
            for j in 0..likelihood.width {
                let mut up = zero.clone();
                up[j] = 1.0;
                open.push([search.is_open(&top, &-&up)?, search.is_open(&top, &up)?]);
            }
            let maximum = Maximum {
                beta: top.beta.as_slice().to_vec(),
                value: top.value,
                covariance: listed(&covariance),
                moments,
                depletion,
                open,
            };
            Ok((information, Some(maximum)))
        })
    }

    #[pyfunction]
    fn cox_limits(
        py: Python<'_>,
        rows: SortedRows<'_>,
        beta: Vec<f64>,
        critical: f64,
        wanted: Vec<(Vec<f64>, f64, Option<f64>)>,
    ) -> PyResult<Vec<f64>> {
        let rows = rows.rows()?;
        interruptible(py, rows.failed.len(), |cancel| {
            let likelihood = Likelihood::new(rows)?;
            let top = Search::new(&likelihood, cancel)?.at(vector(&likelihood, beta)?)?;
            let threads = threads_for(likelihood.length() * likelihood.width).min(wanted.len());
            let limits = map_on_threads(threads, wanted, |(contrast, sign, half_step)| {
                let wanted = Wanted {
                    contrast: vector(&likelihood, contrast)?,
                    sign,
                    critical,
                    half_step,
                };
                Search::new(&likelihood, cancel)?.limit(&top, &wanted)
            });
            limits.into_iter().collect()
        })
    }

    #[pyfunction]
    fn cox_derivatives(
        py: Python<'_>,
        rows: SortedRows<'_>,
        beta: Vec<f64>,
        weights: Floats<'_>,
    ) -> PyResult<(f64, Vec<f64>, Vec<f64>)> {
        let (rows, weights) = (rows.rows()?, weights.as_slice()?);
        detached(py, rows.failed.len(), || {
            let likelihood = Likelihood::new(rows)?;
            same_length(&[likelihood.ages, weights.len()])?;
            let beta = vector(&likelihood, beta)?;
            let point = likelihood.evaluate(beta, Some(weights), &mut likelihood.sums()?);
            Ok((
                point.value,
                point.score.as_slice().to_vec(),
                listed(&point.information),
            ))
        })
    }

    #[pyfunction]
    fn cox_baseline<'py>(
        py: Python<'py>,
        rows: SortedRows<'py>,
        beta: Vec<f64>,
    ) -> PyResult<[NewFloats<'py>; 3]> {
        let rows = rows.rows()?;
        let columns = detached(py, rows.failed.len(), || {
            let likelihood = Likelihood::new(rows)?;
            let mut sums = likelihood.sums()?;
            likelihood.evaluate(vector(&likelihood, beta)?, None, &mut sums);
            Ok([sums.log_risks()?, sums.rises.into_flattened(), sums.means])
        })?;
        Ok(columns.map(|column| column.into_pyarray(py)))
    }
}
