use std::borrow::Cow;
use std::sync::Arc;

use numpy::{
    PyArray1, PyArray2, PyArray3, PyReadonlyArray2, PyReadonlyArray3, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use taproute_core::{
    self as core, Dispatch, Layout, Offsets, PART_FIELDS, Ragged, Shares, indices,
};

use crate::arrays::{Floats, Integers, row_major, shaped, to_numpy, value_error};

type Table<'py> = PyReadonlyArray3<'py, f64>;
type Matrix<'py> = PyReadonlyArray2<'py, f64>;
type Array1<'py> = Bound<'py, PyArray1<f64>>;
type Array2<'py> = Bound<'py, PyArray2<f64>>;
type Array3<'py> = Bound<'py, PyArray3<f64>>;

#[pyclass(frozen, module = "taproute._core")]
pub struct Cells(Arc<core::Cells>);

impl Cells {
    /// The values, and the table's shape.
    fn table<'a>(&self, table: &'a Table<'_>) -> PyResult<(Cow<'a, [f64]>, [usize; 3])> {
        let shape = [self.0.intervals(), self.0.costs(), table.shape()[2]];
        Ok((shaped("table", table, &shape)?, shape))
    }

    fn coefficients<'a>(
        &self,
        values: &'a Table<'_>,
        channels: usize,
    ) -> PyResult<(Cow<'a, [f64]>, [usize; 3])> {
        let shape = [self.0.intervals(), self.0.stations(), self.0.terms(channels)];
        Ok((shaped("coefficients", values, &shape)?, shape))
    }
}

fn law_values<'a>(law: &'a Matrix<'_>) -> PyResult<(Cow<'a, [f64]>, [usize; 2])> {
    let shape = [law.shape()[0], PART_FIELDS];
    Ok((shaped("law", law, &shape)?, shape))
}

