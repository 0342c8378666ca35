//! Split R-hat and the effective sample size (ESS), as Stan computes them.
//!
//! The source is Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization,
//! folding, and localization: an improved R-hat for assessing convergence of MCMC". Chains are cut
//! into halves of `n` draws, with `S` draws in all. `W` is the mean of the halves' variances, `B`
//! is the variance of their means, and `g_t` is the mean of their autocovariances at lag `t`:
//!
//! ```text
//! V     = W (n - 1) / n + B
//! R-hat = sqrt(V / W)
//! rho_t = 1 - (W - g_t) / V
//! ESS   = S / tau,   tau = -1 + 2 sum_k (rho_2k + rho_(2k+1))
//! ```
//!
//! The sum is the initial monotone sequence of Geyer (1992), "Practical Markov chain Monte Carlo".
//! It stops before the first pair that is not positive, and no pair may exceed an earlier one.

use super::{mean, sum_of_squares};

/// A dot product keeps so many sums apart, so that the compiler may run them side by side.
const PARTIAL_SUMS: usize = 8;

/// Half-chains of equal length, with the variances that both diagnostics need.
pub(super) struct HalfChains {
    /// `[half, draw]`, with each half's mean taken away.
    centred: Vec<f64>,
    /// `n`
    length: usize,
    /// `W`
    within_variance: f64,
    /// `V`
    overall_variance: f64,
}

impl HalfChains {
    /// `values` is `[half, draw]`, with `length` draws in each half.
    pub fn new(mut values: Vec<f64>, length: usize) -> Self {
        let means: Vec<f64> = values.chunks(length).map(mean).collect();
        for (half, half_mean) in values.chunks_mut(length).zip(&means) {
            for value in half {
                *value -= half_mean;
            }
        }
        let draws = length as f64;
        let between_variance = sum_of_squares(&means, mean(&means)) / (means.len() - 1) as f64;
        let within_variance = dot(&values, &values) / (draws - 1.0) / means.len() as f64;
        let overall_variance = within_variance * (draws - 1.0) / draws + between_variance;
        Self { centred: values, length, within_variance, overall_variance }
    }

    pub fn r_hat(&self) -> f64 {
        (self.overall_variance / self.within_variance).sqrt()
    }

    pub fn ess(&self) -> f64 {
        let total_draws = self.centred.len() as f64;
        if self.overall_variance <= 0.0 {
            return total_draws;
        }
        let pairs = ((self.length - 1) / 2).max(1);
        let mut tau = -1.0;
        let mut smallest_pair = f64::INFINITY;
        for index in 0..pairs {
            let even = self.autocorrelation(2 * index);
            let pair = even + self.autocorrelation(2 * index + 1);
            if pair <= 0.0 || index == pairs - 1 {
                // Ending on an even lag steadies the estimate for antithetic chains.
                if even > 0.0 || pair >= 0.0 {
                    tau += even;
                }
                break;
            }
            smallest_pair = smallest_pair.min(pair);
            tau += 2.0 * smallest_pair;
        }
        // The ESS is capped at S log10(S).
        total_draws / tau.max(1.0 / total_draws.log10())
    }

    /// `rho` at this lag.
    fn autocorrelation(&self, lag: usize) -> f64 {
        if lag == 0 {
            return 1.0;
        }
        let halves = self.centred.chunks(self.length);
        let products: f64 = halves.map(|half| dot(half, &half[lag..])).sum();
        let autocovariance = products / self.centred.len() as f64;
        1.0 - (self.within_variance - autocovariance) / self.overall_variance
    }
}

/// The dot product of `right` with the start of `left`, which may be longer.
fn dot(left: &[f64], right: &[f64]) -> f64 {
    let mut sums = [0.0; PARTIAL_SUMS];
    for (left, right) in left.chunks_exact(PARTIAL_SUMS).zip(right.chunks_exact(PARTIAL_SUMS)) {
        for lane in 0..PARTIAL_SUMS {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let done = right.len() / PARTIAL_SUMS * PARTIAL_SUMS;
    let last_products = left[done..].iter().zip(&right[done..]).map(|(left, right)| left * right);
    sums.iter().sum::<f64>() + last_products.sum::<f64>()
}
