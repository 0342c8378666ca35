//! The whole likelihood and its gradient under a plain logit, in one pass that stays in cache.
//!
//! It equals path sums, softmax, mixture and pullback in turn, without their per-row arrays.
//! The table's channels are mean, variance, then one attribute per utility term.

use crate::cells::Cells;
use crate::error::{Result, check_finite, ensure};
use crate::mixture::{Component, accumulate};
use crate::passes::Slots;
use crate::simd::{Isa, Kernel, Vector};

pub const FIRST_ATTRIBUTE: usize = 2;

pub struct LogitGradient {
    pub log_likelihood: f64,
    /// `[interval, cost, channel]`
    pub table: Vec<f64>,
    /// `[interval, station, term]`
    pub coefficients: Vec<f64>,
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
    terms: usize,
    table: &'a [f64],
    coefficients: &'a [f64],
    table_gradient: &'a mut [f64],
    coefficient_gradient: &'a mut [f64],
}

impl Kernel for Fused<'_> {
    type Output = f64;
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> f64 {
        let Self { cells, interval, terms, .. } = self;
        let (packed, zero) = (&cells.packed[interval], isa.splat(0.0));
        let slots = Slots::of_table(isa, cells, interval, self.table, FIRST_ATTRIBUTE + terms);
        let mut adjoints = Slots::zeros(isa, cells, interval, FIRST_ATTRIBUTE + terms);
        let width = slots.width();
        let mut sums = vec![zero; packed.most_paths * width];
        let mut components = Component::buffer(isa, packed.most_paths);
        let mut shares = vec![zero; packed.most_paths];
        let (mut tastes, mut taste_gradients) = (vec![zero; terms], vec![zero; terms]);
        let mut log_likelihood = zero;

        for pack in &packed.packs {
            let (components, shares) = (&mut components[..pack.paths], &mut shares[..pack.paths]);
            for term in 0..terms {
                tastes[term] = pack.at_origins(isa, self.coefficients, terms, term);
                taste_gradients[term] = zero;
            }
            for path in 0..pack.paths {
                let sums = &mut sums[path * width..][..width];
                slots.gather(pack, path, sums);
                let mut utility = zero;
                for (&taste, &attribute) in tastes.iter().zip(&sums[FIRST_ATTRIBUTE..]) {
                    utility = taste.mul_add(attribute, utility);
                }
                components[path] = Component::new(isa, sums[0], sums[1], utility);
                shares[path] = utility;
            }

            let trips = isa.load(pack.trips);
            let log_normaliser = softmax(isa, shares);
            let mixed = accumulate(isa, components, &packed.terms[pack.terms.clone()]);
            log_likelihood += mixed - trips * log_normaliser;

            for (path, component) in components.iter().enumerate() {
                let sums = &mut sums[path * width..][..width];
                let precision = component.precision;
                sums[0] = component.residuals * precision;
                sums[1] =
                    (component.squares * precision - component.count) * precision * isa.splat(0.5);
                let surprise = component.count - trips * shares[path];
                for (term, attribute) in sums[FIRST_ATTRIBUTE..][..terms].iter_mut().enumerate() {
                    taste_gradients[term] = surprise.mul_add(*attribute, taste_gradients[term]);
                    *attribute = surprise * tastes[term];
                }
                adjoints.scatter(pack, path, sums);
            }
            for (term, gradient) in taste_gradients.iter().enumerate() {
                pack.add_at_origins(gradient.lanes, self.coefficient_gradient, terms, term);
            }
        }
        adjoints.pull_back(self.table_gradient);
        log_likelihood.sum()
    }
}

impl Cells {
    pub(crate) fn check_logit_table(&self, table: &[f64], terms: usize) -> Result<()> {
        ensure!(terms > 0 && self.stations() > 0, "a logit needs a utility term and a station");
        let channels = FIRST_ATTRIBUTE + terms;
        check_finite("table", table, self.intervals() * self.costs() * channels)
    }

    /// The result is NaN if a path's variance is not positive.
    pub fn logit_gradient(
        &self,
        table: &[f64],
        coefficients: &[f64],
        terms: usize,
    ) -> Result<LogitGradient> {
        self.check_logit_table(table, terms)?;
        let stride = self.stations() * terms;
        check_finite("coefficients", coefficients, self.intervals() * stride)?;
        let mut table_gradient = vec![0.0; table.len()];
        let mut coefficient_gradient = vec![0.0; coefficients.len()];
        let parts = (table_gradient.chunks_mut(self.costs() * (FIRST_ATTRIBUTE + terms)))
            .zip(coefficient_gradient.chunks_mut(stride))
            .collect();
        let parts =
            self.map_intervals(parts, |interval, (table_gradient, coefficient_gradient)| {
                self.dispatch.run(Fused {
                    cells: self,
                    interval,
                    terms,
                    table,
                    coefficients: &coefficients[interval * stride..][..stride],
                    table_gradient,
                    coefficient_gradient,
                })
            });
        Ok(LogitGradient {
            log_likelihood: parts.iter().sum(),
            table: table_gradient,
            coefficients: coefficient_gradient,
        })
    }
}
