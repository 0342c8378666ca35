//! Drawing each trip's path (the paper's Z), kept only as three moments of each row's residuals.
//!
//! As in the paper's Gibbs sampler, a trip that took `y` seconds is on path `k` with a probability
//! in proportion to `p_k N(y | m_k, v_k)`, for the path's share `p`, mean `m` and variance `v`.

use super::CellRoutines;
use super::mixture::{Gaussian, Mixture};
use crate::error::{Result, check_finite, check_length, ensure};
use crate::simd::{Isa, LANES, Lanes, Real, Routine};

/// A row's moments are the count of its trips, the sum of their residuals `y - m`, and the sum of
/// the squares of those.
pub const MOMENTS: usize = 3;

impl CellRoutines {
    /// Draws every trip's path, and returns `[row, moment]`.
    ///
    /// The first three arrays have a value for each row, and `uniforms` has one for each trip. A
    /// trip's path is drawn by inverting its cumulative probabilities at its uniform.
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
        let trips = self.layout.trips_in(0..self.layout.time_counts.len());
        check_length("uniforms", uniforms.len(), trips)?;
        let in_range = uniforms.iter().all(|uniform| (0.0..1.0).contains(uniform));
        ensure!(in_range, "uniforms must lie in [0, 1)");

        let mut moments = vec![0.0; MOMENTS * self.rows()];
        let mut jobs = Vec::with_capacity(self.intervals());
        let mut unused = uniforms;
        for (interval, moments) in self.split_rows(&mut moments, MOMENTS).into_iter().enumerate() {
            let (uniforms, later) = unused.split_at(self.interval_trips[interval] as usize);
            unused = later;
            let cells = self;
            jobs.push(SamplePaths {
                cells,
                interval,
                mean,
                variance,
                log_share,
                uniforms,
                moments,
            });
        }
        self.workers.map(jobs, |_, routine| self.dispatch.run(routine));
        Ok(moments)
    }
}

/// One interval of [`CellRoutines::sample_paths`]. `uniforms` and `moments` are that interval's
/// chunks, and the other arrays are whole.
struct SamplePaths<'a> {
    cells: &'a CellRoutines,
    interval: usize,
    mean: &'a [f64],
    variance: &'a [f64],
    log_share: &'a [f64],
    uniforms: &'a [f64],
    moments: &'a mut [f64],
}

impl Routine for SamplePaths<'_> {
    type Output = ();
    /// Lanes run along one cell's distinct times, as each trip has a fixed place in `uniforms`.
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self { cells, interval, mean, variance, log_share, uniforms, moments } = self;
        let layout = &cells.layout;
        let first_row = layout.interval_rows(interval).start;
        let mut mixture = Mixture::new(isa, cells.packed[interval].max_paths);
        let mut unused = uniforms;
        for cell in layout.interval_cells.range(interval) {
            let rows = layout.cell_rows.range(cell);
            let times = layout.cell_times.range(cell);
            let moments =
                &mut moments[MOMENTS * (rows.start - first_row)..MOMENTS * (rows.end - first_row)];
            let means = &mean[rows.clone()];
            if rows.len() == 1 {
                for time in times.clone() {
                    let residual = layout.seconds[time] - means[0];
                    add_trips(moments, residual, layout.time_counts[time].into());
                }
                unused = &unused[layout.trips_in(times)..];
                continue;
            }

            for (gaussian, row) in mixture.gaussians.iter_mut().zip(rows) {
                *gaussian = Gaussian::new(
                    isa,
                    isa.splat(mean[row]),
                    isa.splat(variance[row]),
                    isa.splat(log_share[row]),
                );
            }
            let count_chunks = layout.time_counts[times.clone()].chunks(LANES);
            for (seconds, counts) in layout.seconds[times].chunks(LANES).zip(count_chunks) {
                mixture.set_densities(means.len(), &[padded_lanes(seconds)]);
                let total = mixture.totals[0];
                for (lane, &count) in counts.iter().enumerate() {
                    let (uniforms, later) = unused.split_at(count as usize);
                    unused = later;
                    for uniform in uniforms {
                        let target = uniform * total.lane(lane);
                        let path = find_path(&mixture, means.len(), lane, target);
                        add_trips(&mut moments[MOMENTS * path..], seconds[lane] - means[path], 1.0);
                    }
                }
            }
        }
    }
}

/// Up to sixteen values, with zeros after them.
#[inline(always)]
fn padded_lanes<R: Real>(values: &[f64]) -> Lanes<R> {
    let mut lanes = [R::ZERO; LANES];
    for (lane, &value) in lanes.iter_mut().zip(values) {
        *lane = R::from_f64(value);
    }
    Lanes(lanes)
}

/// The first path at which one lane's cumulative density passes `target`, or else the last path.
#[inline(always)]
fn find_path<I: Isa>(mixture: &Mixture<I>, paths: usize, lane: usize, target: f64) -> usize {
    let mut cumulative = 0.0;
    let mut paths_passed = 0;
    for path in 0..paths - 1 {
        cumulative += mixture.path_density(0, path, 1).lane(lane);
        paths_passed += usize::from(cumulative <= target);
    }
    paths_passed
}

/// Adds trips that all have the same residual to one row's moments.
#[inline(always)]
fn add_trips(moments: &mut [f64], residual: f64, trips: f64) {
    moments[0] += trips;
    moments[1] += trips * residual;
    moments[2] += trips * residual * residual;
}
