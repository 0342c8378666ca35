//! The Gaussian mixture over a cell's paths: its log-likelihood, and three moments of each component.
//!
//! Logarithms are in bits here, and scores are scaled so that a log density is minus their square.

use std::f64::consts::{LN_2, LOG2_E};

use crate::simd::{Isa, Lanes, Total, Vector};

/// log2(2 pi) / 2
const NORMALISER_BITS: f64 = 1.325_748_064_736_159_3;
/// sqrt(log2(e) / 2)
const SCORE_SCALE: f64 = 0.849_321_800_288_019;
/// Sums over this many terms keep nearly all of single precision.
pub(crate) const TERMS_AT_ONCE: usize = 32;

/// One part of one path of each lane's cell.
#[derive(Clone, Copy)]
pub(crate) struct Component<I: Isa> {
    /// With `intercept`, turns a travel time into a score.
    slope: Vector<I>,
    intercept: Vector<I>,
    log_weight: Vector<I>,
    score: Vector<I>,
    /// Weight times density at the last travel time seen, up to a factor shared by the cell.
    pub density: Vector<I>,
    pub count: Vector<I>,
    scores: Vector<I>,
    squares: Vector<I>,
}

impl<I: Isa> Component<I> {
    #[inline(always)]
    pub fn new(isa: I, mean: Vector<I>, variance: Vector<I>, log_weight: Vector<I>) -> Self {
        let (zero, slope) = (isa.splat(0.0), variance.inverse_root().times(SCORE_SCALE));
        Self {
            slope,
            intercept: zero.less_product(mean, slope),
            log_weight: log_weight.times(LOG2_E),
            score: zero,
            density: zero,
            count: zero,
            scores: zero,
            squares: zero,
        }
    }

    #[inline(always)]
    pub fn buffer(isa: I, length: usize) -> Vec<Self> {
        vec![Self::new(isa, isa.splat(0.0), isa.splat(1.0), isa.splat(0.0)); length]
    }

    /// The log-likelihood's gradients in the mean and in the variance, once accumulated.
    #[inline(always)]
    pub fn gradients(&self) -> (Vector<I>, Vector<I>) {
        // 1 / SCORE_SCALE^2 is 2 ln 2.
        let per_score = self.slope.times(2.0 * LN_2);
        let excess = self.squares.times(LN_2) - self.count.times(0.5);
        (self.scores * per_score, excess * per_score * self.slope)
    }
}

/// What turns the sum of `densities`' two results, in bits, into a log density in nats.
pub(crate) fn in_nats(bits: &Total, trips: f64) -> f64 {
    LN_2 * (bits.sum() - trips * (NORMALISER_BITS + SCORE_SCALE.log2()))
}

/// Sets each component's `density`; returns the log of the factor taken out, and their total.
#[inline(always)]
pub(crate) fn densities<I: Isa>(
    isa: I,
    components: &mut [Component<I>],
    seconds: Vector<I>,
) -> (Vector<I>, Vector<I>) {
    let (zero, mut peak) = (isa.splat(0.0), isa.splat(f64::NEG_INFINITY));
    for component in components.iter_mut() {
        let score = seconds.mul_add(component.slope, component.intercept);
        component.score = score;
        component.density = component.log_weight.less_product(score, score);
        peak = peak.max(component.density);
    }
    if let [only] = components {
        only.density = only.slope;
        return (peak, only.slope);
    }
    let mut total = zero;
    for component in components.iter_mut() {
        component.density = (component.density - peak).exp2() * component.slope;
        total += component.density;
    }
    (peak, total)
}

/// The density of one path, from those of its parts.
#[inline(always)]
pub(crate) fn path_density<I: Isa>(components: &[Component<I>], parts: usize) -> Vector<I> {
    let mut density = components[0].density;
    for component in &components[1..parts] {
        density += component.density;
    }
    density
}

/// Adds the terms to each component's moments, and their log-likelihood to `bits`.
#[inline(always)]
pub(crate) fn accumulate<I: Isa>(
    isa: I,
    components: &mut [Component<I>],
    terms: [&[Lanes<I::Real>]; 2],
    bits: &mut Total,
) {
    // A length known to the compiler unrolls the loops and keeps components in registers.
    macro_rules! unrolled {
        ($($length:literal)+) => {
            match components.len() {
                $($length if I::UNROLLS && terms[0].len() > 1 => {
                    let mut own = [components[0]; $length];
                    own.copy_from_slice(components);
                    accumulate_any(isa, &mut own, terms, bits);
                    components.copy_from_slice(&own);
                })+
                _ => accumulate_any(isa, components, terms, bits),
            }
        };
    }
    unrolled!(1 2 3 4 5);
}

#[inline(always)]
fn accumulate_any<I: Isa>(
    isa: I,
    components: &mut [Component<I>],
    [seconds, weights]: [&[Lanes<I::Real>]; 2],
    bits: &mut Total,
) {
    for first in (0..seconds.len()).step_by(TERMS_AT_ONCE) {
        let mut part = isa.splat(0.0);
        for term in first..seconds.len().min(first + TERMS_AT_ONCE) {
            let weight = isa.load(&weights[term]);
            let (peak, total) = densities(isa, components, isa.load(&seconds[term]));
            let scale = weight * total.inverse();
            for component in components.iter_mut() {
                let trips = component.density * scale;
                let weighted = trips * component.score;
                component.count += trips;
                component.scores += weighted;
                component.squares = weighted.mul_add(component.score, component.squares);
            }
            part = weight.mul_add(peak + total.log2(), part);
        }
        bits.add(part);
    }
}
