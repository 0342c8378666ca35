//! The paper's A' W A: what trips on known paths say about the costs of each interval.

use crate::error::{Result, check_finite};
use crate::likelihood::routines::Cells;

impl Cells {
    /// `[interval, cost, cost]`: each row's weight added for every two costs on its path.
    pub fn path_gram(&self, weights: &[f64]) -> Result<Vec<f64>> {
        check_finite("weights", weights, self.rows())?;
        let (layout, size) = (&self.layout, self.costs());
        let mut gram = vec![0.0; self.intervals() * size * size];
        self.map_intervals(self.split_evenly(&mut gram), |interval, block| {
            let mut costs: Vec<u32> = Vec::new();
            for row in layout.interval_rows(interval).filter(|&row| weights[row] != 0.0) {
                costs.clear();
                for &segment in layout.segments_of(row) {
                    costs.extend(layout.segment_costs.get(segment as usize));
                }
                // Each two costs once, in either order; adding the transpose completes the sum.
                for (position, &first) in costs.iter().enumerate() {
                    let line = &mut block[first as usize * size..][..size];
                    line[first as usize] += weights[row] / 2.0;
                    for &second in &costs[..position] {
                        line[second as usize] += weights[row];
                    }
                }
            }
            for first in 0..size {
                for second in 0..=first {
                    let sum = block[first * size + second] + block[second * size + first];
                    (block[first * size + second], block[second * size + first]) = (sum, sum);
                }
            }
        });
        Ok(gram)
    }
}