#[pymethods]
impl Cells {
    #[new]
    #[pyo3(signature = (*, costs, stations, segment_starts, segment_costs, path_starts,
        path_segments, interval_cells, cell_origin, cell_rows, row_path, cell_terms, seconds,
        weights, fixed_attributes, gaussian, threads, single, vector_bits))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        py: Python<'_>,
        costs: u32,
        stations: u32,
        segment_starts: Integers<'_>,
        segment_costs: Integers<'_>,
        path_starts: Integers<'_>,
        path_segments: Integers<'_>,
        interval_cells: Integers<'_>,
        cell_origin: Integers<'_>,
        cell_rows: Integers<'_>,
        row_path: Integers<'_>,
        cell_terms: Integers<'_>,
        seconds: Floats<'_>,
        weights: Integers<'_>,
        fixed_attributes: Matrix<'_>,
        gaussian: bool,
        threads: usize,
        single: bool,
        vector_bits: u32,
    ) -> PyResult<Self> {
        let ragged = |name, starts, items, bound| {
            Ragged::new(name, &row_major(starts)?, &row_major(items)?, bound).map_err(value_error)
        };
        let offsets = |name, starts, total| {
            Offsets::new(name, &row_major(starts)?, total).map_err(value_error)
        };
        let narrowed =
            |name, values| indices(name, &row_major(values)?, usize::MAX).map_err(value_error);
        let segment_costs =
            ragged("segment_costs", &segment_starts, &segment_costs, costs as usize)?;
        let layout = Layout {
            stations: stations as usize,
            path_segments: ragged(
                "path_segments",
                &path_starts,
                &path_segments,
                segment_costs.groups(),
            )?,
            segment_costs,
            interval_cells: offsets("interval_cells", &interval_cells, cell_origin.len())?,
            cell_origin: narrowed("cell_origin", &cell_origin)?,
            cell_rows: offsets("cell_rows", &cell_rows, row_path.len())?,
            row_path: narrowed("row_path", &row_path)?,
            cell_terms: offsets("cell_terms", &cell_terms, seconds.len())?,
            seconds: row_major(&seconds)?.into_owned(),
            weights: narrowed("weights", &weights)?,
            fixed_attributes: row_major(&fixed_attributes)?.into_owned(),
            fixed_terms: fixed_attributes.shape()[1],
            gaussian,
        };
        let dispatch = Dispatch::choose(single, vector_bits);
        let cells =
            py.detach(|| core::Cells::new(layout, threads, dispatch)).map_err(value_error)?;
        Ok(Self(Arc::new(cells)))
    }

    fn path_sums<'py>(&self, py: Python<'py>, table: Table<'py>) -> PyResult<Array2<'py>> {
        let (table, shape) = self.table(&table)?;
        let sums = py.detach(|| self.0.path_sums(&table, shape[2])).map_err(value_error)?;
        to_numpy(py, sums, [self.0.rows(), shape[2]])
    }

    fn path_pullback<'py>(&self, py: Python<'py>, values: Matrix<'py>) -> PyResult<Array3<'py>> {
        let channels = values.shape()[1];
        let values = shaped("values", &values, &[self.0.rows(), channels])?;
        let table = py.detach(|| self.0.path_pullback(&values, channels)).map_err(value_error)?;
        to_numpy(py, table, [self.0.intervals(), self.0.costs(), channels])
    }

    fn log_softmax<'py>(&self, py: Python<'py>, utility: Floats<'py>) -> PyResult<Array1<'py>> {
        let utility = row_major(&utility)?;
        Ok(PyArray1::from_vec(py, py.detach(|| self.0.log_softmax(&utility)).map_err(value_error)?))
    }

    fn utilities<'py>(
        &self,
        py: Python<'py>,
        table: Table<'py>,
        coefficients: Table<'py>,
    ) -> PyResult<Array1<'py>> {
        let (table, shape) = self.table(&table)?;
        let (coefficients, _) = self.coefficients(&coefficients, shape[2])?;
        let utilities = py.detach(|| self.0.utilities(&table, shape[2], &coefficients));
        Ok(PyArray1::from_vec(py, utilities.map_err(value_error)?))
    }

    fn utility_pullback<'py>(
        &self,
        py: Python<'py>,
        table: Table<'py>,
        coefficients: Table<'py>,
        by_utility: Floats<'py>,
    ) -> PyResult<(Array3<'py>, Array3<'py>)> {
        let ((table, shape), by_utility) = (self.table(&table)?, row_major(&by_utility)?);
        let (coefficients, own_shape) = self.coefficients(&coefficients, shape[2])?;
        let (by_table, by_coefficients) = py
            .detach(|| self.0.utility_pullback(&table, shape[2], &coefficients, &by_utility))
            .map_err(value_error)?;
        Ok((to_numpy(py, by_table, shape)?, to_numpy(py, by_coefficients, own_shape)?))
    }

    fn draw_paths<'py>(
        &self,
        py: Python<'py>,
        table: Table<'py>,
        law: Matrix<'py>,
        log_share: Floats<'py>,
        seed: u64,
    ) -> PyResult<Array2<'py>> {
        let ((table, shape), (law, _)) = (self.table(&table)?, law_values(&law)?);
        let log_share = row_major(&log_share)?;
        let counts = py.detach(|| self.0.draw_paths(&table, shape[2], &law, &log_share, seed));
        to_numpy(py, counts.map_err(value_error)?, [2, self.0.rows()])
    }

    fn sample_paths<'py>(
        &self,
        py: Python<'py>,
        mean: Floats<'py>,
        variance: Floats<'py>,
        log_share: Floats<'py>,
        uniforms: Floats<'py>,
    ) -> PyResult<Array2<'py>> {
        let (mean, variance, log_share) =
            (row_major(&mean)?, row_major(&variance)?, row_major(&log_share)?);
        let uniforms = row_major(&uniforms)?;
        let moments = py.detach(|| self.0.sample_paths(&mean, &variance, &log_share, &uniforms));
        to_numpy(py, moments.map_err(value_error)?, [self.0.rows(), 3])
    }

    fn path_gram<'py>(&self, py: Python<'py>, weights: Floats<'py>) -> PyResult<Array3<'py>> {
        let weights = row_major(&weights)?;
        let gram = py.detach(|| self.0.path_gram(&weights)).map_err(value_error)?;
        to_numpy(py, gram, [self.0.intervals(), self.0.costs(), self.0.costs()])
    }

    fn gradient<'py>(
        &self,
        py: Python<'py>,
        table: Table<'py>,
        law: Matrix<'py>,
        log_share: Floats<'py>,
    ) -> PyResult<(Array1<'py>, Array3<'py>, Array2<'py>, Array1<'py>)> {
        let ((table, shape), (law, law_shape)) = (self.table(&table)?, law_values(&law)?);
        let log_share = row_major(&log_share)?;
        let found = py
            .detach(|| self.0.gradient(&table, shape[2], &law, Shares::Given(&log_share)))
            .map_err(value_error)?;
        Ok((
            PyArray1::from_vec(py, found.log_likelihood),
            to_numpy(py, found.table, shape)?,
            to_numpy(py, found.law, law_shape)?,
            PyArray1::from_vec(py, found.counts),
        ))
    }

    fn logit_gradient<'py>(
        &self,
        py: Python<'py>,
        table: Table<'py>,
        law: Matrix<'py>,
        coefficients: Table<'py>,
    ) -> PyResult<(Array1<'py>, Array3<'py>, Array2<'py>)> {
        let ((table, shape), (law, law_shape)) = (self.table(&table)?, law_values(&law)?);
        let (coefficients, _) = self.coefficients(&coefficients, shape[2])?;
        let found = py
            .detach(|| self.0.gradient(&table, shape[2], &law, Shares::Logit(&coefficients)))
            .map_err(value_error)?;
        Ok((
            PyArray1::from_vec(py, found.log_likelihood),
            to_numpy(py, found.table, shape)?,
            to_numpy(py, found.law, law_shape)?,
        ))
    }

    fn given_costs(
        &self,
        py: Python<'_>,
        table: Table<'_>,
        law: Matrix<'_>,
    ) -> PyResult<ChoiceCache> {
        let ((table, shape), (law, _)) = (self.table(&table)?, law_values(&law)?);
        let cache = py.detach(|| core::ChoiceCache::new(self.0.clone(), &table, shape[2], &law));
        Ok(ChoiceCache(cache.map_err(value_error)?))
    }
}

#[pyclass(frozen, module = "taproute._core")]
pub struct ChoiceCache(core::ChoiceCache);

#[pymethods]
impl ChoiceCache {
    fn of_shares<'py>(
        &self,
        py: Python<'py>,
        log_share: Floats<'py>,
    ) -> PyResult<(f64, Array1<'py>)> {
        let log_share = row_major(&log_share)?;
        let (value, gradient) =
            py.detach(|| self.0.evaluate(Shares::Given(&log_share))).map_err(value_error)?;
        Ok((value, PyArray1::from_vec(py, gradient)))
    }

    fn of_logit<'py>(
        &self,
        py: Python<'py>,
        coefficients: Table<'py>,
    ) -> PyResult<(f64, Array3<'py>)> {
        let coefficients = shaped("coefficients", &coefficients, &self.0.shape())?;
        let (value, gradient) =
            py.detach(|| self.0.evaluate(Shares::Logit(&coefficients))).map_err(value_error)?;
        Ok((value, to_numpy(py, gradient, self.0.shape())?))
    }
}
