//! The whole likelihood and its gradient under a plain logit, in one pass that stays in cache.
//!
//! It equals path sums, softmax, mixture and pullback in turn, without their per-row arrays.
//! The table's channels are mean, variance, then the attributes that depend on costs. Coefficients
//! are for those attributes, then for the fixed ones.

use crate::cells::Cells;
use crate::error::{Result, check_finite, ensure};
use crate::law::{Law, PART_FIELDS};
use crate::mixture::{Component, accumulate};
use crate::passes::Slots;
use crate::simd::{Isa, Kernel, Vector};

pub(crate) const FIRST_ATTRIBUTE: usize = 2;

pub struct LogitGradient {
    pub log_likelihood: f64,
    /// `[interval, cost, channel]`
    pub table: Vec<f64>,
    /// `[interval, station, term]`
    pub coefficients: Vec<f64>,
    /// `[part, field]`
    pub law: Vec<f64>,
}

/// Turns utilities into shares in place, and returns the log of their normaliser.
#[inline(always)]
pub(crate) fn softmax<I: Isa>(isa: I, values: &mut [Vector<I>]) -> Vector<I> {
    let mut best = values[0];
    for &value in values.iter() {
        best = best.max(value);
    }
    let mut total = isa.splat(0.0);
    for value in values.iter_mut() {
        *value = (*value - best).exp();
        total += *value;
    }
    let scale = isa.splat(1.0) / total;
    for value in values.iter_mut() {
        *value = *value * scale;
    }
    best + total.ln()
}

struct Fused<'a> {
    cells: &'a Cells,
    interval: usize,
    channels: usize,
    table: &'a [f64],
    law: &'a Law,
    coefficients: &'a [f64],
    table_gradient: &'a mut [f64],
    coefficient_gradient: &'a mut [f64],
}

impl Kernel for Fused<'_> {
    type Output = (f64, Vec<f64>);
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let Self { cells, interval, channels, law, .. } = self;
        let (packed, zero) = (&cells.packed[interval], isa.splat(0.0));
        let (terms, varying, parts) =
            (cells.terms(channels), channels - FIRST_ATTRIBUTE, law.parts());
        let slots = Slots::of_table(isa, cells, interval, self.table, channels);
        let mut adjoints = Slots::zeros(isa, cells, interval, channels);
        let width = slots.width();
        let mut sums = vec![zero; packed.most_paths * width];
        let mut components = Component::buffer(isa, packed.most_paths * parts);
        let mut shares = vec![zero; packed.most_paths];
        let (mut tastes, mut taste_gradients) = (vec![zero; terms], vec![zero; terms]);
        let mut law_gradient = vec![[zero; PART_FIELDS]; parts];
        let mut log_likelihood = zero;

        for pack in &packed.packs {
            let (components, shares) =
                (&mut components[..pack.paths * parts], &mut shares[..pack.paths]);
            for term in 0..terms {
                tastes[term] = pack.at_origins(isa, self.coefficients, terms, term);
                taste_gradients[term] = zero;
            }
            for (path, share) in shares.iter_mut().enumerate() {
                let sums = &mut sums[path * width..][..width];
                slots.gather(pack, path, sums);
                let mut utility = zero;
                for (&taste, &attribute) in tastes[..varying].iter().zip(&sums[FIRST_ATTRIBUTE..]) {
                    utility = taste.mul_add(attribute, utility);
                }
                let fixed = packed.fixed_attributes(pack, path, terms - varying);
                for (&taste, &attribute) in tastes[varying..].iter().zip(fixed) {
                    utility = taste.mul_add(isa.load(attribute), utility);
                }
                law.expand(isa, [sums[0], sums[1], utility], &mut components[path * parts..]);
                *share = utility;
            }

            let trips = isa.load(pack.trips);
            let log_normaliser = softmax(isa, shares);
            let mixed = accumulate(isa, components, &packed.terms[pack.terms.clone()]);
            log_likelihood += mixed - trips * log_normaliser;

            for (path, &share) in shares.iter().enumerate() {
                let sums = &mut sums[path * width..][..width];
                let count;
                [sums[0], sums[1], count] =
                    law.collect(isa, sums[1], &components[path * parts..], &mut law_gradient);
                let surprise = count - trips * share;
                for (term, attribute) in sums[FIRST_ATTRIBUTE..channels].iter_mut().enumerate() {
                    taste_gradients[term] = surprise.mul_add(*attribute, taste_gradients[term]);
                    *attribute = surprise * tastes[term];
                }
                let fixed = packed.fixed_attributes(pack, path, terms - varying);
                for (gradient, &attribute) in taste_gradients[varying..].iter_mut().zip(fixed) {
                    *gradient = surprise.mul_add(isa.load(attribute), *gradient);
                }
                adjoints.scatter(pack, path, sums);
            }
            for (term, gradient) in taste_gradients.iter().enumerate() {
                pack.add_at_origins(gradient.lanes, self.coefficient_gradient, terms, term);
            }
        }
        adjoints.pull_back(self.table_gradient);
        (log_likelihood.sum(), law_gradient.iter().flatten().map(|total| total.sum()).collect())
    }
}

impl Cells {
    /// The number of utility terms, for a table with this many channels.
    pub fn terms(&self, channels: usize) -> usize {
        channels.saturating_sub(FIRST_ATTRIBUTE) + self.layout.fixed_terms
    }

    pub(crate) fn check_logit(&self, table: &[f64], channels: usize, law: &[f64]) -> Result<Law> {
        ensure!(channels >= FIRST_ATTRIBUTE, "table needs a mean and a variance");
        ensure!(self.terms(channels) * self.stations() > 0, "a logit needs a term and a station");
        check_finite("table", table, self.intervals() * self.costs() * channels)?;
        let law = Law::new(law)?;
        ensure!(law.parts() == 1 || !self.layout.gaussian, "these cells allow a law of one part");
        Ok(law)
    }

    /// The result is NaN if a path's variance is not positive.
    pub fn logit_gradient(
        &self,
        table: &[f64],
        channels: usize,
        law: &[f64],
        coefficients: &[f64],
    ) -> Result<LogitGradient> {
        let law = &self.check_logit(table, channels, law)?;
        let stride = self.stations() * self.terms(channels);
        check_finite("coefficients", coefficients, self.intervals() * stride)?;
        let mut table_gradient = vec![0.0; table.len()];
        let mut coefficient_gradient = vec![0.0; coefficients.len()];
        let parts = (table_gradient.chunks_mut(self.costs() * channels))
            .zip(coefficient_gradient.chunks_mut(stride))
            .collect();
        let parts =
            self.map_intervals(parts, |interval, (table_gradient, coefficient_gradient)| {
                self.dispatch.run(Fused {
                    cells: self,
                    interval,
                    channels,
                    table,
                    law,
                    coefficients: &coefficients[interval * stride..][..stride],
                    table_gradient,
                    coefficient_gradient,
                })
            });
        let of_field = |field: usize| parts.iter().map(|(_, law)| law[field]).sum::<f64>();
        Ok(LogitGradient {
            log_likelihood: parts.iter().map(|(value, _)| value).sum(),
            table: table_gradient,
            coefficients: coefficient_gradient,
            law: (0..law.parts() * PART_FIELDS).map(of_field).collect(),
        })
    }
}
