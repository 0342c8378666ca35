//! The Gaussian mixture over a cell's paths: its log-likelihood, and three moments of each component.
//!
//! Logarithms are in bits here, and scores are scaled so that a log density is minus their square.

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::Range;

use crate::simd::{Isa, Lanes, Total, Vector};

/// log2(2 pi) / 2
const NORMALISER_BITS: f64 = 1.325_748_064_736_159_3;
/// sqrt(log2(e) / 2)
const SCORE_SCALE: f64 = 0.849_321_800_288_019;
/// So many terms' densities stay in the nearest cache, and sums over them keep single precision.
const TERMS_AT_ONCE: usize = 16;

/// One part of one path of each lane's cell.
#[derive(Clone, Copy)]
pub(crate) struct Component<I: Isa> {
    /// With `intercept`, turns a travel time into a score.
    slope: Vector<I>,
    intercept: Vector<I>,
    log_weight: Vector<I>,
}

impl<I: Isa> Component<I> {
    #[inline(always)]
    pub fn new(isa: I, mean: Vector<I>, variance: Vector<I>, log_weight: Vector<I>) -> Self {
        let slope = variance.inverse_root().times(SCORE_SCALE);
        let intercept = isa.splat(0.0).less_product(mean, slope);
        Self { slope, intercept, log_weight: log_weight.times(LOG2_E) }
    }

    #[inline(always)]
    fn score(&self, seconds: Vector<I>) -> Vector<I> {
        seconds.mul_add(self.slope, self.intercept)
    }

    /// Short of the log of `slope`.
    #[inline(always)]
    fn log_density(&self, seconds: Vector<I>) -> Vector<I> {
        let score = self.score(seconds);
        self.log_weight.less_product(score, score)
    }

    /// The trips expected on it, and the log-likelihood's gradients in its mean and variance.
    #[inline(always)]
    pub fn gradients(&self, [count, scores, squares]: Moments<I>) -> [Vector<I>; 3] {
        // 1 / SCORE_SCALE^2 is 2 ln 2.
        let per_score = self.slope.times(2.0 * LN_2);
        let excess = squares.times(LN_2) - count.times(0.5);
        [count, scores * per_score, excess * per_score * self.slope]
    }
}

/// A component's trips, and the sums of their scores and squared scores.
pub(crate) type Moments<I> = [Vector<I>; 3];

/// A vector for each term of a batch.
type Batch<I> = [Vector<I>; TERMS_AT_ONCE];

/// Room for the mixture of any pack.
///
/// Each step is a short loop of its own over a batch of terms. In one long loop, each instruction
/// would wait for the one before.
pub(crate) struct Mixture<I: Isa> {
    isa: I,
    pub components: Vec<Component<I>>,
    pub moments: Vec<Moments<I>>,
    /// Each component's weight times its density, less a factor whose log is in `peaks`.
    densities: Vec<Batch<I>>,
    peaks: Batch<I>,
    pub totals: Batch<I>,
}

impl<I: Isa> Mixture<I> {
    #[inline(always)]
    pub fn new(isa: I, most: usize) -> Self {
        let (zero, batch) = (isa.splat(0.0), [isa.splat(0.0); TERMS_AT_ONCE]);
        let components = vec![Component::new(isa, zero, isa.splat(1.0), zero); most];
        let (moments, densities) = (vec![[zero; 3]; most], vec![batch; most]);
        Self { isa, components, moments, densities, peaks: batch, totals: batch }
    }

