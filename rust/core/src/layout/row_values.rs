//! A value for each of one interval's rows, in the order of its packs.
//!
//! Rows are copied in and out in their own order, as memory is far slower read or written in any
//! other.

use crate::layout::packs::{Interval, Pack};
use crate::simd::{Isa, LANES, Real, Vector};

pub(crate) struct Rows<'a, I: Isa> {
    packed: &'a Interval,
    vectors: Vec<Vector<I>>,
}

impl<'a, I: Isa> Rows<'a, I> {
    #[inline(always)]
    pub fn zeros(isa: I, packed: &'a Interval) -> Self {
        Self { packed, vectors: vec![isa.splat(0.0); packed.paths()] }
    }

    /// From every `stride`th value. Lanes that are not in use hold 0.
    #[inline(always)]
    pub fn read(isa: I, packed: &'a Interval, values: &[f64], stride: usize) -> Self {
        let mut rows = Self::zeros(isa, packed);
        for (row, &place) in packed.row_places.iter().enumerate() {
            let (vector, lane) = (place as usize / LANES, place as usize % LANES);
            rows.vectors[vector].lanes.0[lane] = Real::of(values[row * stride]);
        }
        rows
    }

    #[inline(always)]
    pub fn write(&self, values: &mut [f64], stride: usize) {
        for (row, &place) in self.packed.row_places.iter().enumerate() {
            let (vector, lane) = (place as usize / LANES, place as usize % LANES);
            values[row * stride] = self.vectors[vector].lane(lane);
        }
    }

    /// A vector for each path.
    #[inline(always)]
    pub fn of(&mut self, pack: &Pack) -> &mut [Vector<I>] {
        &mut self.vectors[pack.first_path..][..pack.paths]
    }
}
