//! The mixture of Gaussians in a cell: its log-likelihood, and the gradient in each Gaussian.
//!
//! A cell has distinct times `y_j` with counts `n_j`. It has a Gaussian `g` for each part of each
//! path, with weight `w_g`, mean `mu_g` and sd `s_g`. This is the paper's observation model with
//! each trip's path summed out:
//!
//! ```text
//! log-likelihood = sum_j n_j log sum_g w_g N(y_j | mu_g, s_g^2)
//! ```
//!
//! Let `t_jg` be the trips expected on `g` at time `y_j`: that is `n_j`, divided in proportion to
//! the summands above. Differentiating gives
//!
//! ```text
//! grad log w_g = sum_j t_jg
//! grad mu_g    = sum_j t_jg (y_j - mu_g) / s_g^2
//! grad s_g^2   = sum_j t_jg ((y_j - mu_g)^2 / s_g^2 - 1) / (2 s_g^2)
//! ```
//!
//! so three [`Moments`] of each Gaussian's residuals are all that need to be kept.
//!
//! Logarithms are in bits here, as powers of two are the cheapest. A *residual* is scaled to
//! `z = c (y - mu) / s` with `c = sqrt(log2(e) / 2)`, which makes the density
//!
//! ```text
//! N(y | mu, s^2) = (c / s) 2^(-z^2) / (c sqrt(2 pi))
//! ```
//!
//! The last divisor is the same for every trip, and is left to [`log_likelihood_in_nats`].

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::Range;

use crate::simd::{Isa, Lanes, Total, Vector};

/// log2(2 pi) / 2
const NORMALISER_BITS: f64 = 1.325_748_064_736_159_3;
/// c = sqrt(log2(e) / 2)
const RESIDUAL_SCALE: f64 = 0.849_321_800_288_019;
/// The densities of so many distinct times stay in the nearest cache, and sums over them keep
/// single precision.
const TIMES_PER_CHUNK: usize = 16;

/// One part of one path of each lane's cell.
#[derive(Clone, Copy)]
pub(super) struct Gaussian<I: Isa> {
    /// `c / s`. With `intercept`, it turns a travel time into a residual.
    slope: Vector<I>,
    intercept: Vector<I>,
    /// In bits.
    log_weight: Vector<I>,
}

/// Sums over the trips that are expected on one Gaussian: of 1, of `z` and of `z^2`.
#[derive(Clone, Copy)]
pub(super) struct Moments<I: Isa> {
    trips: Vector<I>,
    residuals: Vector<I>,
    squares: Vector<I>,
}

/// The log-likelihood's gradients in one Gaussian, or in one path.
pub(super) struct Gradients<I: Isa> {
    /// The trips expected on it, which are also the gradient in its log weight or log share.
    pub trips: Vector<I>,
    pub mean: Vector<I>,
    pub variance: Vector<I>,
}

impl<I: Isa> Gaussian<I> {
    /// `log_weight` is a natural logarithm.
    #[inline(always)]
    pub fn new(isa: I, mean: Vector<I>, variance: Vector<I>, log_weight: Vector<I>) -> Self {
        let slope = variance.inverse_sqrt().times(RESIDUAL_SCALE);
        let intercept = isa.splat(0.0).minus_product(mean, slope);
        Self { slope, intercept, log_weight: log_weight.times(LOG2_E) }
    }

    #[inline(always)]
    fn residual(&self, seconds: Vector<I>) -> Vector<I> {
        seconds.mul_add(self.slope, self.intercept)
    }

    /// `log2(w) - z^2`. The weighted density is `slope` times two to this power.
    #[inline(always)]
    fn exponent(&self, seconds: Vector<I>) -> Vector<I> {
        let residual = self.residual(seconds);
        self.log_weight.minus_product(residual, residual)
    }

    #[inline(always)]
    pub fn gradients(&self, moments: Moments<I>) -> Gradients<I> {
        // 1 / c^2 is 2 ln 2, so this is 1 / (c s).
        let per_residual = self.slope.times(2.0 * LN_2);
        let excess = moments.squares.times(LN_2) - moments.trips.times(0.5);
        Gradients {
            trips: moments.trips,
            mean: moments.residuals * per_residual,
            variance: excess * per_residual * self.slope,
        }
    }
}

impl<I: Isa> Moments<I> {
    #[inline(always)]
    fn zeros(isa: I) -> Self {
        let zero = isa.splat(0.0);
        Self { trips: zero, residuals: zero, squares: zero }
    }
}

/// A vector for each distinct time of a chunk.
type Chunk<I> = [Vector<I>; TIMES_PER_CHUNK];

/// Room for the mixture of any pack. Methods take `size`, the number of Gaussians in use.
///
/// Each step is a separate short loop over a chunk of distinct times. In one long loop, each
/// instruction would wait for the one before.
pub(super) struct Mixture<I: Isa> {
    isa: I,
    /// `[path, part]`, as are `moments` and `densities`.
    pub gaussians: Vec<Gaussian<I>>,
    pub moments: Vec<Moments<I>>,
    /// Each Gaussian's weight times its density, divided by `2^peak` so that not all can underflow.
    densities: Vec<Chunk<I>>,
    /// The largest exponent of any Gaussian.
    peaks: Chunk<I>,
    /// The sum of `densities` over the Gaussians.
    pub totals: Chunk<I>,
}

