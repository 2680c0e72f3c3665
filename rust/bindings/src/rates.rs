//! Smoothed and shape-constrained failure rates.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::rates::local::{self, Cell, Node};
    use lifeband_core::rates::polynomial::Likelihood;
    use lifeband_core::rates::{isotonic, monotone, multiscale, smoothing, spacings};
    use numpy::{IntoPyArray, Ix2, PyArray1, PyReadwriteArray1};
    use pyo3::prelude::*;
    use pyo3::types::PyDict;

    use crate::convert::{
        Array, Floats, NewFloats, RiskColumns, detached, optional, to_python, written,
    };
    use crate::long_work::interruptible;

    /// The fit as a dictionary, with an array for each field of the nodes and of the cells.
    #[pyfunction]
    fn local_rate<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        window: &str,
        bandwidth: Option<f64>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let risk = table.risk()?;
        let fit = detached(py, risk.time.len(), || {
            local::fit(risk, window.parse()?, bandwidth)
        })?;
        let nodes = |field: fn(&Node) -> f64| PyArray1::from_iter(py, fit.nodes.iter().map(field));
        let cells = |field: fn(&Cell) -> f64| PyArray1::from_iter(py, fit.cells.iter().map(field));

        let result = PyDict::new(py);
        result.set_item("origin", fit.axis.origin)?;
        result.set_item("offset", fit.axis.offset)?;
        result.set_item("dispersion", fit.dispersion)?;
        result.set_item("step", fit.step)?;
        result.set_item("bandwidth", fit.bandwidth)?;
        result.set_item("span", fit.span)?;
        result.set_item("position", nodes(|node| node.position))?;
        result.set_item("half_width", nodes(|node| node.half_width))?;
        result.set_item("narrowing", nodes(|node| node.narrowing))?;
        result.set_item("log_rate", nodes(|node| node.log_rate))?;
        result.set_item("curvature", nodes(|node| node.curvature))?;
        result.set_item("error", nodes(|node| node.error))?;
        result.set_item("exposure", nodes(|node| node.exposure))?;
        result.set_item("length", nodes(|node| node.length))?;
        result.set_item("cell_left", cells(|cell| cell.left))?;
        result.set_item("cell_right", cells(|cell| cell.right))?;
        result.set_item("cell_failures", cells(|cell| cell.failures))?;
        result.set_item("cell_exposure", cells(|cell| cell.exposure))?;
        Ok(result)
    }

    /// Averages point masses at `ages` or, with `steps`, heights between neighbouring `ages`.
    #[pyfunction]
    fn smooth<'py>(
        py: Python<'py>,
        ages: Floats<'py>,
        sizes: Floats<'py>,
        at: Floats<'py>,
        bandwidth: f64,
        window: &str,
        steps: bool,
    ) -> PyResult<NewFloats<'py>> {
        let (ages, sizes, at) = (ages.as_slice()?, sizes.as_slice()?, at.as_slice()?);
        let kernel = if steps {
            smoothing::smooth_steps
        } else {
            smoothing::smooth_jumps
        };
        let values = detached(py, at.len(), || {
            kernel(ages, sizes, at, bandwidth, window.parse()?)
        })?;
        Ok(values.into_pyarray(py))
    }

    /// Keeps the GIL, because the weights may be the user's own array.
    #[pyfunction]
    fn make_isotonic(
        mut y: PyReadwriteArray1<'_, f64>,
        weights: Option<Floats<'_>>,
        increasing: bool,
    ) -> PyResult<()> {
        let (y, weights) = (y.as_slice_mut()?, optional(&weights)?);
        isotonic::isotonic(y, weights, increasing).map_err(to_python)
    }

    #[pyfunction]
    fn failure_spacings<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        first: f64,
    ) -> PyResult<[NewFloats<'py>; 3]> {
        let risk = table.risk()?;
        let pieces = spacings::pieces(risk);
        written(py, [pieces + 1, pieces, pieces], |columns| {
            spacings::spacings(risk, first, columns)
        })
    }

    #[pyfunction]
    fn turning_point(
        py: Python<'_>,
        failures: Floats<'_>,
        exposure: Floats<'_>,
    ) -> PyResult<usize> {
        let (failures, exposure) = (failures.as_slice()?, exposure.as_slice()?);
        detached(py, failures.len(), || {
            monotone::turning_point(failures, exposure)
        })
    }

    #[pyfunction]
    fn rising_limits<'py>(
        py: Python<'py>,
        failures: Floats<'py>,
        exposure: Floats<'py>,
        fitted: Floats<'py>,
        at: Array<'py, usize>,
        drops: [Floats<'py>; 2],
    ) -> PyResult<[NewFloats<'py>; 2]> {
        let (failures, exposure) = (failures.as_slice()?, exposure.as_slice()?);
        let (fitted, at) = (fitted.as_slice()?, at.as_slice()?);
        let drops = [drops[0].as_slice()?, drops[1].as_slice()?];
        let limits = detached(py, failures.len() + at.len(), || {
            monotone::rising_limits(failures, exposure, fitted, at, drops)
        })?;
        Ok(limits.map(|column| column.into_pyarray(py)))
    }

    #[pyfunction]
    fn multiscale_extremes<'py>(
        py: Python<'py>,
        shapes: Floats<'py>,
        scales: Vec<multiscale::Scale>,
        samples: usize,
    ) -> PyResult<NewFloats<'py>> {
        let shapes = shapes.as_slice()?;
        let rows = shapes.len() + samples * scales.len();
        Ok(detached(py, rows, || multiscale::extremes(shapes, &scales, samples))?.into_pyarray(py))
    }

    /// The arrays of a Python `PolynomialLikelihood`.
    #[derive(FromPyObject)]
    struct PolynomialLikelihood<'py> {
        at_failures: Array<'py, f64, Ix2>,
        weight: Floats<'py>,
        exposure: Floats<'py>,
        guards: Array<'py, f64, Ix2>,
    }

    impl PolynomialLikelihood<'_> {
        fn likelihood(&self) -> PyResult<Likelihood<'_>> {
            Ok(Likelihood {
                basis: self.at_failures.as_slice()?,
                weight: self.weight.as_slice()?,
                exposure: self.exposure.as_slice()?,
                guards: self.guards.as_slice()?,
            })
        }
    }

    #[pyfunction]
    fn polynomial_maximum<'py>(
        py: Python<'py>,
        problem: PolynomialLikelihood<'py>,
        start: Floats<'py>,
    ) -> PyResult<NewFloats<'py>> {
        let (likelihood, start) = (problem.likelihood()?, start.as_slice()?);
        Ok(detached(py, likelihood.guards.len(), || likelihood.maximise(start))?.into_pyarray(py))
    }

    #[pyfunction]
    fn polynomial_extremes<'py>(
        py: Python<'py>,
        problem: PolynomialLikelihood<'py>,
        start: Floats<'py>,
        room: f64,
        directions: Floats<'py>,
    ) -> PyResult<NewFloats<'py>> {
        let (likelihood, start) = (problem.likelihood()?, start.as_slice()?);
        let directions = directions.as_slice()?;
        let found = interruptible(py, directions.len(), |cancel| {
            likelihood.extremes(start, room, directions, cancel)
        })?;
        Ok(found.into_pyarray(py))
    }
}
