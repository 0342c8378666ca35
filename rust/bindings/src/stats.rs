use numpy::{PyArray2, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use taproute_core::{self as core, FIGURES};

use crate::arrays::{Floats, row_major, to_numpy, value_error};

#[pyfunction]
pub fn describe<'py>(
    py: Python<'py>,
    draws: PyReadonlyArray3<'py, f64>,
    scores: Floats<'py>,
    threads: usize,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let shape = [draws.shape()[0], draws.shape()[1], draws.shape()[2]];
    let (draws, scores) = (row_major(&draws)?, row_major(&scores)?);
    let figures = py.detach(|| core::describe(&draws, shape, &scores, threads));
    to_numpy(py, figures.map_err(value_error)?, [shape[2], FIGURES])
}