impl<I: Isa> Mixture<I> {
    #[inline(always)]
    pub fn new(isa: I, max_size: usize) -> Self {
        let zero = isa.splat(0.0);
        let zeros = [zero; TIMES_PER_CHUNK];
        Self {
            isa,
            gaussians: vec![Gaussian::new(isa, zero, isa.splat(1.0), zero); max_size],
            moments: vec![Moments::zeros(isa); max_size],
            densities: vec![zeros; max_size],
            peaks: zeros,
            totals: zeros,
        }
    }

    /// Sets the densities, peaks and totals for a chunk of distinct times.
    #[inline(always)]
    pub fn set_densities(&mut self, size: usize, seconds: &[Lanes<I::Real>]) {
        let isa = self.isa;
        let times = seconds.len();
        let gaussians = &self.gaussians[..size];
        let densities = &mut self.densities[..size];
        let peaks = &mut self.peaks[..times];
        let totals = &mut self.totals[..times];

        // `densities` holds the exponents until their peaks are known.
        let first = gaussians[0];
        for time in 0..times {
            peaks[time] = first.exponent(isa.stream(&seconds[time]));
            densities[0][time] = peaks[time];
            totals[time] = isa.splat(0.0);
        }
        // A lone Gaussian is at its peak, and needs no power taken.
        if size == 1 {
            for time in 0..times {
                densities[0][time] = first.slope;
                totals[time] = first.slope;
            }
            return;
        }
        for index in 1..size {
            let gaussian = gaussians[index];
            let exponents = &mut densities[index];
            for time in 0..times {
                exponents[time] = gaussian.exponent(isa.load(&seconds[time]));
                peaks[time] = peaks[time].max(exponents[time]);
            }
        }
        for index in 0..size {
            let slope = gaussians[index].slope;
            let densities = &mut densities[index];
            for time in 0..times {
                densities[time] = (densities[time] - peaks[time]).exp2() * slope;
                totals[time] += densities[time];
            }
        }
    }

    /// The sum of the densities of a path's parts, at one distinct time of the chunk.
    #[inline(always)]
    pub fn path_density(&self, time: usize, path: usize, parts: usize) -> Vector<I> {
        let mut total = self.densities[path * parts][time];
        for part in 1..parts {
            total += self.densities[path * parts + part][time];
        }
        total
    }

    /// The chunk's log-likelihood in bits, short of the constant that every trip shares.
    #[inline(always)]
    pub fn chunk_bits(&self, time_counts: &[Lanes<I::Real>]) -> Vector<I> {
        let mut bits = self.isa.splat(0.0);
        for (time, count) in time_counts.iter().enumerate() {
            let log_density = self.peaks[time] + self.totals[time].log2();
            bits = self.isa.stream(count).mul_add(log_density, bits);
        }
        bits
    }

    /// Sets the moments from a pack's distinct times, and adds their log-likelihood to `bits`.
    #[inline(always)]
    pub fn set_moments(
        &mut self,
        size: usize,
        seconds: &[Lanes<I::Real>],
        time_counts: &[Lanes<I::Real>],
        bits: &mut Total,
    ) {
        self.moments[..size].fill(Moments::zeros(self.isa));
        // Sparse days are mostly such packs, and a length known to the compiler spares the loops.
        if seconds.len() == 1 {
            bits.add(self.add_chunk(size, &seconds[..1], &time_counts[..1]));
            return;
        }
        for chunk in time_chunks(seconds.len()) {
            bits.add(self.add_chunk(size, &seconds[chunk.clone()], &time_counts[chunk]));
        }
    }

    /// Adds a chunk of distinct times to the moments, and returns its [`Self::chunk_bits`].
    #[inline(always)]
    fn add_chunk(
        &mut self,
        size: usize,
        seconds: &[Lanes<I::Real>],
        time_counts: &[Lanes<I::Real>],
    ) -> Vector<I> {
        self.set_densities(size, seconds);
        let isa = self.isa;
        let bits = self.chunk_bits(time_counts);
        // The totals are overwritten by the trips that each unit of density stands for.
        let scales = &mut self.totals[..seconds.len()];
        for (time, scale) in scales.iter_mut().enumerate() {
            *scale = isa.load(&time_counts[time]) * scale.inverse();
        }
        for (index, moments) in self.moments[..size].iter_mut().enumerate() {
            let gaussian = self.gaussians[index];
            let densities = &self.densities[index];
            let Moments { mut trips, mut residuals, mut squares } = *moments;
            for (time, &scale) in scales.iter().enumerate() {
                let residual = gaussian.residual(isa.load(&seconds[time]));
                let expected_trips = densities[time] * scale;
                let weighted_residual = expected_trips * residual;
                trips += expected_trips;
                residuals += weighted_residual;
                squares = weighted_residual.mul_add(residual, squares);
            }
            *moments = Moments { trips, residuals, squares };
        }
        bits
    }
}

/// Cuts `0..times` into chunks that a [`Mixture`] has room for.
#[inline(always)]
pub(super) fn time_chunks(times: usize) -> impl Iterator<Item = Range<usize>> {
    (0..times.div_ceil(TIMES_PER_CHUNK))
        .map(move |chunk| chunk * TIMES_PER_CHUNK..times.min((chunk + 1) * TIMES_PER_CHUNK))
}

/// The log-likelihood of so many trips, from the sum of their [`Mixture::chunk_bits`].
pub(super) fn log_likelihood_in_nats(bits: &Total, trips: f64) -> f64 {
    LN_2 * (bits.sum() - trips * (NORMALISER_BITS + RESIDUAL_SCALE.log2()))
}
