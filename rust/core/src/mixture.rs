//! The Gaussian mixture over a cell's paths: its log-likelihood and three moments per row.

use crate::cells::Cells;
use crate::error::Result;
use crate::packs::Term;
use crate::simd::{Isa, Kernel, LANES, Vector};

/// ln(2 pi) / 2
const LOG_NORMALISER: f64 = 0.918_938_533_204_672_8;

/// One path of each lane's cell.
#[derive(Clone, Copy)]
pub(crate) struct Component<I> {
    mean: Vector<I>,
    inverse_sd: Vector<I>,
    log_weight: Vector<I>,
    pub precision: Vector<I>,
    /// Weight times density at the last travel time seen, up to a factor shared by the cell.
    pub density: Vector<I>,
    pub count: Vector<I>,
    pub residuals: Vector<I>,
    pub squares: Vector<I>,
}

impl<I: Isa> Component<I> {
    #[inline(always)]
    pub fn new(isa: I, mean: Vector<I>, variance: Vector<I>, log_weight: Vector<I>) -> Self {
        let (zero, inverse_sd) = (isa.splat(0.0), isa.splat(1.0) / variance.sqrt());
        let precision = inverse_sd * inverse_sd;
        Self {
            mean,
            inverse_sd,
            log_weight,
            precision,
            density: zero,
            count: zero,
            residuals: zero,
            squares: zero,
        }
    }

    #[inline(always)]
    pub fn buffer(isa: I, length: usize) -> Vec<Self> {
        vec![Self::new(isa, isa.splat(0.0), isa.splat(1.0), isa.splat(0.0)); length]
    }
}

/// Sets each component's `density`; returns the log of the factor taken out, and their total.
#[inline(always)]
pub(crate) fn densities<I: Isa>(
    isa: I,
    components: &mut [Component<I>],
    seconds: Vector<I>,
) -> (Vector<I>, Vector<I>) {
    let mut peak = isa.splat(f64::NEG_INFINITY);
    for component in components.iter_mut() {
        let score = (seconds - component.mean) * component.inverse_sd;
        component.density = (score * isa.splat(-0.5)).mul_add(score, component.log_weight);
        peak = peak.max(component.density);
    }
    let mut total = isa.splat(0.0);
    for component in components.iter_mut() {
        component.density = (component.density - peak).exp() * component.inverse_sd;
        total += component.density;
    }
    (peak - isa.splat(LOG_NORMALISER), total)
}

/// Adds the terms to each component's moments, and returns each lane's log-likelihood.
#[inline(always)]
pub(crate) fn accumulate<I: Isa>(
    isa: I,
    components: &mut [Component<I>],
    terms: &[Term],
) -> Vector<I> {
    let mut log_likelihood = isa.splat(0.0);
    for term in terms {
        let (seconds, weight) = (isa.load(term.seconds), isa.load(term.weight));
        let (log_factor, total) = densities(isa, components, seconds);
        let scale = weight / total;
        for component in components.iter_mut() {
            let (trips, residual) = (component.density * scale, seconds - component.mean);
            let weighted = trips * residual;
            component.count += trips;
            component.residuals += weighted;
            component.squares = weighted.mul_add(residual, component.squares);
        }
        log_likelihood = weight.mul_add(log_factor + total.ln(), log_likelihood);
    }
    log_likelihood
}

struct Mixture<'a> {
    cells: &'a Cells,
    interval: usize,
    inputs: [&'a [f64]; 3],
    moments: &'a mut [f64],
}

impl Kernel for Mixture<'_> {
    type Output = f64;
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> f64 {
        let packed = &self.cells.packed[self.interval];
        let offset = self.cells.layout.interval_rows(self.interval).start;
        let mut components = Component::buffer(isa, packed.most_paths);
        let mut log_likelihood = isa.splat(0.0);
        for pack in &packed.packs {
            let components = &mut components[..pack.paths];
            for (path, component) in components.iter_mut().enumerate() {
                let mut read = [isa.splat(0.0); 3];
                for (vector, input) in read.iter_mut().zip(self.inputs) {
                    for lane in 0..LANES {
                        vector.lanes[lane] = input[offset + pack.first_row[lane] as usize + path];
                    }
                }
                *component = Component::new(isa, read[0], read[1], read[2]);
            }
            log_likelihood += accumulate(isa, components, &packed.terms[pack.terms.clone()]);
            for lane in 0..pack.filled {
                let rows = self.moments[3 * pack.first_row[lane] as usize..].chunks_exact_mut(3);
                for (row, component) in rows.zip(components.iter()) {
                    row[0] = component.count.lanes[lane];
                    row[1] = component.residuals.lanes[lane];
                    row[2] = component.squares.lanes[lane];
                }
            }
        }
        log_likelihood.sum()
    }
}

impl Cells {
    /// The log-likelihood, and `[row, 3]`: the responsibility-weighted count, sum of residuals
    /// and sum of squared residuals.
    pub fn mixture(
        &self,
        mean: &[f64],
        variance: &[f64],
        log_share: &[f64],
    ) -> Result<(f64, Vec<f64>)> {
        self.check_components(mean, variance, log_share)?;
        let inputs = [mean, variance, log_share];
        let mut moments = vec![0.0; 3 * self.rows()];
        let parts = self.map_intervals(self.split_rows(&mut moments, 3), |interval, moments| {
            self.dispatch.run(Mixture { cells: self, interval, inputs, moments })
        });
        Ok((parts.iter().sum(), moments))
    }
}
