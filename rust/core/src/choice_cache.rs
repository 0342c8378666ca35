//! The logit likelihood as a function of the coefficients alone.
//!
//! While costs stand still, so do each path's attributes and its density at each travel time.
//! Caching them leaves one `exp` per row and none per term.

use std::sync::Arc;

use crate::cells::Cells;
use crate::error::{Result, check_finite};
use crate::law::Law;
use crate::logit::{FIRST_ATTRIBUTE, softmax};
use crate::mixture::{Component, densities};
use crate::passes::Slots;
use crate::simd::{Isa, Kernel, Quad};

struct CachedInterval {
    /// For each pack with a choice: attributes `[path, term]`, then densities `[term, path]`.
    values: Vec<Quad>,
    constant: f64,
}

pub struct ChoiceCache {
    cells: Arc<Cells>,
    terms: usize,
    intervals: Vec<CachedInterval>,
}

struct Fill<'a> {
    cells: &'a Cells,
    interval: usize,
    channels: usize,
    table: &'a [f64],
    law: &'a Law,
}

impl Kernel for Fill<'_> {
    type Output = CachedInterval;
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> CachedInterval {
        let Self { cells, interval, channels, table, law } = self;
        let (packed, zero) = (&cells.packed[interval], isa.splat(0.0));
        let (terms, parts) = (cells.terms(channels), law.parts());
        let slots = Slots::of_table(isa, cells, interval, table, channels);
        let mut sums = vec![zero; slots.width()];
        let mut components = Component::buffer(isa, packed.most_paths * parts);
        let length = packed.packs.iter().map(|pack| pack.paths * (terms + pack.terms.len())).sum();
        let mut values = Vec::with_capacity(length);
        let mut constant = zero;
        for pack in &packed.packs {
            let components = &mut components[..pack.paths * parts];
            for path in 0..pack.paths {
                slots.gather(pack, path, &mut sums);
                law.expand(isa, [sums[0], sums[1], zero], &mut components[path * parts..]);
                if pack.paths > 1 {
                    values.extend(sums[FIRST_ATTRIBUTE..channels].iter().map(|sum| sum.lanes));
                    values.extend(packed.fixed_attributes(pack, path, cells.layout.fixed_terms));
                }
            }
            for term in &packed.terms[pack.terms.clone()] {
                let (mut log_factor, total) = densities(isa, components, isa.load(term.seconds));
                if pack.paths > 1 {
                    for path in 0..pack.paths {
                        let mut density = zero;
                        for component in &components[path * parts..][..parts] {
                            density += component.density;
                        }
                        values.push(density.lanes);
                    }
                } else {
                    log_factor += total.ln();
                }
                constant = isa.load(term.weight).mul_add(log_factor, constant);
            }
        }
        CachedInterval { values, constant: constant.sum() }
    }
}

struct Evaluate<'a> {
    cache: &'a ChoiceCache,
    interval: usize,
    coefficients: &'a [f64],
    gradient: &'a mut [f64],
}

impl Kernel for Evaluate<'_> {
    type Output = f64;
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> f64 {
        let (terms, zero) = (self.cache.terms, isa.splat(0.0));
        let packed = &self.cache.cells.packed[self.interval];
        let cached = &self.cache.intervals[self.interval];
        let mut rest = cached.values.as_slice();
        let (mut shares, mut ratios) =
            (vec![zero; packed.most_paths], vec![zero; packed.most_paths]);
        let mut log_likelihood = zero;
        for pack in packed.packs.iter().filter(|pack| pack.paths > 1) {
            let (shares, ratios) = (&mut shares[..pack.paths], &mut ratios[..pack.paths]);
            let (attributes, densities);
            (attributes, rest) = rest.split_at(pack.paths * terms);
            (densities, rest) = rest.split_at(pack.paths * pack.terms.len());
            for term in 0..terms {
                let taste = pack.at_origins(isa, self.coefficients, terms, term);
                for (path, utility) in shares.iter_mut().enumerate() {
                    let so_far = if term == 0 { zero } else { *utility };
                    *utility = taste.mul_add(isa.load(attributes[path * terms + term]), so_far);
                }
            }
            softmax(isa, shares);

            ratios.fill(zero - isa.load(pack.trips));
            for (index, term) in packed.terms[pack.terms.clone()].iter().enumerate() {
                let densities = &densities[index * pack.paths..][..pack.paths];
                let mut total = zero;
                for (share, &density) in shares.iter().zip(densities) {
                    total = share.mul_add(isa.load(density), total);
                }
                let weight = isa.load(term.weight);
                let scale = weight / total;
                for (ratio, &density) in ratios.iter_mut().zip(densities) {
                    *ratio = scale.mul_add(isa.load(density), *ratio);
                }
                log_likelihood = weight.mul_add(total.ln(), log_likelihood);
            }
            for term in 0..terms {
                let mut gradient = zero;
                for path in 0..pack.paths {
                    let attribute = isa.load(attributes[path * terms + term]);
                    gradient = (shares[path] * ratios[path]).mul_add(attribute, gradient);
                }
                pack.add_at_origins(gradient.lanes, self.gradient, terms, term);
            }
        }
        cached.constant + log_likelihood.sum()
    }
}

impl ChoiceCache {
    /// `table` is laid out as for [`Cells::logit_gradient`].
    pub fn new(cells: Arc<Cells>, table: &[f64], channels: usize, law: &[f64]) -> Result<Self> {
        let (law, terms) = (&cells.check_logit(table, channels, law)?, cells.terms(channels));
        let intervals = cells.map_intervals(vec![(); cells.intervals()], |interval, ()| {
            cells.dispatch.run(Fill { cells: &cells, interval, channels, table, law })
        });
        Ok(Self { cells, terms, intervals })
    }

    /// The shape of the coefficients: `[interval, station, term]`.
    pub fn shape(&self) -> [usize; 3] {
        [self.cells.intervals(), self.cells.stations(), self.terms]
    }

    /// The log-likelihood and its gradient in the coefficients.
    pub fn evaluate(&self, coefficients: &[f64]) -> Result<(f64, Vec<f64>)> {
        let stride = self.cells.stations() * self.terms;
        check_finite("coefficients", coefficients, self.cells.intervals() * stride)?;
        let mut gradient = vec![0.0; coefficients.len()];
        let parts = self.cells.map_intervals(
            gradient.chunks_mut(stride).collect(),
            |interval, gradient| {
                let coefficients = &coefficients[interval * stride..][..stride];
                self.cells.dispatch.run(Evaluate { cache: self, interval, coefficients, gradient })
            },
        );
        Ok((parts.iter().sum(), gradient))
    }
}
