//! Turnbull's estimate and its limits.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::parallel::{map_on_threads, threads_for};
    use lifeband_core::survival::turnbull::{self as estimate, Sample};
    use lifeband_core::survival::turnbull_limits::{Guard, Question, hazard_limit};
    use numpy::{IntoPyArray, PyArray1};
    use pyo3::prelude::*;

    use crate::convert::{Array, Floats, NewFloats, to_python};
    use crate::long_work::interruptible;

    type NewPlaces<'py> = Bound<'py, PyArray1<usize>>;

    /// The arrays of a Python `Cells`.
    #[derive(FromPyObject)]
    struct CellColumns<'py> {
        first: Array<'py, usize>,
        stop: Array<'py, usize>,
        weight: Floats<'py>,
        survivors: Floats<'py>,
    }

    impl CellColumns<'_> {
        fn sample(&self) -> PyResult<Sample<'_>> {
            Sample::new(
                self.first.as_slice()?,
                self.stop.as_slice()?,
                self.weight.as_slice()?,
                self.survivors.as_slice()?,
            )
            .map_err(to_python)
        }
    }

    /// A fit takes about as much memory as other kernels do on this many rows.
    fn rows(sample: &Sample) -> usize {
        2 * (sample.failures.len() + sample.survivors.len())
    }

    #[pyfunction]
    fn turnbull<'py>(
        py: Python<'py>,
        cells: CellColumns<'py>,
        most_steps: usize,
    ) -> PyResult<(NewPlaces<'py>, NewPlaces<'py>, NewFloats<'py>, f64, bool)> {
        let sample = cells.sample()?;
        let fit = interruptible(py, rows(&sample), |cancel| {
            estimate::turnbull(&sample, most_steps, cancel)
        })?;
        Ok((
            fit.first.into_pyarray(py),
            fit.stop.into_pyarray(py),
            fit.hazard.into_pyarray(py),
            fit.log_likelihood,
            fit.converged,
        ))
    }

    /// The fields of a `Guard`, with `nearby` as its two ends.
    type GuardFields = (usize, f64, usize, usize);

    /// Each of `ranges` is a first cell, a stop, and the guard if there is one.
    #[pyfunction]
    fn turnbull_limits(
        py: Python<'_>,
        cells: CellColumns<'_>,
        fitted: Floats<'_>,
        ranges: Vec<(usize, usize, Option<GuardFields>)>,
        upper: bool,
        critical: f64,
    ) -> PyResult<Vec<(f64, bool)>> {
        let (sample, fitted) = (cells.sample()?, fitted.as_slice()?);
        interruptible(py, rows(&sample), |cancel| {
            let limit = |(first, stop, guard): (_, _, Option<GuardFields>)| {
                let question = Question {
                    cells: first..stop,
                    upper,
                    critical,
                    guard: guard.map(|(first, added, start, end)| Guard {
                        first,
                        added,
                        nearby: start..end,
                    }),
                };
                hazard_limit(&sample, fitted, &question, cancel)
            };
            let threads = threads_for(32 * rows(&sample)).min(ranges.len());
            map_on_threads(threads, ranges, limit).into_iter().collect()
        })
    }
}
