//! Drawing each trip's path (the paper's Z), kept only as three moments per row.

use crate::error::{Result, check_finite, check_length, ensure};
use crate::likelihood::mixture::{Component, Mixture};
use crate::likelihood::routines::Cells;
use crate::simd::{Isa, Kernel, LANES, Lanes, Real};

struct Assign<'a> {
    cells: &'a Cells,
    interval: usize,
    inputs: [&'a [f64]; 3],
    uniforms: &'a [f64],
    moments: &'a mut [f64],
}

#[inline(always)]
fn add(moments: &mut [f64], residual: f64, trips: f64) {
    moments[0] += trips;
    moments[1] += trips * residual;
    moments[2] += trips * residual * residual;
}

impl Kernel for Assign<'_> {
    type Output = ();
    /// Lanes run along a cell's own terms here, as each trip has its own place in `uniforms`.
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let layout = &self.cells.layout;
        let [mean, variance, log_share] = self.inputs;
        let offset = layout.interval_rows(self.interval).start;
        let mut mixture = Mixture::new(isa, self.cells.packed[self.interval].most_paths);
        let mut rest = self.uniforms;
        for cell in layout.interval_cells.range(self.interval) {
            let (rows, terms) = (layout.cell_rows.range(cell), layout.cell_terms.range(cell));
            let moments = &mut self.moments[3 * (rows.start - offset)..3 * (rows.end - offset)];
            let means = &mean[rows.clone()];
            if rows.len() == 1 {
                for term in terms.clone() {
                    add(moments, layout.seconds[term] - means[0], layout.weights[term].into());
                }
                rest = &rest[layout.trips_in(terms)..];
                continue;
            }
            for (component, row) in mixture.components.iter_mut().zip(rows) {
                let (mean, variance) = (isa.splat(mean[row]), isa.splat(variance[row]));
                *component = Component::new(isa, mean, variance, isa.splat(log_share[row]));
            }
            let weights = layout.weights[terms.clone()].chunks(LANES);
            for (seconds, weights) in layout.seconds[terms].chunks(LANES).zip(weights) {
                let mut lanes = [Real::ZERO; LANES];
                for (lane, &value) in lanes.iter_mut().zip(seconds) {
                    *lane = Real::of(value);
                }
                mixture.weigh(means.len(), &[Lanes(lanes)]);
                let total = mixture.totals[0];
                for (lane, &weight) in weights.iter().enumerate() {
                    let uniforms;
                    (uniforms, rest) = rest.split_at(weight as usize);
                    for uniform in uniforms {
                        let (target, mut below, mut path) = (uniform * total.lane(lane), 0.0, 0);
                        for earlier in 0..means.len() - 1 {
                            below += mixture.path_density(0, earlier, 1).lane(lane);
                            path += usize::from(below <= target);
                        }
                        add(&mut moments[3 * path..], seconds[lane] - means[path], 1.0);
                    }
                }
            }
        }
    }
}

impl Cells {
    /// `[row, 3]`: the count, sum of residuals and sum of squared residuals of each row's trips.
    /// A trip's path is drawn by inverting its cumulative probabilities at its own uniform.
    pub fn sample_paths(
        &self,
        mean: &[f64],
        variance: &[f64],
        log_share: &[f64],
        uniforms: &[f64],
    ) -> Result<Vec<f64>> {
        check_finite("mean", mean, self.rows())?;
        check_finite("variance", variance, self.rows())?;
        ensure!(variance.iter().all(|&value| value > 0.0), "variance must be positive");
        check_finite("log_share", log_share, self.rows())?;
        let layout = &self.layout;
        check_length("uniforms", uniforms.len(), layout.trips_in(0..layout.weights.len()))?;
        ensure!(uniforms.iter().all(|u| (0.0..1.0).contains(u)), "uniforms must lie in [0, 1)");
        let mut rest = uniforms;
        let shares_of_uniforms = (0..self.intervals()).map(|interval| {
            let part;
            (part, rest) = rest.split_at(self.interval_trips[interval] as usize);
            part
        });
        let mut moments = vec![0.0; 3 * self.rows()];
        let parts = shares_of_uniforms.zip(self.split_rows(&mut moments, 3)).collect();
        let inputs = [mean, variance, log_share];
        self.map_intervals(parts, |interval, (uniforms, moments)| {
            self.dispatch.run(Assign { cells: self, interval, inputs, uniforms, moments })
        });
        Ok(moments)
    }
}
