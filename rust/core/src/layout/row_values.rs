//! A value for each of one interval's rows, in the order of its packs.
//!
//! The copies in and out go through the caller's array from start to end, as memory is far slower
//! when read or written in any other order.

use super::{Pack, PackedInterval};
use crate::simd::{Isa, LANES, Real, Vector};

pub(crate) struct RowValues<'a, I: Isa> {
    packed: &'a PackedInterval,
    /// A vector for each path of each pack.
    vectors: Vec<Vector<I>>,
}

impl<'a, I: Isa> RowValues<'a, I> {
    #[inline(always)]
    pub fn zeros(isa: I, packed: &'a PackedInterval) -> Self {
        Self { packed, vectors: vec![isa.splat(0.0); packed.total_paths()] }
    }

    /// Reads each row's value from `values[row * stride]`. Lanes that are not in use hold 0.
    #[inline(always)]
    pub fn read(isa: I, packed: &'a PackedInterval, values: &[f64], stride: usize) -> Self {
        let mut rows = Self::zeros(isa, packed);
        for (row, &place) in packed.row_places.iter().enumerate() {
            let vector = place as usize / LANES;
            let lane = place as usize % LANES;
            rows.vectors[vector].lanes.0[lane] = Real::from_f64(values[row * stride]);
        }
        rows
    }

    /// Writes each row's value to `values[row * stride]`.
    #[inline(always)]
    pub fn write(&self, values: &mut [f64], stride: usize) {
        for (row, &place) in self.packed.row_places.iter().enumerate() {
            let vector = place as usize / LANES;
            let lane = place as usize % LANES;
            values[row * stride] = self.vectors[vector].lane(lane);
        }
    }

    /// A vector for each of the pack's paths.
    #[inline(always)]
    pub fn in_pack(&mut self, pack: &Pack) -> &mut [Vector<I>] {
        &mut self.vectors[pack.first_path..][..pack.paths]
    }
}
