//! Maximum likelihood fits of distributions, and their limits.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::distributions::family::{Family, Part, Standard};
    use lifeband_core::distributions::fit::{Ending, Fit, Model};
    use lifeband_core::distributions::limits::{Limits, Quantity};
    use lifeband_core::distributions::sample::{Rows, Vector};
    use lifeband_core::error::same_length;
    use numpy::{IntoPyArray, Ix2, PyArray1};
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;

    use crate::convert::{Array, Floats, NewFloats, detached, optional, to_python};
    use crate::long_work::interruptible;

    fn family_called(name: &str) -> PyResult<Family> {
        Ok(match name {
            "extreme-value" => Family::ExtremeValue,
            "normal" => Family::Normal,
            "logistic" => Family::Logistic,
            "gamma" => Family::Gamma,
            "gamma-by-scale" => Family::GammaByScale,
            _ => return Err(PyValueError::new_err(format!("no family is called {name}"))),
        })
    }

    /// The logs of the density and of the upper tail of a family at each `z` and `k`.
    #[pyfunction]
    fn standard_logs<'py>(
        py: Python<'py>,
        family: &str,
        z: Floats<'py>,
        k: Floats<'py>,
    ) -> PyResult<(NewFloats<'py>, NewFloats<'py>)> {
        let (family, z, k) = (family_called(family)?, z.as_slice()?, k.as_slice()?);
        let (density, survival): (Vec<_>, Vec<_>) = detached(py, z.len(), || {
            same_length(&[z.len(), k.len()])?;
            let logs = z.iter().zip(k).map(|(&z, &k)| {
                let log = |part| Standard::new(family, k).log(part, z)[0];
                (log(Part::Density), log(Part::Survival))
            });
            Ok(logs.unzip())
        })?;
        Ok((density.into_pyarray(py), survival.into_pyarray(py)))
    }

    #[derive(FromPyObject)]
    struct RowColumns<'py> {
        lower: Floats<'py>,
        upper: Floats<'py>,
        entry: Option<Floats<'py>>,
        count: Option<Floats<'py>>,
        covariates: Array<'py, f64, Ix2>,
    }

    /// The family, whether age is logged, and the fixed `k` and location.
    type ModelFields = (String, bool, Option<f64>, Option<f64>);

    #[pyclass(frozen)]
    struct CensoredFit(Fit);

    #[pymethods]
    impl CensoredFit {
        #[new]
        fn new(py: Python<'_>, columns: RowColumns<'_>, model: ModelFields) -> PyResult<Self> {
            let (lower, covariates) = (columns.lower.as_slice()?, columns.covariates.as_slice()?);
            let rows = Rows {
                lower,
                upper: columns.upper.as_slice()?,
                entry: optional(&columns.entry)?,
                count: optional(&columns.count)?,
                covariates,
                width: covariates.len() / lower.len().max(1),
            };
            let model = Model {
                family: family_called(&model.0)?,
                logged: model.1,
                fixed_k: model.2,
                fixed_location: model.3,
            };
            interruptible(py, lower.len(), |cancel| Fit::new(rows, model, cancel)).map(Self)
        }

        /// How the search ended, the centre, the log-likelihood and the least `k`.
        fn summary(&self) -> (&'static str, f64, f64, f64) {
            let ending = match self.0.ending {
                Ending::Found => "found",
                Ending::Runaway(_) => "runaway",
                Ending::Flat => "flat",
                Ending::Steep => "steep",
                Ending::Stalled => "stalled",
            };
            (
                ending,
                self.0.centre,
                self.0.log_likelihood,
                self.0.least_k(),
            )
        }

        /// The parameters, the direction in which they run away, and their covariance, flattened.
        fn arrays<'py>(&self, py: Python<'py>) -> [NewFloats<'py>; 3] {
            let still = Vector::zeros(self.0.theta.len());
            let drift = match &self.0.ending {
                Ending::Runaway(drift) => drift,
                _ => &still,
            };
            [
                self.0.theta.as_slice(),
                drift.as_slice(),
                self.0.covariance.as_slice(),
            ]
            .map(|values| PyArray1::from_slice(py, values))
        }

        /// Each row of `quantities` is weights and then a constant. Each row of the flattened
        /// result is the parameters at the upper limit, and then that limit.
        fn upper_limits<'py>(
            &self,
            py: Python<'py>,
            quantities: Array<'py, f64, Ix2>,
            over_k: bool,
            critical: f64,
            modified: bool,
        ) -> PyResult<NewFloats<'py>> {
            let (flat, size) = (quantities.as_slice()?, self.0.theta.len());
            same_length(&[flat.len() % (size + 1), 0]).map_err(to_python)?;
            let quantities = Vec::from_iter(flat.chunks(size + 1).map(|row| Quantity {
                weights: Vector::from_column_slice(&row[..size]),
                constant: row[size],
                over_k,
            }));
            let found = interruptible(py, quantities.len(), |cancel| {
                Limits::new(&self.0, critical, modified, cancel).all_upper(&quantities)
            })?;
            let rows = found
                .iter()
                .flat_map(|(limit, theta)| theta.iter().chain([limit]));
            Ok(Vec::from_iter(rows.copied()).into_pyarray(py))
        }
    }
}
