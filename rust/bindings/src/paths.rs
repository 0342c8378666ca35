//! The search for paths, and the tally of trips over what their routes use.

use numpy::PyArray1;
use pyo3::prelude::*;
use taproute_core::{self as core, Legs, Limits, Ragged, checked_indices};

use crate::arrays::{
    Array1, Array2, Floats, Integers, row_major, to_indices, to_numpy, to_ragged, without_gil,
};

/// Finds every pair's paths and variants. Returns the number of legs in each route, the legs
/// themselves, and whether each route is a variant. Without `threads`, it uses every core.
#[pyfunction]
#[pyo3(signature = (*, stations, board, stop_starts, stops, line_starts, lines, cost, max_count,
    max_transfers, max_detour, transfer_penalty, variants_within, threads = None))]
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
    threads: Option<usize>,
) -> PyResult<(Array1<'py, i64>, Array1<'py, i64>, Array1<'py, bool>)> {
    let stations = stations as usize;
    let legs = Legs {
        board: to_indices("board", &board, stations)?,
        stops: to_ragged("stops", &stop_starts, &stops, stations)?,
        lines: to_ragged("lines", &line_starts, &lines, usize::MAX)?,
        cost: to_indices("cost", &cost, usize::MAX)?,
    };
    let limits = Limits { max_count, max_transfers, max_detour, transfer_penalty, variants_within };
    let threads = threads.unwrap_or_else(core::available_threads);
    let paths = without_gil(py, || core::find_paths(&legs, &limits, threads))?;
    Ok((
        PyArray1::from_vec(py, paths.lengths),
        PyArray1::from_vec(py, paths.legs),
        PyArray1::from_vec(py, paths.is_variant),
    ))
}

/// Adds the trips on rows to the items that their routes use. `shape` is `(intervals, items)`.
#[pyclass(frozen, module = "taproute._core")]
pub struct Tally(core::Tally);

#[pymethods]
impl Tally {
    #[new]
    fn new(
        py: Python<'_>,
        route_starts: Integers<'_>,
        route_items: Integers<'_>,
        row_route: Integers<'_>,
        row_interval: Integers<'_>,
        shape: (u32, u32),
        threads: usize,
    ) -> PyResult<Self> {
        let (intervals, items) = shape;
        let route_starts = row_major(&route_starts)?;
        let route_items = row_major(&route_items)?;
        let row_route = row_major(&row_route)?;
        let row_interval = row_major(&row_interval)?;
        let build = || {
            let route_items =
                Ragged::new("route_items", &route_starts, &route_items, items as usize)?;
            let row_route = checked_indices("row_route", &row_route, usize::MAX)?;
            let row_interval = checked_indices("row_interval", &row_interval, usize::MAX)?;
            core::Tally::new(route_items, &row_route, &row_interval, intervals as usize, threads)
        };
        without_gil(py, build).map(Self)
    }

    /// From the trips on each row to those on each `[interval, item]`.
    fn add_up<'py>(&self, py: Python<'py>, trips: Floats<'py>) -> PyResult<Array2<'py>> {
        let trips = row_major(&trips)?;
        let totals = without_gil(py, || self.0.add_up(&trips))?;
        to_numpy(py, totals, self.0.shape())
    }
}
