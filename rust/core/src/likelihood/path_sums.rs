//! Any table summed along paths, and the reverse of that.

use crate::error::{Result, check_finite, ensure};
use crate::layout::packs::Interval;
use crate::layout::row_values::Rows;
use crate::layout::slots::Slots;
use crate::likelihood::routines::Cells;
use crate::simd::{Isa, Kernel};

struct Pass<'a, const FORWARD: bool> {
    packed: &'a Interval,
    channels: usize,
    input: &'a [f64],
    output: &'a mut [f64],
}

impl Kernel for Pass<'_, true> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self { packed, channels, input, output } = self;
        let slots = Slots::of_table(isa, packed, input, channels);
        let mut sums = slots.buffer();
        let mut rows: Vec<_> = (0..channels).map(|_| Rows::zeros(isa, packed)).collect();
        for pack in &packed.packs {
            slots.gather(pack, &mut sums);
            for (channel, rows) in rows.iter_mut().enumerate() {
                for (path, value) in rows.of(pack).iter_mut().enumerate() {
                    *value = sums[path * slots.width() + channel];
                }
            }
        }
        for (channel, rows) in rows.iter().enumerate() {
            rows.write(output.get_mut(channel..).unwrap_or_default(), channels);
        }
    }
}

impl Kernel for Pass<'_, false> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self { packed, channels, input, output } = self;
        let mut slots = Slots::zeros(isa, packed, channels);
        let mut sums = slots.buffer();
        let read =
            |channel| Rows::read(isa, packed, input.get(channel..).unwrap_or_default(), channels);
        let mut rows: Vec<_> = (0..channels).map(read).collect();
        for pack in &packed.packs {
            for (channel, rows) in rows.iter_mut().enumerate() {
                for (path, &value) in rows.of(pack).iter().enumerate() {
                    sums[path * slots.width() + channel] = value;
                }
            }
            slots.scatter(pack, &sums);
        }
        slots.pull_back(output);
    }
}

impl Cells {
    /// From a table `[interval, cost, channel]` to sums along paths `[row, channel]`.
    pub fn path_sums(&self, table: &[f64], channels: usize) -> Result<Vec<f64>> {
        self.check_table(table, channels, 1)?;
        let mut sums = vec![0.0; self.rows() * channels];
        self.map_intervals(self.split_rows(&mut sums, channels), |interval, output| {
            let (packed, input) = (&self.packed[interval], self.part_of(table, interval));
            self.dispatch.run(Pass::<true> { packed, channels, input, output })
        });
        Ok(sums)
    }

    /// The transpose of [`Self::path_sums`]: each row's values added to every cost on its path.
    pub fn path_pullback(&self, values: &[f64], channels: usize) -> Result<Vec<f64>> {
        ensure!(channels > 0, "values needs at least one channel");
        check_finite("values", values, self.rows() * channels)?;
        let mut table = vec![0.0; self.intervals() * self.costs() * channels];
        self.map_intervals(self.split_evenly(&mut table), |interval, output| {
            let input = &values[self.layout.interval_rows(interval).start * channels..];
            let packed = &self.packed[interval];
            self.dispatch.run(Pass::<false> { packed, channels, input, output })
        });
        Ok(table)
    }
}
