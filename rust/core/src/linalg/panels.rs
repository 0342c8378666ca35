//! One large square matrix `M`, by which a few rows `X` are multiplied again and again: `X M`.
//!
//! BLAS would spend half of each product rearranging the matrix. Here that is done once. A *panel*
//! is some neighbouring columns of `M`, and a *strip* is `LANES` rows of `X`. The *depth* is the
//! index that the product sums over.

use crate::simd::{Dispatch, Isa, LANES, Lanes, Real, Routine, Stored, Vector};
use crate::threads::Workers;

/// The vectors across a panel.
const PANEL_VECTORS: usize = 3;
const PANEL_COLUMNS: usize = PANEL_VECTORS * LANES;
/// So deep a chunk of a panel stays in the nearest cache while every row passes over it.
const CHUNK_DEPTH: usize = 64;

/// A square matrix, cut into panels.
pub(super) struct Panels {
    size: usize,
    dispatch: Dispatch,
    /// Each is `[depth, vector]`. The last is padded with zeros.
    panels: Vec<Stored>,
}

impl Panels {
    /// `entry` takes a row and a column of the matrix.
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64, dispatch: Dispatch) -> Self {
        let build_panel = |panel_start: usize| {
            let build_vector = |index: usize| {
                let depth = index / PANEL_VECTORS;
                let first_column = panel_start + index % PANEL_VECTORS * LANES;
                padded_lanes(first_column, size, |column| entry(depth, column))
            };
            dispatch.store((0..size * PANEL_VECTORS).map(build_vector).collect())
        };
        let panels = (0..size).step_by(PANEL_COLUMNS).map(build_panel).collect();
        Self { size, dispatch, panels }
    }

    /// Returns `rows` times the matrix. Both it and `rows` are `[row, size]`.
    pub fn left_multiply(&self, rows: &[f64], workers: &Workers) -> Vec<f64> {
        let size = self.size;
        let strips = &self.to_strips(rows);
        let products = workers.map(self.panels.iter().collect(), |_, panel| {
            self.dispatch.run(PanelProduct { panel, strips })
        });
        let mut result = Vec::with_capacity(rows.len());
        for row in 0..rows.len() / size {
            for (panel_start, product) in (0..size).step_by(PANEL_COLUMNS).zip(&products) {
                let columns = (size - panel_start).min(PANEL_COLUMNS);
                result.extend_from_slice(&product[row * PANEL_COLUMNS..][..columns]);
            }
        }
        result
    }

    /// Rearranges `rows` as `[strip, depth]`, with one row in each lane.
    fn to_strips(&self, rows: &[f64]) -> Stored {
        let size = self.size;
        let strip_count = (rows.len() / size).div_ceil(LANES);
        let mut strips = vec![[0.0; LANES]; strip_count * size];
        for (strip, strip_rows) in strips.chunks_mut(size).zip(rows.chunks(LANES * size)) {
            for (depth, lanes) in strip.iter_mut().enumerate() {
                for (lane, row) in lanes.iter_mut().zip(strip_rows.chunks(size)) {
                    *lane = row[depth];
                }
            }
        }
        self.dispatch.store(strips)
    }
}

/// Sixteen entries from the index `start` on, with zeros from the index `end` on.
fn padded_lanes(start: usize, end: usize, entry: impl Fn(usize) -> f64) -> [f64; LANES] {
    std::array::from_fn(|lane| if start + lane < end { entry(start + lane) } else { 0.0 })
}

/// All the rows times one panel.
struct PanelProduct<'a> {
    panel: &'a Stored,
    strips: &'a Stored,
}

impl Routine for PanelProduct<'_> {
    /// `[row, column]`, with both axes padded.
    type Output = Vec<f64>;
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Vec<f64> {
        let (panel, _) = I::Real::view(self.panel).as_chunks::<PANEL_VECTORS>();
        let strips = I::Real::view(self.strips);
        let size = panel.len();
        let mut totals = vec![[isa.splat(0.0); PANEL_VECTORS]; strips.len() / size * LANES];
        for first_depth in (0..size).step_by(CHUNK_DEPTH) {
            let depths = first_depth..size.min(first_depth + CHUNK_DEPTH);
            let panel_chunk = &panel[depths.clone()];
            for (strip, totals) in strips.chunks(size).zip(totals.chunks_mut(LANES)) {
                let strip_chunk = &strip[depths.clone()];
                if I::HAS_MANY_REGISTERS {
                    add_products::<I, 8, PANEL_VECTORS>(isa, panel_chunk, strip_chunk, totals);
                } else {
                    add_products::<I, 4, 1>(isa, panel_chunk, strip_chunk, totals);
                }
            }
        }
        let mut product = Vec::with_capacity(totals.len() * PANEL_COLUMNS);
        for total in totals.as_flattened() {
            product.extend_from_slice(&total.lanes.0.map(Real::to_f64));
        }
        product
    }
}

/// Adds a chunk of a strip times a chunk of a panel to `totals`, which is `[row][vector]`.
///
/// It works through `totals` in patches of `ROWS` by `VECTORS`, whose sums stay in registers.
#[inline(always)]
fn add_products<I: Isa, const ROWS: usize, const VECTORS: usize>(
    isa: I,
    panel: &[[Lanes<I::Real>; PANEL_VECTORS]],
    strip: &[Lanes<I::Real>],
    totals: &mut [[Vector<I>; PANEL_VECTORS]],
) {
    let patches_across = PANEL_VECTORS / VECTORS;
    for patch in 0..LANES / ROWS * patches_across {
        let top = patch / patches_across * ROWS;
        let left = patch % patches_across * VECTORS;
        let mut sums = [[isa.splat(0.0); VECTORS]; ROWS];
        let totals = &mut totals[top..][..ROWS];
        for (panel_vectors, row_values) in panel.iter().zip(strip) {
            let panel_vectors = &panel_vectors[left..][..VECTORS];
            for lanes in panel_vectors {
                let next_chunk =
                    std::ptr::from_ref(lanes).wrapping_add(PANEL_VECTORS * CHUNK_DEPTH);
                isa.prefetch(next_chunk.cast());
            }
            for (sums, &value) in sums.iter_mut().zip(&row_values.0[top..][..ROWS]) {
                for (sum, lanes) in sums.iter_mut().zip(panel_vectors) {
                    *sum = isa.load(lanes).mul_add(isa.vector([value; LANES]), *sum);
                }
            }
        }
        for (totals, sums) in totals.iter_mut().zip(sums) {
            for (total, sum) in totals[left..][..VECTORS].iter_mut().zip(sums) {
                *total += sum;
            }
        }
    }
}
