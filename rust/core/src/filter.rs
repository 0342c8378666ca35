//! The information-form Kalman filter: the block Cholesky factor `L` of a precision matrix that
//! is block tridiagonal over time, with diagonal blocks between neighbouring intervals.
//!
//! For an information vector `b`, `backward(forward(b))` is the smoothed mean, and
//! `backward(forward(b) + noise)` is a forward-filter, backward-sample draw.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, inverse};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, MatMut, MatRef, Par};

use crate::error::{Error, Result, check_finite, ensure};

pub struct InformationFilter {
    size: usize,
    /// The Cholesky factor of each interval's filtered information.
    roots: Vec<Mat<f64>>,
    coupling: Vec<f64>,
}

impl InformationFilter {
    /// `blocks` is `[interval, size, size]`, of which the lower triangles are read;
    /// `coupling` is `[interval - 1, size]`.
    pub fn new(blocks: &[f64], coupling: &[f64], intervals: usize, size: usize) -> Result<Self> {
        ensure!(intervals > 0 && size > 0, "blocks must not be empty");
        check_finite("blocks", blocks, intervals * size * size)?;
        check_finite("coupling", coupling, (intervals - 1) * size)?;
        // Sequential, or faer would take the whole global pool from under the other chains.
        let scratch = factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default())
            .or(inverse::inverse_scratch::<f64>(size, Par::Seq));
        let mut scratch = MemBuffer::new(scratch);
        let mut covariance = Mat::<f64>::zeros(size, size);
        let mut roots: Vec<Mat<f64>> = Vec::with_capacity(intervals);
        for (interval, block) in blocks.chunks_exact(size * size).enumerate() {
            let stack = MemStack::new(&mut scratch);
            let mut root = MatRef::from_row_major_slice(block, size, size).to_owned();
            if let Some(previous) = roots.last() {
                inverse::inverse(covariance.as_mut(), previous.as_ref(), Par::Seq, stack);
                let link = &coupling[(interval - 1) * size..][..size];
                for column in 0..size {
                    for row in column..size {
                        root[(row, column)] -= link[row] * covariance[(row, column)] * link[column];
                    }
                }
            }
            factor::cholesky_in_place(
                root.as_mut(),
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .map_err(|_| {
                Error(format!("blocks are not positive definite at interval {interval}"))
            })?;
            roots.push(root);
        }
        Ok(Self { size, roots, coupling: coupling.to_vec() })
    }

    pub fn shape(&self) -> [usize; 2] {
        [self.roots.len(), self.size]
    }

    fn solve_root(&self, interval: usize, values: &mut [f64]) {
        let values = MatMut::from_column_major_slice_mut(values, self.size, 1);
        solve_lower_triangular_in_place(self.roots[interval].as_ref(), values, Par::Seq);
    }

    fn solve_root_transposed(&self, interval: usize, values: &mut [f64]) {
        let values = MatMut::from_column_major_slice_mut(values, self.size, 1);
        solve_upper_triangular_in_place(self.roots[interval].transpose(), values, Par::Seq);
    }

    /// Solves `L y = values`: the filtering pass.
    pub fn forward(&self, values: &[f64]) -> Result<Vec<f64>> {
        check_finite("values", values, self.roots.len() * self.size)?;
        let mut result = values.to_vec();
        let mut carried = vec![0.0; self.size];
        let mut links = self.coupling.chunks_exact(self.size);
        for (interval, current) in result.chunks_exact_mut(self.size).enumerate() {
            current.iter_mut().zip(&carried).for_each(|(value, carried)| *value -= carried);
            self.solve_root(interval, current);
            if let Some(link) = links.next() {
                carried.copy_from_slice(current);
                self.solve_root_transposed(interval, &mut carried);
                carried.iter_mut().zip(link).for_each(|(value, link)| *value *= link);
            }
        }
        Ok(result)
    }

    /// Solves `L' x = values`: the smoothing pass.
    pub fn backward(&self, values: &[f64]) -> Result<Vec<f64>> {
        check_finite("values", values, self.roots.len() * self.size)?;
        let mut result = values.to_vec();
        let mut carried = vec![0.0; self.size];
        let mut links = self.coupling.chunks_exact(self.size).rev();
        for (interval, current) in result.chunks_exact_mut(self.size).enumerate().rev() {
            current.iter_mut().zip(&carried).for_each(|(value, carried)| *value -= carried);
            self.solve_root_transposed(interval, current);
            if let Some(link) = links.next() {
                for ((carried, value), link) in carried.iter_mut().zip(&*current).zip(link) {
                    *carried = value * link;
                }
                self.solve_root(interval - 1, &mut carried);
            }
        }
        Ok(result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_passes_solve_the_system() {
        // [[2, -1, 0], [-1, 2, -1], [0, -1, 2]] times [1, 2, 3] is [0, 0, 4].
        let filter = InformationFilter::new(&[2.0; 3], &[-1.0; 2], 3, 1).unwrap();
        let solution = filter.backward(&filter.forward(&[0.0, 0.0, 4.0]).unwrap()).unwrap();
        for (found, expected) in solution.iter().zip([1.0, 2.0, 3.0]) {
            assert!((found - expected).abs() < 1e-12);
        }
    }

    #[test]
    fn an_indefinite_matrix_is_refused() {
        assert!(InformationFilter::new(&[1.0; 2], &[-2.0], 2, 1).is_err());
    }
}
