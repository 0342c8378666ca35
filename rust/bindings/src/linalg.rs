use numpy::{PyArray2, PyReadonlyArray2, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use taproute_core as core;

use crate::arrays::{shaped, to_numpy, value_error};

type Series<'py> = PyReadonlyArray2<'py, f64>;

fn solve<'py>(
    values: Series<'py>,
    shape: [usize; 2],
    pass: impl Fn(&[f64]) -> core::Result<Vec<f64>> + Sync,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let py = values.py();
    let values = shaped("values", &values, &shape)?;
    to_numpy(py, py.detach(|| pass(&values)).map_err(value_error)?, shape)
}

#[pyclass(frozen, module = "taproute._core")]
pub struct InformationFilter(core::InformationFilter);

#[pymethods]
impl InformationFilter {
    #[new]
    fn new(
        py: Python<'_>,
        roots: PyReadonlyArray3<'_, f64>,
        coupling: Series<'_>,
    ) -> PyResult<Self> {
        let (intervals, size) = (roots.shape()[0], roots.shape()[1]);
        let roots = shaped("roots", &roots, &[intervals, size, size])?;
        let coupling = shaped("coupling", &coupling, &[intervals.saturating_sub(1), size])?;
        let filter = py.detach(|| core::InformationFilter::new(&roots, &coupling, intervals, size));
        Ok(Self(filter.map_err(value_error)?))
    }

    fn forward<'py>(&self, values: Series<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        solve(values, self.0.shape(), |values| self.0.forward(values))
    }

    fn backward<'py>(&self, values: Series<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        solve(values, self.0.shape(), |values| self.0.backward(values))
    }
}

#[pyclass(frozen, module = "taproute._core")]
pub struct BasisFilter(core::BasisFilter);

#[pymethods]
impl BasisFilter {
    #[new]
    fn new(
        basis: Series<'_>,
        diagonal: Series<'_>,
        coupling: Series<'_>,
        threads: usize,
        single: bool,
        vector_bits: u32,
    ) -> PyResult<Self> {
        let (py, [intervals, size]) = (basis.py(), [0, 1].map(|axis| diagonal.shape()[axis]));
        let basis = shaped("basis", &basis, &[size, size])?;
        let diagonal = shaped("diagonal", &diagonal, &[intervals, size])?;
        let coupling = shaped("coupling", &coupling, &[intervals.saturating_sub(1), size])?;
        let (bands, dispatch) =
            ([&*diagonal, &*coupling], core::Dispatch::choose(single, vector_bits));
        let filter = py
            .detach(|| core::BasisFilter::new(&basis, bands, [intervals, size], threads, dispatch));
        Ok(Self(filter.map_err(value_error)?))
    }

    fn forward<'py>(&self, values: Series<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        solve(values, self.0.shape(), |values| self.0.forward(values))
    }

    fn backward<'py>(&self, values: Series<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        solve(values, self.0.shape(), |values| self.0.backward(values))
    }
}
