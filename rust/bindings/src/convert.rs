//! Arrays and errors across the boundary.

use lifeband_core::Error;
use lifeband_core::risk_table::Risk;
use numpy::npyffi::{_PyArray_GET_ITEM_DATA, flags::NPY_ARRAY_WRITEABLE};
use numpy::{Element, IntoPyArray, PyArray1, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

pyo3::import_exception!(lifeband._base._errors, DataError);

/// Work on up to this many rows takes microseconds, so the cost of a call is what counts.
const FEW: usize = 1 << 10;

/// An array that a kernel reads. Unlike `PyReadonlyArray1`, it is entered in no table of borrows,
/// which would take longer than a small fit does.
#[derive(FromPyObject)]
pub struct Column<'py, T: Element>(pub Bound<'py, PyArray1<T>>);

impl<T: Element> Column<'_, T> {
    pub fn as_slice(&self) -> PyResult<&[T]> {
        // SAFETY: no binding writes to an argument. Nor does Python meanwhile: a binding either
        // keeps the GIL, or is given only arrays that the package owns and never writes to.
        Ok(unsafe { self.0.as_slice() }?)
    }
}

pub type Floats<'py> = Column<'py, f64>;
pub type NewFloats<'py> = Bound<'py, PyArray1<f64>>;

pub fn to_python(error: Error) -> PyErr {
    DataError::new_err(error.to_string())
}

/// Runs `work` without the GIL.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> lifeband_core::Result<T> + Send,
) -> PyResult<T> {
    py.detach(work).map_err(to_python)
}

/// Keeps the GIL for few `rows`, since another thread could take milliseconds to hand it back.
pub fn if_many_detached<T: Send>(
    py: Python<'_>,
    rows: usize,
    work: impl FnOnce() -> T + Send,
) -> T {
    if rows > FEW { py.detach(work) } else { work() }
}

pub fn optional<'a, T: Element>(array: &'a Option<Column<'_, T>>) -> PyResult<Option<&'a [T]>> {
    array.as_ref().map(Column::as_slice).transpose()
}

/// A read-only array. Few values are copied, which is quicker than lending them to NumPy.
pub fn frozen<T: Element>(py: Python<'_>, values: Vec<T>) -> Bound<'_, PyArray1<T>> {
    match values.len() {
        ..=FEW => frozen_copy(py, &values),
        _ => read_only(values.into_pyarray(py)),
    }
}

pub fn frozen_copy<'py, T: Element>(py: Python<'py>, values: &[T]) -> Bound<'py, PyArray1<T>> {
    read_only(PyArray1::from_slice(py, values))
}

fn read_only<T: Element>(new: Bound<'_, PyArray1<T>>) -> Bound<'_, PyArray1<T>> {
    // SAFETY: the pointer is to a live array that nobody else holds yet.
    unsafe { (*_PyArray_GET_ITEM_DATA(new.as_array_ptr())).flags &= !NPY_ARRAY_WRITEABLE };
    new
}

/// The arrays of a Python `RiskTable`.
#[derive(FromPyObject)]
pub struct Table<'py> {
    time: Floats<'py>,
    failures: Floats<'py>,
    at_risk: Floats<'py>,
}

impl Table<'_> {
    pub fn risk(&self) -> PyResult<Risk<'_>> {
        Risk::new(
            self.time.as_slice()?,
            self.failures.as_slice()?,
            self.at_risk.as_slice()?,
        )
        .map_err(to_python)
    }
}
