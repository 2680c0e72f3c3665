//! Bundles, chains and availability, and the draws of a bootstrap that runs in Python.

use lifeband_core::assembly::ranks::Design;
use lifeband_core::assembly::spare::{self, Law, Summary};
use lifeband_core::assembly::{bundle, chain, variance};
use lifeband_core::error::same_length;
use lifeband_core::resampling::{self, Plan};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::convert::{Floats, NewFloats, Table, detached, optional, to_python};
use crate::long_work::{Resampling, interruptible};

/// The number of units, and how many parts of how many a system needs.
fn checked((units, need, size): (f64, f64, f64)) -> PyResult<Design> {
    Design::new(units, need, size).map_err(to_python)
}

#[pyfunction]
fn chain_reliability<'py>(
    py: Python<'py>,
    table: Table<'py>,
    design: (f64, f64, f64),
) -> PyResult<NewFloats<'py>> {
    let (risk, design) = (table.risk()?, checked(design)?);
    let values = py.detach(|| chain::reliability(risk, design));
    Ok(values.into_pyarray(py))
}

#[pyfunction]
fn chain_reliability_errors<'py>(
    py: Python<'py>,
    survivors: Floats<'py>,
    design: (f64, f64, f64),
) -> PyResult<NewFloats<'py>> {
    let (survivors, design) = (survivors.as_slice()?, checked(design)?);
    let errors = py.detach(|| chain::reliability_errors(survivors, design));
    Ok(errors.into_pyarray(py))
}

#[pyfunction]
fn chain_unbiased_variance<'py>(
    py: Python<'py>,
    lives: Floats<'py>,
    counts: Floats<'py>,
    design: (f64, f64, f64),
) -> PyResult<f64> {
    let (lives, counts, design) = (lives.as_slice()?, counts.as_slice()?, checked(design)?);
    interruptible(py, |cancel| {
        variance::unbiased(lives, counts, design, cancel)
    })
}

#[pyfunction]
fn chain_jackknife<'py>(
    py: Python<'py>,
    table: Table<'py>,
    design: (f64, f64, f64),
    limit: f64,
) -> PyResult<(NewFloats<'py>, [f64; 4])> {
    let (risk, design) = (table.risk()?, checked(design)?);
    let found = py.detach(|| chain::jackknife(risk, design, limit));
    let sums = [found.value, found.second, found.third, found.curvature];
    Ok((found.influence.into_pyarray(py), sums))
}

#[pyfunction]
fn chain_bootstrap<'py>(
    py: Python<'py>,
    table: Table<'py>,
    design: (f64, f64, f64),
    limit: f64,
    errors: bool,
    resampling: Resampling,
) -> PyResult<NewFloats<'py>> {
    let (risk, design) = (table.risk()?, checked(design)?);
    let values = interruptible(py, |cancel| {
        chain::bootstrap(risk, design, limit, errors, resampling.into(), cancel)
    })?;
    Ok(values.into_pyarray(py))
}

#[pyfunction]
fn bundle_leave_one_out<'py>(py: Python<'py>, table: Table<'py>) -> PyResult<NewFloats<'py>> {
    let risk = table.risk()?;
    Ok(py.detach(|| bundle::leave_one_out(risk)).into_pyarray(py))
}

#[pyfunction]
fn bundle_bootstrap<'py>(
    py: Python<'py>,
    table: Table<'py>,
    resampling: Resampling,
) -> PyResult<NewFloats<'py>> {
    let risk = table.risk()?;
    let values = interruptible(py, |cancel| {
        bundle::bootstrap(risk, resampling.into(), cancel)
    })?;
    Ok(values.into_pyarray(py))
}

type Flat<'py> = ([NewFloats<'py>; 3], f64, f64);

fn flat<'py>(py: Python<'py>, summary: &Summary) -> Flat<'py> {
    let arrays = [
        &summary.means[..],
        summary.second.as_flattened(),
        summary.third.as_flattened().as_flattened(),
    ];
    let arrays = arrays.map(|values| PyArray1::from_slice(py, values));
    (arrays, summary.bias, summary.variance)
}

