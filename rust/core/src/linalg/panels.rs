//! One large square matrix, applied again and again to a few rows.
//!
//! BLAS would spend half of each product rearranging the matrix. Here that is done once.

use crate::simd::{Dispatch, Isa, Kernel, LANES, Lanes, Real, Stored, Vector};
use crate::threads::Workers;

/// The vectors across a panel.
const WIDTH: usize = 3;
/// So deep a part of a panel stays in the nearest cache while every row passes over it.
const DEPTH_AT_ONCE: usize = 64;

/// A *panel* is some of the matrix's columns, held as `[depth][vector]`.
pub(crate) struct Panels {
    size: usize,
    dispatch: Dispatch,
    panels: Vec<Stored>,
}

/// The rows are in tiles of `LANES`, each held as `[depth][row]`.
struct Product<'a> {
    panel: &'a Stored,
    tiles: &'a Stored,
}

impl Kernel for Product<'_> {
    /// `[row][column]`
    type Output = Vec<f64>;
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Vec<f64> {
        let (panel, _) = I::Real::view(self.panel).as_chunks::<WIDTH>();
        let tiles = I::Real::view(self.tiles);
        let mut totals = vec![[isa.splat(0.0); WIDTH]; tiles.len() / panel.len() * LANES];
        for first in (0..panel.len()).step_by(DEPTH_AT_ONCE) {
            let depths = first..panel.len().min(first + DEPTH_AT_ONCE);
            let columns = &panel[depths.clone()];
            for (tile, totals) in tiles.chunks(panel.len()).zip(totals.chunks_mut(LANES)) {
                if I::HAS_MANY_REGISTERS {
                    add_products::<I, 8, WIDTH>(isa, columns, &tile[depths.clone()], totals);
                } else {
                    add_products::<I, 4, 1>(isa, columns, &tile[depths.clone()], totals);
                }
            }
        }
        let mut wide = Vec::with_capacity(totals.len() * WIDTH * LANES);
        for total in totals.as_flattened() {
            wide.extend_from_slice(&total.lanes.0.map(Real::wide));
        }
        wide
    }
}

/// `ROWS` times `ACROSS` sums are kept in registers at a time.
#[inline(always)]
fn add_products<I: Isa, const ROWS: usize, const ACROSS: usize>(
    isa: I,
    columns: &[[Lanes<I::Real>; WIDTH]],
    tile: &[Lanes<I::Real>],
    totals: &mut [[Vector<I>; WIDTH]],
) {
    for part in 0..LANES / ROWS * (WIDTH / ACROSS) {
        let (top, left) = (part / (WIDTH / ACROSS) * ROWS, part % (WIDTH / ACROSS) * ACROSS);
        let (mut sums, totals) = ([[isa.splat(0.0); ACROSS]; ROWS], &mut totals[top..][..ROWS]);
        for (column, values) in columns.iter().zip(tile) {
            let column = &column[left..][..ACROSS];
            for lanes in column {
                isa.fetch(std::ptr::from_ref(lanes).wrapping_add(WIDTH * DEPTH_AT_ONCE).cast());
            }
            for (sums, &value) in sums.iter_mut().zip(&values.0[top..][..ROWS]) {
                for (sum, lanes) in sums.iter_mut().zip(column) {
                    *sum = isa.load(lanes).mul_add(isa.vector([value; LANES]), *sum);
                }
            }
        }
        for (totals, sums) in totals.iter_mut().zip(sums) {
            for (total, sum) in totals[left..][..ACROSS].iter_mut().zip(sums) {
                *total += sum;
            }
        }
    }
}

/// The entries from `first` on, with zeros from `end`.
fn padded(first: usize, end: usize, entry: impl Fn(usize) -> f64) -> [f64; LANES] {
    std::array::from_fn(|lane| if first + lane < end { entry(first + lane) } else { 0.0 })
}

impl Panels {
    /// `entry` takes a row and a column.
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64, dispatch: Dispatch) -> Self {
        let panel = |first: usize| {
            let vector = |at: usize| {
                padded(first + at % WIDTH * LANES, size, |column| entry(at / WIDTH, column))
            };
            dispatch.store((0..size * WIDTH).map(vector).collect())
        };
        Self { size, dispatch, panels: (0..size).step_by(WIDTH * LANES).map(panel).collect() }
    }

    /// `rows` times the matrix.
    pub fn apply(&self, rows: &[f64], workers: &Workers) -> Vec<f64> {
        let (size, count) = (self.size, rows.len() / self.size);
        let mut tiles = vec![[0.0; LANES]; count.div_ceil(LANES) * size];
        for (tile, rows) in tiles.chunks_mut(size).zip(rows.chunks(LANES * size)) {
            for (depth, lanes) in tile.iter_mut().enumerate() {
                for (lane, row) in lanes.iter_mut().zip(rows.chunks(size)) {
                    *lane = row[depth];
                }
            }
        }
        let tiles = &self.dispatch.store(tiles);
        let products = workers.map(self.panels.iter().collect(), |_, panel| {
            self.dispatch.run(Product { panel, tiles })
        });
        let mut result = Vec::with_capacity(rows.len());
        for row in 0..count {
            for (first, product) in (0..size).step_by(WIDTH * LANES).zip(&products) {
                let columns = (size - first).min(WIDTH * LANES);
                result.extend_from_slice(&product[row * WIDTH * LANES..][..columns]);
            }
        }
        result
    }
}
