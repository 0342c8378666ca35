//! The trips of one fit, checked and arranged once for every kernel.

use std::ops::Range;

use rayon::prelude::*;

use crate::error::{Result, check_finite, check_length, ensure};
use crate::layout::packs::Interval;
use crate::layout::ragged::{Offsets, Ragged};
use crate::layout::sum_plan::Additions;
use crate::simd::Dispatch;
use crate::threads::Workers;

/// Cells in order of interval, with their paths and travel times.
pub struct Layout {
    pub stations: usize,
    /// Paths share stretches, so costs are summed over segments first, then segments over paths.
    pub segment_costs: Ragged,
    pub path_segments: Ragged,
    pub interval_cells: Offsets,
    pub cell_origin: Vec<u32>,
    pub cell_rows: Offsets,
    pub row_path: Vec<u32>,
    pub cell_terms: Offsets,
    pub seconds: Vec<f64>,
    pub weights: Vec<u32>,
    /// `[path, fixed_terms]`: attributes that do not depend on costs.
    pub fixed_attributes: Vec<f64>,
    pub fixed_terms: usize,
    /// Whether each path's time is a single Gaussian, which lets cells with one path be reduced.
    pub gaussian: bool,
}

impl Layout {
    fn check(&self) -> Result<()> {
        let cells = self.interval_cells.total();
        check_length("cell_origin", self.cell_origin.len(), cells)?;
        check_length("cell_rows", self.cell_rows.groups() + 1, cells + 1)?;
        check_length("cell_terms", self.cell_terms.groups() + 1, cells + 1)?;
        check_length("row_path", self.row_path.len(), self.cell_rows.total())?;
        check_length("weights", self.weights.len(), self.cell_terms.total())?;
        check_finite("seconds", &self.seconds, self.cell_terms.total())?;
        let fixed = self.path_segments.groups() * self.fixed_terms;
        check_finite("fixed_attributes", &self.fixed_attributes, fixed)?;
        let below = |items: &[u32], bound| items.iter().all(|&item| (item as usize) < bound);
        ensure!(below(&self.cell_origin, self.stations), "cell_origin names an unknown station");
        ensure!(
            below(&self.row_path, self.path_segments.groups()),
            "row_path names an unknown path"
        );
        ensure!(
            self.path_segments.bound() <= self.segment_costs.groups(),
            "path_segments may name an unknown segment"
        );
        ensure!(self.segment_costs.bound() > 0, "there must be at least one cost");
        ensure!(
            (0..cells).all(|cell| !self.cell_rows.range(cell).is_empty()),
            "every cell needs at least one path"
        );
        Ok(())
    }

    pub(crate) fn interval_rows(&self, interval: usize) -> Range<usize> {
        self.cell_rows.span(self.interval_cells.range(interval))
    }

    pub(crate) fn interval_terms(&self, interval: usize) -> Range<usize> {
        self.cell_terms.span(self.interval_cells.range(interval))
    }

    pub(crate) fn segments_of(&self, row: usize) -> &[u32] {
        self.path_segments.get(self.row_path[row] as usize)
    }

    pub(crate) fn trips_in(&self, terms: Range<usize>) -> usize {
        self.weights[terms].iter().map(|&weight| weight as usize).sum()
    }
}

pub struct Cells {
    pub(crate) layout: Layout,
    pub(crate) packed: Vec<Interval>,
    pub(crate) interval_trips: Vec<f64>,
    pub(crate) dispatch: Dispatch,
    workers: Workers,
}

impl Cells {
    /// `threads` counts the caller's own.
    pub fn new(layout: Layout, threads: usize, dispatch: Dispatch) -> Result<Self> {
        layout.check()?;
        ensure!(threads > 0, "threads must be at least 1");
        let intervals = layout.interval_cells.groups();
        ensure!(intervals > 0, "there must be at least one interval");
        let workers = Workers::new(threads)?;
        let additions = Additions::new(&layout);
        let packed = (0..intervals)
            .into_par_iter()
            .map(|interval| Interval::new(&layout, &additions, interval, dispatch))
            .collect();
        let interval_trips = (0..intervals)
            .map(|interval| layout.trips_in(layout.interval_terms(interval)) as f64)
            .collect();
        Ok(Self { layout, packed, interval_trips, dispatch, workers })
    }

    pub fn intervals(&self) -> usize {
        self.packed.len()
    }

    pub fn costs(&self) -> usize {
        self.layout.segment_costs.bound()
    }

    pub fn stations(&self) -> usize {
        self.layout.stations
    }

    pub fn rows(&self) -> usize {
        self.layout.row_path.len()
    }

    /// Runs `work` on each interval's part.
    pub(crate) fn map_intervals<Part: Send, Output: Send>(
        &self,
        parts: Vec<Part>,
        work: impl Fn(usize, Part) -> Output + Sync,
    ) -> Vec<Output> {
        self.workers.map(parts, work)
    }

    /// Cuts an array of `width` values per row into one part per interval.
    pub(crate) fn split_rows<'a>(
        &self,
        mut rest: &'a mut [f64],
        width: usize,
    ) -> Vec<&'a mut [f64]> {
        (0..self.intervals())
            .map(|interval| {
                let length = self.layout.interval_rows(interval).len() * width;
                let (part, later) = std::mem::take(&mut rest).split_at_mut(length);
                rest = later;
                part
            })
            .collect()
    }

    /// Cuts an array whose first axis is the interval.
    pub(crate) fn split_evenly<'a>(&self, values: &'a mut [f64]) -> Vec<&'a mut [f64]> {
        values.chunks_mut(values.len() / self.intervals()).collect()
    }

    /// One interval's part of an array whose first axis is the interval.
    pub(crate) fn part_of<'a>(&self, values: &'a [f64], interval: usize) -> &'a [f64] {
        let length = values.len() / self.intervals();
        &values[interval * length..][..length]
    }

    pub(crate) fn check_table(&self, table: &[f64], channels: usize, fewest: usize) -> Result<()> {
        ensure!(channels >= fewest, "table needs at least {fewest} channel(s)");
        check_finite("table", table, self.intervals() * self.costs() * channels)
    }
}
