//! One interval's coefficients, looked up by the origins of a pack, and the gradient in them.

use crate::layout::lookup::Blocks;
use crate::layout::packs::Pack;
use crate::simd::{Isa, Vector};

pub(crate) struct Tastes<I: Isa> {
    coefficients: Blocks<I>,
    gradient: Blocks<I>,
    /// For each term, in the pack last read. Both are padded to whole blocks.
    pub values: Vec<Vector<I>>,
    pub pulls: Vec<Vector<I>>,
}

impl<I: Isa> Tastes<I> {
    /// `values` is `[station, term]`.
    #[inline(always)]
    pub fn new(isa: I, values: &[f64], terms: usize) -> Self {
        let stations = values.len().checked_div(terms).unwrap_or(0);
        let mut coefficients = Blocks::zeros(isa, stations, terms);
        coefficients.set(0, values);
        let zeros = vec![isa.splat(0.0); coefficients.width()];
        let gradient = Blocks::zeros(isa, stations, terms);
        Self { coefficients, gradient, values: zeros.clone(), pulls: zeros }
    }

    #[inline(always)]
    pub fn read(&mut self, pack: &Pack) {
        self.coefficients.gather(std::array::from_ref(&pack.origin), &mut self.values);
    }

    /// The reverse of [`Self::read`]: adds `pulls` to the gradient.
    #[inline(always)]
    pub fn add_pulls(&mut self, pack: &Pack) {
        self.gradient.scatter(std::array::from_ref(&pack.origin), &self.pulls);
    }

    #[inline(always)]
    pub fn write_gradient(&self, gradient: &mut [f64]) {
        self.gradient.get(0, gradient);
    }
}
