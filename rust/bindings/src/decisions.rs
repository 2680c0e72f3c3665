//! The estimates of every group of a fleet.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::decisions::groups::{self, Fleet, Questions};
    use lifeband_core::inference::beta::Tail;
    use numpy::IntoPyArray;
    use pyo3::prelude::*;

    use crate::convert::{Array, Flags, Floats, NewFloats, optional};
    use crate::long_work::interruptible;

    #[derive(FromPyObject)]
    struct LifeColumns<'py> {
        time: Floats<'py>,
        failed: Flags,
        entry: Option<Floats<'py>>,
        count: Option<Floats<'py>>,
    }

    /// The ages, the shares failed, whether to fit a Weibull, and the chance of error with its
    /// normal point.
    type Asked = (Vec<f64>, Vec<f64>, bool, (f64, f64));

    #[pyfunction]
    fn group_estimates<'py>(
        py: Python<'py>,
        data: LifeColumns<'py>,
        group: Array<'py, u32>,
        groups: usize,
        asked: Asked,
    ) -> PyResult<NewFloats<'py>> {
        let fleet = Fleet {
            time: data.time.as_slice()?,
            failed: &data.failed.0,
            entry: optional(&data.entry)?,
            count: optional(&data.count)?,
        };
        let (ages, shares_failed, weibull, (chance, normal)) = &asked;
        let tail = Tail {
            chance: *chance,
            normal: *normal,
        };
        let asked = Questions {
            ages,
            shares_failed,
            weibull: *weibull,
            tail,
        };
        let group = group.as_slice()?;
        let found = interruptible(py, fleet.time.len(), |cancel| {
            groups::estimates(&fleet, group, groups, &asked, cancel)
        })?;
        Ok(found.into_pyarray(py))
    }
}
