//! The trips of one fit, as the caller gives them: cells with their rows and distinct times.

use std::ops::Range;

use super::{Offsets, Ragged};
use crate::error::{Result, check_finite, check_length, ensure};

/// Cells in order of interval, with their paths and travel times.
pub struct Layout {
    pub stations: usize,
    /// Paths share stretches, so costs are summed over segments first, then segments over paths.
    pub segment_costs: Ragged,
    pub path_segments: Ragged,
    /// Each interval's cells.
    pub interval_cells: Offsets,
    pub cell_origin: Vec<u32>,
    /// Each cell's rows.
    pub cell_rows: Offsets,
    pub row_path: Vec<u32>,
    /// Each cell's distinct times, as positions in `seconds` and `time_counts`.
    pub cell_times: Offsets,
    pub seconds: Vec<f64>,
    /// How many trips took each distinct time.
    pub time_counts: Vec<u32>,
    /// `[path, fixed term]`: the attributes that do not depend on costs.
    pub fixed_attributes: Vec<f64>,
    pub fixed_terms: usize,
    /// Whether each path's time is a single Gaussian. If so, a cell with one path can be reduced to
    /// two distinct times.
    pub gaussian: bool,
}

impl Layout {
    /// Checks that the arrays fit together, so that routines can index one by another.
    pub(crate) fn check(&self) -> Result<()> {
        let cells = self.interval_cells.total();
        let paths = self.path_segments.groups();
        check_length("cell_origin", self.cell_origin.len(), cells)?;
        check_length("cell_rows", self.cell_rows.groups() + 1, cells + 1)?;
        check_length("cell_times", self.cell_times.groups() + 1, cells + 1)?;
        check_length("row_path", self.row_path.len(), self.cell_rows.total())?;
        check_length("time_counts", self.time_counts.len(), self.cell_times.total())?;
        check_finite("seconds", &self.seconds, self.cell_times.total())?;
        check_finite("fixed_attributes", &self.fixed_attributes, paths * self.fixed_terms)?;
        ensure!(
            all_below(&self.cell_origin, self.stations),
            "cell_origin names an unknown station"
        );
        ensure!(all_below(&self.row_path, paths), "row_path names an unknown path");
        ensure!(
            self.path_segments.bound() <= self.segment_costs.groups(),
            "path_segments may name an unknown segment"
        );
        ensure!(self.costs() > 0, "there must be at least one cost");
        ensure!(
            (0..cells).all(|cell| self.path_count(cell) > 0),
            "every cell needs at least one path"
        );
        Ok(())
    }

    pub(crate) fn costs(&self) -> usize {
        self.segment_costs.bound()
    }

    pub(crate) fn path_count(&self, cell: usize) -> usize {
        self.cell_rows.range(cell).len()
    }

    pub(crate) fn interval_rows(&self, interval: usize) -> Range<usize> {
        self.cell_rows.span(self.interval_cells.range(interval))
    }

    pub(crate) fn interval_times(&self, interval: usize) -> Range<usize> {
        self.cell_times.span(self.interval_cells.range(interval))
    }

    pub(crate) fn row_segments(&self, row: usize) -> &[u32] {
        self.path_segments.get(self.row_path[row] as usize)
    }

    /// The number of trips in a range of distinct times.
    pub(crate) fn trips_in(&self, times: Range<usize>) -> usize {
        self.time_counts[times].iter().map(|&count| count as usize).sum()
    }
}

fn all_below(indices: &[u32], bound: usize) -> bool {
    indices.iter().all(|&index| (index as usize) < bound)
}