#[pyfunction]
fn spare_independent<'py>(
    py: Python<'py>,
    lives: Floats<'py>,
    repairs: Floats<'py>,
) -> PyResult<Flat<'py>> {
    let (lives, repairs) = (lives.as_slice()?, repairs.as_slice()?);
    Ok(flat(py, &py.detach(|| spare::independent(lives, repairs))))
}

#[pyfunction]
fn spare_paired<'py>(
    py: Python<'py>,
    lives: Floats<'py>,
    repairs: Floats<'py>,
    factor: f64,
) -> PyResult<Flat<'py>> {
    let (lives, repairs) = (lives.as_slice()?, repairs.as_slice()?);
    let summary = detached(py, || spare::paired(lives, repairs, factor))?;
    Ok(flat(py, &summary))
}

#[pyfunction]
fn pair_terms<'py>(
    py: Python<'py>,
    lives: Floats<'py>,
    repairs: Floats<'py>,
) -> PyResult<NewFloats<'py>> {
    let (lives, repairs) = (lives.as_slice()?, repairs.as_slice()?);
    let terms = detached(py, || {
        same_length(&[lives.len(), repairs.len()])?;
        let pairs = lives.iter().zip(repairs);
        Ok(pairs.map(|(&x, &y)| spare::pair(x, y)).collect::<Vec<_>>())
    })?;
    Ok(terms.into_flattened().into_pyarray(py))
}

#[pyfunction]
fn overruns<'py>(
    py: Python<'py>,
    times: Floats<'py>,
    are_lives: bool,
    others: Floats<'py>,
    masses: Option<Floats<'py>>,
) -> PyResult<NewFloats<'py>> {
    let (times, others, masses) = (times.as_slice()?, others.as_slice()?, optional(&masses)?);
    let terms = detached(py, || {
        let (others, mut terms) = (Law::new(others, masses)?, Vec::with_capacity(times.len()));
        if are_lives {
            spare::each_life(times, others, |_, overrun| terms.push(overrun));
            terms.reverse();
        } else {
            spare::each_repair(times, others, |_, overrun| terms.push(overrun));
        }
        Ok(terms)
    })?;
    Ok(terms.into_flattened().into_pyarray(py))
}

#[pyfunction]
fn draw_units(
    py: Python<'_>,
    resampling: Resampling,
    stream: usize,
    units: usize,
) -> Bound<'_, PyArray1<isize>> {
    let mut stream = Plan::from(resampling).stream(stream);
    let mut drawn = Vec::with_capacity(units);
    resampling::each_draw(&mut stream, units, |unit| drawn.push(unit as isize));
    drawn.into_pyarray(py)
}

#[pyfunction]
fn draw_counted<'py>(
    py: Python<'py>,
    resampling: Resampling,
    stream: usize,
    counts: Floats<'py>,
) -> PyResult<NewFloats<'py>> {
    let (mut stream, counts) = (Plan::from(resampling).stream(stream), counts.as_slice()?);
    let mut drawn = vec![0.0; counts.len()];
    resampling::draw_counted(&mut stream, counts, &mut drawn);
    Ok(drawn.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(chain_reliability, module)?)?;
    module.add_function(wrap_pyfunction!(chain_reliability_errors, module)?)?;
    module.add_function(wrap_pyfunction!(chain_unbiased_variance, module)?)?;
    module.add_function(wrap_pyfunction!(chain_jackknife, module)?)?;
    module.add_function(wrap_pyfunction!(chain_bootstrap, module)?)?;
    module.add_function(wrap_pyfunction!(bundle_leave_one_out, module)?)?;
    module.add_function(wrap_pyfunction!(bundle_bootstrap, module)?)?;
    module.add_function(wrap_pyfunction!(spare_independent, module)?)?;
    module.add_function(wrap_pyfunction!(spare_paired, module)?)?;
    module.add_function(wrap_pyfunction!(pair_terms, module)?)?;
    module.add_function(wrap_pyfunction!(overruns, module)?)?;
    module.add_function(wrap_pyfunction!(draw_units, module)?)?;
    module.add_function(wrap_pyfunction!(draw_counted, module)?)
}
