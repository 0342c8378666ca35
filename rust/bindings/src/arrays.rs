//! Between numpy arrays and the core's flat, row-major slices.

use std::borrow::Cow;

use numpy::ndarray::{Dimension, IntoDimension};
use numpy::{
    Element, PyArray, PyArray1, PyArrayMethods, PyReadonlyArray, PyReadonlyArray1,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub type Integers<'py> = PyReadonlyArray1<'py, i64>;
pub type Floats<'py> = PyReadonlyArray1<'py, f64>;

pub fn value_error(error: taproute_core::Error) -> PyErr {
    PyValueError::new_err(error.0)
}

/// The values in row-major order, copied only if they are stored otherwise.
pub fn row_major<'a, T: Element + Copy, D: Dimension>(
    array: &'a PyReadonlyArray<'_, T, D>,
) -> PyResult<Cow<'a, [T]>> {
    // `as_slice` alone would also accept Fortran order.
    match array.as_slice() {
        Ok(values) if array.is_c_contiguous() => Ok(Cow::Borrowed(values)),
        // numpy makes the copy, since it also copes with unaligned data and strides.
        _ => {
            let copy = array.call_method1("copy", ("C",))?.cast_into::<PyArray<T, D>>()?;
            Ok(Cow::Owned(copy.to_vec()?))
        }
    }
}

/// Like [`row_major`], for an array that must have this shape.
pub fn shaped<'a, D: Dimension>(
    name: &str,
    array: &'a PyReadonlyArray<'_, f64, D>,
    shape: &[usize],
) -> PyResult<Cow<'a, [f64]>> {
    if array.shape() != shape {
        let message = format!("{name} has shape {:?}; expected {shape:?}", array.shape());
        return Err(PyValueError::new_err(message));
    }
    row_major(array)
}

pub fn to_numpy<S: IntoDimension>(
    py: Python<'_>,
    values: Vec<f64>,
    shape: S,
) -> PyResult<Bound<'_, PyArray<f64, S::Dim>>> {
    PyArray1::from_vec(py, values).reshape(shape)
}
