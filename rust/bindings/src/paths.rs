use numpy::PyArray1;
use pyo3::prelude::*;
use taproute_core::{self as core, Legs, Limits, Ragged, indices};

use crate::arrays::{Integers, row_major, value_error};

type Indices<'py> = Bound<'py, PyArray1<i64>>;

/// The number of legs in each path, the legs themselves, and whether each path is a variant.
#[pyfunction]
#[pyo3(signature = (*, stations, board, stop_starts, stops, line_starts, lines, cost, max_count, max_transfers,
    max_detour, transfer_penalty, variants_within))]
#[allow(clippy::too_many_arguments)]
pub fn find_paths<'py>(
    py: Python<'py>,
    stations: u32,
    board: Integers<'py>,
    stop_starts: Integers<'py>,
    stops: Integers<'py>,
    line_starts: Integers<'py>,
    lines: Integers<'py>,
    cost: Integers<'py>,
    max_count: usize,
    max_transfers: usize,
    max_detour: u32,
    transfer_penalty: u32,
    variants_within: Option<u32>,
) -> PyResult<(Indices<'py>, Indices<'py>, Bound<'py, PyArray1<bool>>)> {
    let stations = stations as usize;
    let legs = Legs {
        board: indices("board", &row_major(&board)?, stations).map_err(value_error)?,
        stops: Ragged::new("stops", &row_major(&stop_starts)?, &row_major(&stops)?, stations)
            .map_err(value_error)?,
        lines: Ragged::new("lines", &row_major(&line_starts)?, &row_major(&lines)?, usize::MAX)
            .map_err(value_error)?,
        cost: indices("cost", &row_major(&cost)?, usize::MAX).map_err(value_error)?,
    };
    let limits = Limits { max_count, max_transfers, max_detour, transfer_penalty, variants_within };
    let found = py.detach(|| core::find_paths(&legs, &limits)).map_err(value_error)?;
    Ok((
        PyArray1::from_vec(py, found.lengths),
        PyArray1::from_vec(py, found.legs),
        PyArray1::from_vec(py, found.is_variant),
    ))
}
