use numpy::PyArray2;
use pyo3::prelude::*;
use taproute_core::{self as core, Ragged, indices};

use crate::arrays::{Floats, Integers, row_major, to_numpy, value_error};

#[pyclass(frozen, module = "taproute._core")]
pub struct Tally(core::Tally);

#[pymethods]
impl Tally {
    #[new]
    fn new(
        route_starts: Integers<'_>,
        route_items: Integers<'_>,
        row_route: Integers<'_>,
        row_interval: Integers<'_>,
        shape: (u32, u32),
        threads: usize,
    ) -> PyResult<Self> {
        let (starts, items) = (row_major(&route_starts)?, row_major(&route_items)?);
        let (routes, intervals) = (row_major(&row_route)?, row_major(&row_interval)?);
        let build = || {
            let used = Ragged::new("route_items", &starts, &items, shape.1 as usize)?;
            let routes = indices("row_route", &routes, usize::MAX)?;
            let intervals = indices("row_interval", &intervals, usize::MAX)?;
            core::Tally::new(used, [&routes, &intervals], shape.0 as usize, threads)
        };
        Ok(Self(route_starts.py().detach(build).map_err(value_error)?))
    }

    fn add_up<'py>(&self, trips: Floats<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (py, trips) = (trips.py(), row_major(&trips)?);
        to_numpy(py, py.detach(|| self.0.add_up(&trips)).map_err(value_error)?, self.0.shape())
    }
}
