//! The information-form Kalman filter: the block Cholesky factor `L` of a precision matrix that
//! is block tridiagonal over time, with diagonal blocks between neighbouring intervals.
//!
//! For an information vector `b`, `backward(forward(b))` is the smoothed mean, and
//! `backward(forward(b) + noise)` is a forward-filter, backward-sample draw.

use crate::error::{Result, check_finite, ensure};

/// Sums kept apart, so that the compiler may run them side by side.
const PARTIAL_SUMS: usize = 8;

pub struct InformationFilter {
    size: usize,
    /// The Cholesky factor of each interval's filtered information: its rows, up to the diagonal.
    roots: Vec<Vec<f64>>,
    coupling: Vec<f64>,
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    let ((first, first_rest), (second, second_rest)) =
        (first.as_chunks::<PARTIAL_SUMS>(), second.as_chunks::<PARTIAL_SUMS>());
    let mut sums = [0.0; PARTIAL_SUMS];
    for (first, second) in first.iter().zip(second) {
        for at in 0..PARTIAL_SUMS {
            sums[at] += first[at] * second[at];
        }
    }
    first_rest.iter().zip(second_rest).map(|(a, b)| a * b).chain(sums).sum()
}

impl InformationFilter {
    /// `roots` is `[interval, size, size]`, of which the lower triangles are read;
    /// `coupling` is `[interval - 1, size]`.
    pub fn new(roots: &[f64], coupling: &[f64], intervals: usize, size: usize) -> Result<Self> {
        ensure!(intervals > 0 && size > 0, "roots must not be empty");
        check_finite("roots", roots, intervals * size * size)?;
        check_finite("coupling", coupling, (intervals - 1) * size)?;
        let mut packed = vec![Vec::new(); intervals];
        for (root, packed) in roots.chunks_exact(size * size).zip(&mut packed) {
            packed.reserve_exact(size * (size + 1) / 2);
            for (at, row) in root.chunks_exact(size).enumerate() {
                ensure!(row[at] > 0.0, "roots must have positive diagonals");
                packed.extend_from_slice(&row[..=at]);
            }
        }
        Ok(Self { size, roots: packed, coupling: coupling.to_vec() })
    }

    pub fn shape(&self) -> [usize; 2] {
        [self.roots.len(), self.size]
    }

    /// Its entries before the diagonal, and that on it.
    fn row(&self, interval: usize, at: usize) -> (&[f64], f64) {
        let row = &self.roots[interval][at * (at + 1) / 2..];
        (&row[..at], row[at])
    }

    fn solve_root(&self, interval: usize, values: &mut [f64]) {
        for at in 0..self.size {
            let (row, diagonal) = self.row(interval, at);
            values[at] = (values[at] - dot(row, &values[..at])) / diagonal;
        }
    }

    fn solve_root_transposed(&self, interval: usize, values: &mut [f64]) {
        for at in (0..self.size).rev() {
            let (row, diagonal) = self.row(interval, at);
            let solved = values[at] / diagonal;
            values[at] = solved;
            values.iter_mut().zip(row).for_each(|(value, entry)| *value -= solved * entry);
        }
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
        let roots = [2.0, 1.5, 4.0 / 3.0].map(f64::sqrt);
        let filter = InformationFilter::new(&roots, &[-1.0; 2], 3, 1).unwrap();
        let solution = filter.backward(&filter.forward(&[0.0, 0.0, 4.0]).unwrap()).unwrap();
        for (found, expected) in solution.iter().zip([1.0, 2.0, 3.0]) {
            assert!((found - expected).abs() < 1e-12);
        }
    }

    #[test]
    fn a_singular_root_is_refused() {
        assert!(InformationFilter::new(&[1.0, 0.0], &[-2.0], 2, 1).is_err());
    }
}
