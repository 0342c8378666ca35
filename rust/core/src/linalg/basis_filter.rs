//! An information filter for values that one change of basis makes independent of each other.
//!
//! Each coordinate then has a tridiagonal precision over intervals.

use crate::error::{Result, check_finite, check_length, ensure};
use crate::linalg::panels::Panels;
use crate::simd::Dispatch;
use crate::threads::Workers;

pub struct BasisFilter {
    size: usize,
    basis: Panels,
    transposed: Panels,
    /// Of each coordinate's Cholesky factor, as is the next. `[interval, coordinate]`
    inverse_diagonal: Vec<f64>,
    below: Vec<f64>,
    workers: Workers,
}

impl BasisFilter {
    /// The basis has a column for each coordinate. `diagonal` is `[interval, coordinate]`, and
    /// `coupling` links each interval to the next.
    pub fn new(
        basis: &[f64],
        [diagonal, coupling]: [&[f64]; 2],
        [intervals, size]: [usize; 2],
        threads: usize,
        dispatch: Dispatch,
    ) -> Result<Self> {
        ensure!(intervals > 0 && size > 0, "a filter needs an interval and a coordinate");
        check_finite("basis", basis, size * size)?;
        check_finite("diagonal", diagonal, intervals * size)?;
        check_finite("coupling", coupling, (intervals - 1) * size)?;
        let (mut inverse_diagonal, mut below) = (diagonal.to_vec(), coupling.to_vec());
        for at in 0..diagonal.len() {
            let carried = at.checked_sub(size).map_or(0.0, |before| below[before]);
            let pivot = diagonal[at] - carried * carried;
            ensure!(pivot > 0.0, "the precision is not positive definite");
            inverse_diagonal[at] = pivot.sqrt().recip();
            if let Some(link) = below.get_mut(at) {
                *link *= inverse_diagonal[at];
            }
        }
        Ok(Self {
            size,
            basis: Panels::new(size, |row, column| basis[row * size + column], dispatch),
            transposed: Panels::new(size, |row, column| basis[column * size + row], dispatch),
            inverse_diagonal,
            below,
            workers: Workers::new(threads)?,
        })
    }

    pub fn shape(&self) -> [usize; 2] {
        [self.inverse_diagonal.len() / self.size, self.size]
    }

    /// Into the basis, then the filtering pass.
    pub fn forward(&self, values: &[f64]) -> Result<Vec<f64>> {
        check_length("values", values.len(), self.inverse_diagonal.len())?;
        let (mut result, size) = (self.basis.apply(values, &self.workers), self.size);
        let (mut carried, mut links) = (vec![0.0; size], self.below.chunks(size));
        for (current, scales) in result.chunks_mut(size).zip(self.inverse_diagonal.chunks(size)) {
            settle(current, &carried, scales);
            carry(&mut carried, current, links.next());
        }
        Ok(result)
    }

    /// The transpose of [`Self::forward`].
    pub fn backward(&self, values: &[f64]) -> Result<Vec<f64>> {
        check_length("values", values.len(), self.inverse_diagonal.len())?;
        let (mut result, size) = (values.to_vec(), self.size);
        let (mut carried, mut links) = (vec![0.0; size], self.below.chunks(size).rev());
        let intervals = result.chunks_mut(size).zip(self.inverse_diagonal.chunks(size));
        for (current, scales) in intervals.rev() {
            settle(current, &carried, scales);
            carry(&mut carried, current, links.next());
        }
        Ok(self.transposed.apply(&result, &self.workers))
    }
}

fn settle(current: &mut [f64], carried: &[f64], scales: &[f64]) {
    for ((value, carried), scale) in current.iter_mut().zip(carried).zip(scales) {
        *value = (*value - carried) * scale;
    }
}

fn carry(carried: &mut [f64], current: &[f64], links: Option<&[f64]>) {
    for ((carried, value), link) in carried.iter_mut().zip(current).zip(links.unwrap_or_default()) {
        *carried = value * link;
    }
}
