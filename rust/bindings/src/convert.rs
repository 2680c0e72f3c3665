//! Arrays and errors across the boundary.

use std::array::from_fn;
use std::mem::take;

use lifeband_core::data::risk_table::Risk;
use lifeband_core::resampling::Plan;
use lifeband_core::{Error, memory};
use numpy::ndarray::Dimension;
use numpy::{
    Element, Ix1, PyArray, PyArray1, PyArrayMethods, PyReadonlyArray, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

pyo3::import_exception!(lifeband._base._errors, DataError);

/// The memory that a kernel may take for each row without asking `memory` for it.
const BYTES_A_ROW: usize = 64;

/// An array that a kernel reads. It is borrowed, unless it is strided or unaligned, as arrays
/// can be that pickle's protocol 5 delivers.
pub struct Array<'py, T: Element, D: Dimension = Ix1>(PyReadonlyArray<'py, T, D>);

impl<'py, T: Element, D: Dimension> FromPyObject<'_, 'py> for Array<'py, T, D> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let mut array = object.cast::<PyArray<T, D>>()?.to_owned();
        if !(array.is_aligned() && array.is_c_contiguous()) {
            array = array.call_method0("copy")?.cast_into()?;
        }
        Ok(Self(array.try_readonly()?))
    }
}

impl<T: Element, D: Dimension> Array<'_, T, D> {
    pub fn as_slice(&self) -> PyResult<&[T]> {
        Ok(self.0.as_slice()?)
    }
}

pub type Floats<'py> = Array<'py, f64>;
pub type NewFloats<'py> = Bound<'py, PyArray1<f64>>;

pub fn optional<'a, T: Element>(array: &'a Option<Array<'_, T>>) -> PyResult<Option<&'a [T]>> {
    array.as_ref().map(Array::as_slice).transpose()
}

/// An array of bools, read as bytes: NumPy's may hold any byte, and Rust's only 0 or 1.
pub struct Flags(pub Vec<bool>);

impl FromPyObject<'_, '_> for Flags {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let array = object.cast::<PyArray1<bool>>()?;
        let bytes: Array<u8> = array.call_method1("view", ("uint8",))?.extract()?;
        let flags = bytes.as_slice()?.iter().map(|&byte| byte != 0);
        memory::collected(flags).map(Self).map_err(to_python)
    }
}

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Memory(_) => PyMemoryError::new_err(error.to_string()),
        _ => DataError::new_err(error.to_string()),
    }
}

pub fn check_room_for(rows: usize) -> lifeband_core::Result<()> {
    memory::check_room(rows.saturating_mul(BYTES_A_ROW))
}

/// Runs `work` without the GIL, if there is memory for a kernel on so many `rows`.
pub fn detached<T: Send>(
    py: Python<'_>,
    rows: usize,
    work: impl FnOnce() -> lifeband_core::Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| check_room_for(rows).and_then(|()| work()))
        .map_err(to_python)
}

/// New arrays of these `lengths`, every cell of which `work` must write. It runs without the GIL.
///
/// NumPy makes them, since it asks the system for large pages. Touching a million rows of small
/// ones for the first time takes longer than most kernels do.
pub fn written<'py, T: Element, const N: usize>(
    py: Python<'py>,
    lengths: [usize; N],
    work: impl FnOnce([&mut [T]; N]) + Send,
) -> PyResult<[Bound<'py, PyArray1<T>>; N]> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let empty = EMPTY.import(py, "numpy", "empty")?;
    let mut arrays = Vec::new();
    for length in lengths {
        let array = empty.call1((length, T::get_dtype(py)))?;
        arrays.push(array.cast_into::<PyArray1<T>>()?.try_readwrite()?);
    }
    let cells = arrays.iter_mut().map(|array| array.as_slice_mut());
    let mut cells = cells.collect::<Result<Vec<_>, _>>()?;
    py.detach(|| work(from_fn(|column| take(&mut cells[column]))));
    Ok(from_fn(|column| (**arrays[column]).clone()))
}

/// The arrays of a Python `RiskTable`.
#[derive(FromPyObject)]
pub struct RiskColumns<'py> {
    time: Floats<'py>,
    failures: Floats<'py>,
    at_risk: Floats<'py>,
}

impl RiskColumns<'_> {
    pub fn risk(&self) -> PyResult<Risk<'_>> {
        Risk::new(
            self.time.as_slice()?,
            self.failures.as_slice()?,
            self.at_risk.as_slice()?,
        )
        .map_err(to_python)
    }
}

/// The fields of a Python `Resampling`.
#[derive(FromPyObject)]
pub struct Resampling {
    n_resamples: usize,
    seed: u64,
    workers: usize,
}

impl From<Resampling> for Plan {
    fn from(options: Resampling) -> Self {
        Self {
            n_resamples: options.n_resamples,
            seed: options.seed,
            workers: options.workers,
        }
    }
}
