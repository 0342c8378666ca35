//! Path-level passes: costs summed along paths, the reverse of that, and shares within a cell.
//!
//! A *table* holds several channels (mean, variance, attributes) for each interval and cost.

use crate::cells::Cells;
use crate::error::{Result, check_finite, ensure};
use crate::packs::{Interval, Pack};
use crate::simd::{Isa, Kernel, LANES, Vector, transpose};

/// One interval's sums over segments (or their gradients), in blocks of four channels.
pub(crate) struct Slots<'a, I> {
    isa: I,
    packed: &'a Interval,
    channels: usize,
    blocks: Vec<Vec<Vector<I>>>,
}

impl<'a, I: Isa> Slots<'a, I> {
    #[inline(always)]
    pub fn zeros(isa: I, cells: &'a Cells, interval: usize, channels: usize) -> Self {
        let packed = &cells.packed[interval];
        let blocks = vec![vec![isa.splat(0.0); packed.slots()]; channels.div_ceil(LANES)];
        Self { isa, packed, channels, blocks }
    }

    /// Sums the whole `table`'s entries for this interval over each segment.
    #[inline(always)]
    pub fn of_table(
        isa: I,
        cells: &'a Cells,
        interval: usize,
        table: &[f64],
        channels: usize,
    ) -> Self {
        let mut slots = Self::zeros(isa, cells, interval, channels);
        let table = &table[interval * cells.costs() * channels..];
        let mut costs = vec![isa.splat(0.0); cells.costs()];
        for (block, sums) in slots.blocks.iter_mut().enumerate() {
            for (cost, entry) in costs.iter_mut().zip(table.chunks_exact(channels)) {
                for (lane, &value) in cost.lanes.iter_mut().zip(&entry[block * LANES..]) {
                    *lane = value;
                }
            }
            for (slot, node) in (LANES..).zip(&slots.packed.nodes) {
                sums[slot] = sums[node.parent as usize] + costs[node.cost as usize];
            }
        }
        slots
    }

    /// The reverse of [`Self::of_table`], into this interval's part of a table.
    #[inline(always)]
    pub fn pull_back(mut self, table: &mut [f64]) {
        for (block, sums) in self.blocks.iter_mut().enumerate() {
            let mut costs = vec![self.isa.splat(0.0); table.len() / self.channels];
            for (index, node) in self.packed.nodes.iter().enumerate().rev() {
                let sum = sums[LANES + index];
                sums[node.parent as usize] += sum;
                costs[node.cost as usize] += sum;
            }
            for (cost, entry) in costs.iter().zip(table.chunks_exact_mut(self.channels)) {
                for (&lane, value) in cost.lanes.iter().zip(&mut entry[block * LANES..]) {
                    *value = lane;
                }
            }
        }
    }

    /// The number of channels, padded to whole blocks.
    pub fn width(&self) -> usize {
        self.blocks.len() * LANES
    }

    /// Sums along one path of each lane's cell, giving a vector per channel.
    #[inline(always)]
    pub fn gather(&self, pack: &Pack, path: usize, channels: &mut [Vector<I>]) {
        let route = self.packed.route(pack, path);
        for (sums, channels) in self.blocks.iter().zip(channels.chunks_exact_mut(LANES)) {
            let mut totals = [self.isa.splat(0.0); LANES];
            for slots in route {
                for (total, &slot) in totals.iter_mut().zip(slots) {
                    *total += sums[slot as usize];
                }
            }
            channels.copy_from_slice(&transpose(self.isa, &totals));
        }
    }

    /// The reverse of [`Self::gather`].
    #[inline(always)]
    pub fn scatter(&mut self, pack: &Pack, path: usize, channels: &[Vector<I>]) {
        let route = self.packed.route(pack, path);
        for (sums, channels) in self.blocks.iter_mut().zip(channels.chunks_exact(LANES)) {
            let totals = transpose(self.isa, channels);
            for slots in route {
                for (&total, &slot) in totals.iter().zip(slots) {
                    sums[slot as usize] += total;
                }
            }
        }
    }
}

struct Pass<'a, const FORWARD: bool> {
    cells: &'a Cells,
    interval: usize,
    channels: usize,
    input: &'a [f64],
    output: &'a mut [f64],
}

impl Kernel for Pass<'_, true> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let slots = Slots::of_table(isa, self.cells, self.interval, self.input, self.channels);
        let mut sums = vec![isa.splat(0.0); slots.width()];
        for pack in &self.cells.packed[self.interval].packs {
            for path in 0..pack.paths {
                slots.gather(pack, path, &mut sums);
                for lane in 0..pack.filled {
                    let start = (pack.first_row[lane] as usize + path) * self.channels;
                    for (value, sum) in self.output[start..][..self.channels].iter_mut().zip(&sums)
                    {
                        *value = sum.lanes[lane];
                    }
                }
            }
        }
    }
}

impl Kernel for Pass<'_, false> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let mut slots = Slots::zeros(isa, self.cells, self.interval, self.channels);
        let input =
            &self.input[self.cells.layout.interval_rows(self.interval).start * self.channels..];
        let mut sums = vec![isa.splat(0.0); slots.width()];
        for pack in &self.cells.packed[self.interval].packs {
            sums.fill(isa.splat(0.0));
            for path in 0..pack.paths {
                for lane in 0..pack.filled {
                    let start = (pack.first_row[lane] as usize + path) * self.channels;
                    for (&value, sum) in input[start..][..self.channels].iter().zip(&mut sums) {
                        sum.lanes[lane] = value;
                    }
                }
                slots.scatter(pack, path, &sums);
            }
        }
        slots.pull_back(self.output);
    }
}

impl Cells {
    /// From a table `[interval, cost, channel]` to sums along paths `[row, channel]`.
    pub fn path_sums(&self, table: &[f64], channels: usize) -> Result<Vec<f64>> {
        ensure!(channels > 0, "table needs at least one channel");
        check_finite("table", table, self.intervals() * self.costs() * channels)?;
        let mut sums = vec![0.0; self.rows() * channels];
        self.map_intervals(self.split_rows(&mut sums, channels), |interval, output| {
            self.dispatch.run(Pass::<true> {
                cells: self,
                interval,
                channels,
                input: table,
                output,
            })
        });
        Ok(sums)
    }

    /// The transpose of [`Self::path_sums`]: each row's values added to every cost on its path.
    pub fn path_pullback(&self, values: &[f64], channels: usize) -> Result<Vec<f64>> {
        ensure!(channels > 0, "values needs at least one channel");
        check_finite("values", values, self.rows() * channels)?;
        let mut table = vec![0.0; self.intervals() * self.costs() * channels];
        self.map_intervals(
            table.chunks_mut(self.costs() * channels).collect(),
            |interval, output| {
                self.dispatch.run(Pass::<false> {
                    cells: self,
                    interval,
                    channels,
                    input: values,
                    output,
                })
            },
        );
        Ok(table)
    }

    /// Utilities normalised within each cell, as log shares.
    pub fn log_softmax(&self, utility: &[f64]) -> Result<Vec<f64>> {
        check_finite("utility", utility, self.rows())?;
        let mut log_shares = utility.to_vec();
        self.map_intervals(self.split_rows(&mut log_shares, 1), |interval, mut rest| {
            for cell in self.layout.interval_cells.range(interval) {
                let (values, later) = rest.split_at_mut(self.layout.cell_rows.range(cell).len());
                let best = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
                let log_total = values.iter().map(|value| (value - best).exp()).sum::<f64>().ln();
                values.iter_mut().for_each(|value| *value = *value - best - log_total);
                rest = later;
            }
        });
        Ok(log_shares)
    }
}
