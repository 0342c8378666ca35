use numpy::{PyArray2, PyReadonlyArray2, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use taproute_core as core;

use crate::arrays::{shaped, to_numpy, value_error};

type Series<'py> = PyReadonlyArray2<'py, f64>;

#[pyclass(frozen, module = "taproute._core")]
pub struct InformationFilter(core::InformationFilter);

impl InformationFilter {
    fn solve<'py>(
        &self,
        values: Series<'py>,
        pass: fn(&core::InformationFilter, &[f64]) -> core::Result<Vec<f64>>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let py = values.py();
        let values = shaped("values", &values, &self.0.shape())?;
        to_numpy(py, py.detach(|| pass(&self.0, &values)).map_err(value_error)?, self.0.shape())
    }
}

#[pymethods]
impl InformationFilter {
    #[new]
    fn new(
        py: Python<'_>,
        blocks: PyReadonlyArray3<'_, f64>,
        coupling: Series<'_>,
    ) -> PyResult<Self> {
        let (intervals, size) = (blocks.shape()[0], blocks.shape()[1]);
        let blocks = shaped("blocks", &blocks, &[intervals, size, size])?;
        let coupling = shaped("coupling", &coupling, &[intervals.saturating_sub(1), size])?;
        let filter =
            py.detach(|| core::InformationFilter::new(&blocks, &coupling, intervals, size));
        Ok(Self(filter.map_err(value_error)?))
    }

    fn forward<'py>(&self, values: Series<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        self.solve(values, core::InformationFilter::forward)
    }

    fn backward<'py>(&self, values: Series<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        self.solve(values, core::InformationFilter::backward)
    }
}
