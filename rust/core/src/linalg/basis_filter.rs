//! An information filter for values that one change of basis makes independent of each other.
//!
//! This shortcut is the project's own. Each interval's values are `x_t = B z_t` for one matrix `B`.
//! Each coordinate of `z` has a tridiagonal precision over intervals, with `d_t` on the diagonal
//! and the coupling `c_t` beside it. The [information filter](super::information_filter) then
//! works on scalars. A coordinate's Cholesky factor has `l_t` on its diagonal and `e_t` below it:
//!
//! ```text
//! l_t = sqrt(d_t - e_(t-1)^2)      e_t = c_t / l_t
//!
//! forward:    y_t = (B' b_t - e_(t-1) y_(t-1)) / l_t
//! backward:   z_t = (y_t - e_t z_(t+1)) / l_t,  and then x_t = B z_t
//! ```
//!
//! So `backward(forward(b))` is the covariance of `x` times `b`.

use super::panels::Panels;
use crate::error::{Result, check_finite, check_length, ensure};
use crate::simd::Dispatch;
use crate::threads::Workers;

/// The basis and every coordinate's Cholesky factor, ready to solve with.
pub struct BasisFilter {
    size: usize,
    basis: Panels,
    basis_transposed: Panels,
    /// `1 / l`, as `[interval, coordinate]`.
    inverse_diagonal: Vec<f64>,
    /// `e`, as `[interval - 1, coordinate]`.
    subdiagonal: Vec<f64>,
    workers: Workers,
}

impl BasisFilter {
    /// `basis` has a column for each coordinate. `diagonal` is `[interval, coordinate]`, and
    /// `coupling` ties each interval but the last to the next. `threads` counts the caller.
    pub fn new(
        basis: &[f64],
        diagonal: &[f64],
        coupling: &[f64],
        [intervals, size]: [usize; 2],
        threads: usize,
        dispatch: Dispatch,
    ) -> Result<Self> {
        ensure!(intervals > 0 && size > 0, "a filter needs an interval and a coordinate");
        check_finite("basis", basis, size * size)?;
        check_finite("diagonal", diagonal, intervals * size)?;
        check_finite("coupling", coupling, (intervals - 1) * size)?;
        let mut inverse_diagonal = diagonal.to_vec();
        let mut subdiagonal = coupling.to_vec();
        for index in 0..diagonal.len() {
            let previous = if index < size { 0.0 } else { subdiagonal[index - size] };
            let pivot = diagonal[index] - previous * previous;
            ensure!(pivot > 0.0, "the precision is not positive definite");
            inverse_diagonal[index] = pivot.sqrt().recip();
            if let Some(entry) = subdiagonal.get_mut(index) {
                *entry *= inverse_diagonal[index];
            }
        }
        Ok(Self {
            size,
            basis: Panels::new(size, |row, column| basis[row * size + column], dispatch),
            basis_transposed: Panels::new(size, |row, column| basis[column * size + row], dispatch),
            inverse_diagonal,
            subdiagonal,
            workers: Workers::new(threads)?,
        })
    }

    /// `[interval, size]`: the shape of what both passes take and return.
    pub fn shape(&self) -> [usize; 2] {
        [self.inverse_diagonal.len() / self.size, self.size]
    }

    /// Takes `values` into the basis, then makes the filtering pass.
    pub fn forward(&self, values: &[f64]) -> Result<Vec<f64>> {
        check_length("values", values.len(), self.inverse_diagonal.len())?;
        let size = self.size;
        let mut solution = self.basis.left_multiply(values, &self.workers);
        let intervals = solution.chunks_mut(size).zip(self.inverse_diagonal.chunks(size));
        solve_bidiagonal(intervals, self.subdiagonal.chunks(size), size);
        Ok(solution)
    }

    /// The transpose of [`Self::forward`]: the smoothing pass, then back out of the basis.
    pub fn backward(&self, values: &[f64]) -> Result<Vec<f64>> {
        check_length("values", values.len(), self.inverse_diagonal.len())?;
        let size = self.size;
        let mut solution = values.to_vec();
        let intervals = solution.chunks_mut(size).zip(self.inverse_diagonal.chunks(size));
        solve_bidiagonal(intervals.rev(), self.subdiagonal.chunks(size).rev(), size);
        Ok(self.basis_transposed.left_multiply(&solution, &self.workers))
    }
}

/// Solves every coordinate's system in place. `intervals` yields each interval's values with its
/// `1 / l`, in the order of the pass, and `subdiagonals` yields the `e` that lie between them.
fn solve_bidiagonal<'a>(
    intervals: impl Iterator<Item = (&'a mut [f64], &'a [f64])>,
    mut subdiagonals: impl Iterator<Item = &'a [f64]>,
    size: usize,
) {
    let mut carried = vec![0.0; size];
    for (current, inverse_diagonal) in intervals {
        for ((value, carried), scale) in current.iter_mut().zip(&carried).zip(inverse_diagonal) {
            *value = (*value - carried) * scale;
        }
        if let Some(subdiagonal) = subdiagonals.next() {
            for ((carried, value), entry) in carried.iter_mut().zip(&*current).zip(subdiagonal) {
                *carried = value * entry;
            }
        }
    }
}
