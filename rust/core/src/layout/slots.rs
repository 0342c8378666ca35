//! One interval's sums of a table along paths, and the reverse of that.
//!
//! A *table* holds several channels (mean, variance, attributes) for each interval and cost. A
//! pack's *sums* are `[path, channel]`, with the channels padded to whole blocks.

use crate::layout::lookup::Blocks;
use crate::layout::packs::{Interval, Pack};
use crate::layout::sum_plan::FIRST_COST;
use crate::simd::{Isa, Vector};

pub(crate) struct Slots<'a, I: Isa> {
    isa: I,
    packed: &'a Interval,
    values: Blocks<I>,
}

impl<'a, I: Isa> Slots<'a, I> {
    #[inline(always)]
    pub fn zeros(isa: I, packed: &'a Interval, channels: usize) -> Self {
        let entries = FIRST_COST + packed.costs + packed.additions.len();
        Self { isa, packed, values: Blocks::zeros(isa, entries, channels) }
    }

    /// `table` is this interval's part.
    #[inline(always)]
    pub fn of_table(isa: I, packed: &'a Interval, table: &[f64], channels: usize) -> Self {
        let mut slots = Self::zeros(isa, packed, channels);
        slots.values.set(FIRST_COST, table);
        for sums in &mut slots.values.blocks {
            let (sums, offset) = (sums.as_mut_slice(), FIRST_COST + packed.costs);
            for (index, &[first, second]) in packed.additions.iter().enumerate() {
                sums[offset + index] = isa.add_blocks(sums[first as usize], sums[second as usize]);
            }
        }
        slots
    }

    /// The reverse of [`Self::of_table`].
    #[inline(always)]
    pub fn pull_back(mut self, table: &mut [f64]) {
        for sums in &mut self.values.blocks {
            let (sums, offset) = (sums.as_mut_slice(), FIRST_COST + self.packed.costs);
            for (index, pair) in self.packed.additions.iter().enumerate().rev() {
                let sum = sums[offset + index];
                for &slot in pair {
                    sums[slot as usize] = self.isa.add_blocks(sums[slot as usize], sum);
                }
            }
        }
        self.values.get(FIRST_COST, table);
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        self.values.width()
    }

    /// Room for any pack's sums.
    #[inline(always)]
    pub fn buffer(&self) -> Vec<Vector<I>> {
        vec![self.isa.splat(0.0); self.packed.most_paths * self.width()]
    }

    #[inline(always)]
    pub fn gather(&self, pack: &Pack, sums: &mut [Vector<I>]) {
        self.isa.read_ahead(pack);
        for (path, halves) in self.packed.halves(pack).iter().enumerate() {
            self.isa.read_ahead(halves);
            self.values.gather(halves, &mut sums[path * self.width()..]);
        }
    }

    /// The reverse of [`Self::gather`].
    #[inline(always)]
    pub fn scatter(&mut self, pack: &Pack, sums: &[Vector<I>]) {
        for (path, halves) in self.packed.halves(pack).iter().enumerate() {
            self.values.scatter(halves, &sums[path * self.width()..]);
        }
    }
}