    /// Finds the first `length` components' densities at a batch of travel times.
    #[inline(always)]
    pub fn weigh(&mut self, length: usize, seconds: &[Lanes<I::Real>]) {
        let (isa, terms) = (self.isa, seconds.len());
        let (components, densities) = (&self.components[..length], &mut self.densities[..length]);
        let (peaks, totals) = (&mut self.peaks[..terms], &mut self.totals[..terms]);
        let first = components[0];
        for term in 0..terms {
            peaks[term] = first.log_density(isa.stream(&seconds[term]));
            (densities[0][term], totals[term]) = (peaks[term], isa.splat(0.0));
        }
        if length == 1 {
            for term in 0..terms {
                (densities[0][term], totals[term]) = (first.slope, first.slope);
            }
            return;
        }
        for at in 1..length {
            let (component, own) = (components[at], &mut densities[at]);
            for term in 0..terms {
                own[term] = component.log_density(isa.load(&seconds[term]));
                peaks[term] = peaks[term].max(own[term]);
            }
        }
        for at in 0..length {
            let (slope, own) = (components[at].slope, &mut densities[at]);
            for term in 0..terms {
                own[term] = (own[term] - peaks[term]).exp2() * slope;
                totals[term] += own[term];
            }
        }
    }

    /// At one term of the batch, from the densities of the path's parts.
    #[inline(always)]
    pub fn path_density(&self, term: usize, path: usize, parts: usize) -> Vector<I> {
        let mut total = self.densities[path * parts][term];
        for part in 1..parts {
            total += self.densities[path * parts + part][term];
        }
        total
    }

    /// The batch's log-likelihood, for [`in_nats`].
    #[inline(always)]
    pub fn bits(&self, weights: &[Lanes<I::Real>]) -> Vector<I> {
        let mut bits = self.isa.splat(0.0);
        for (term, weight) in weights.iter().enumerate() {
            let log_density = self.peaks[term] + self.totals[term].log2();
            bits = self.isa.stream(weight).mul_add(log_density, bits);
        }
        bits
    }

    /// Sets the first `length` components' moments, and adds the terms' log-likelihood to `bits`.
    #[inline(always)]
    pub fn accumulate(&mut self, length: usize, terms: [&[Lanes<I::Real>]; 2], bits: &mut Total) {
        let [seconds, weights] = terms;
        self.moments[..length].fill([self.isa.splat(0.0); 3]);
        // Sparse days are mostly such packs, and a length known to the compiler spares the loops.
        if seconds.len() == 1 {
            return bits.add(self.add_batch(length, &seconds[..1], &weights[..1]));
        }
        for batch in batches(seconds.len()) {
            bits.add(self.add_batch(length, &seconds[batch.clone()], &weights[batch]));
        }
    }

    #[inline(always)]
    fn add_batch(
        &mut self,
        length: usize,
        seconds: &[Lanes<I::Real>],
        weights: &[Lanes<I::Real>],
    ) -> Vector<I> {
        self.weigh(length, seconds);
        let (isa, bits, scales) = (self.isa, self.bits(weights), &mut self.totals[..seconds.len()]);
        for (term, scale) in scales.iter_mut().enumerate() {
            *scale = isa.load(&weights[term]) * scale.inverse();
        }
        for (at, moments) in self.moments[..length].iter_mut().enumerate() {
            let (component, densities) = (self.components[at], &self.densities[at]);
            let [mut count, mut scores, mut squares] = *moments;
            for (term, &scale) in scales.iter().enumerate() {
                let (score, trips) =
                    (component.score(isa.load(&seconds[term])), densities[term] * scale);
                let weighted = trips * score;
                count += trips;
                scores += weighted;
                squares = weighted.mul_add(score, squares);
            }
            *moments = [count, scores, squares];
        }
        bits
    }
}

/// So many terms, cut into batches.
#[inline(always)]
pub(crate) fn batches(terms: usize) -> impl Iterator<Item = Range<usize>> {
    let batch = move |at: usize| at * TERMS_AT_ONCE..terms.min((at + 1) * TERMS_AT_ONCE);
    (0..terms.div_ceil(TERMS_AT_ONCE)).map(batch)
}

/// From the sum of [`Mixture::bits`] over so many trips to their log-likelihood.
pub(crate) fn in_nats(bits: &Total, trips: f64) -> f64 {
    LN_2 * (bits.sum() - trips * (NORMALISER_BITS + SCORE_SCALE.log2()))
}
