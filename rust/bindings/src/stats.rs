//! Summaries of draws.

use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;
use taproute_core::{self as core, FIGURES};

use crate::arrays::{Array2, Floats, Floats3, row_major, to_numpy, without_gil};

/// Summarises `[chain, draw, quantity]` as `[quantity, figure]`: the mean, sd, 2.5% and 97.5%
/// quantiles, R-hat, bulk ESS and tail ESS. `scores` has the normal score of each half rank from 1.
#[pyfunction]
pub fn describe<'py>(
    py: Python<'py>,
    draws: Floats3<'py>,
    scores: Floats<'py>,
    threads: usize,
) -> PyResult<Array2<'py>> {
    let quantities = draws.shape()[2];
    let shape = [draws.shape()[0], draws.shape()[1], quantities];
    let draws = row_major(&draws)?;
    let scores = row_major(&scores)?;
    let figures = without_gil(py, || core::describe(&draws, shape, &scores, threads))?;
    to_numpy(py, figures, [quantities, FIGURES])
}
