//! The steps of the [logit](super::logit) as separate routines, for choice models that do more
//! with the utilities than a plain logit does.

use super::logit::{Logit, softmax};
use super::routines::IntervalInputs;
use super::{CellRoutines, FIRST_ATTRIBUTE};
use crate::error::{Result, check_finite};
use crate::layout::{PackedInterval, RowValues, Slots};
use crate::simd::{Isa, Routine};

impl CellRoutines {
    /// Each row's utility, or 0 where its cell has no other row.
    ///
    /// `coefficients` is `[interval, station, term]`.
    pub fn utilities(
        &self,
        table: &[f64],
        channels: usize,
        coefficients: &[f64],
    ) -> Result<Vec<f64>> {
        self.check_table(table, channels, FIRST_ATTRIBUTE)?;
        self.check_coefficients(coefficients, self.terms(channels))?;
        let mut utilities = vec![0.0; self.rows()];
        self.workers.map(self.split_rows(&mut utilities, 1), |interval, utilities| {
            let inputs = self.interval_inputs(interval, table, channels, coefficients);
            self.dispatch.run(Utilities { inputs, utilities })
        });
        Ok(utilities)
    }

    /// From the gradient in [`Self::utilities`] to those in the table and in the coefficients.
    pub fn utility_pullback(
        &self,
        table: &[f64],
        channels: usize,
        coefficients: &[f64],
        grad_utility: &[f64],
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        self.check_table(table, channels, FIRST_ATTRIBUTE)?;
        self.check_coefficients(coefficients, self.terms(channels))?;
        check_finite("grad_utility", grad_utility, self.rows())?;
        let mut grad_table = vec![0.0; table.len()];
        let mut grad_coefficients = vec![0.0; coefficients.len()];
        let table_chunks = self.split_intervals(&mut grad_table);
        let coefficient_chunks = self.split_intervals(&mut grad_coefficients);
        let jobs = table_chunks.into_iter().zip(coefficient_chunks).collect();
        self.workers.map(jobs, |interval, (grad_table, grad_coefficients)| {
            self.dispatch.run(UtilityPullback {
                inputs: self.interval_inputs(interval, table, channels, coefficients),
                grad_utility: &grad_utility[self.layout.interval_rows(interval)],
                grad_table,
                grad_coefficients,
            })
        });
        Ok((grad_table, grad_coefficients))
    }

    /// Each row's log share: its utility, normalised within its cell.
    pub fn log_softmax(&self, utility: &[f64]) -> Result<Vec<f64>> {
        check_finite("utility", utility, self.rows())?;
        let mut log_shares = vec![0.0; self.rows()];
        self.workers.map(self.split_rows(&mut log_shares, 1), |interval, log_shares| {
            let utilities = &utility[self.layout.interval_rows(interval)];
            self.dispatch.run(LogSoftmax { packed: &self.packed[interval], utilities, log_shares })
        });
        Ok(log_shares)
    }
}

/// One interval of [`CellRoutines::utilities`].
struct Utilities<'a> {
    inputs: IntervalInputs<'a>,
    utilities: &'a mut [f64],
}

impl Routine for Utilities<'_> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let IntervalInputs { packed, table, channels, .. } = self.inputs;
        let slots = Slots::from_table(isa, packed, table, channels);
        let mut logit = Logit::new(isa, &self.inputs, slots.width());
        let mut sums = slots.sums_buffer();
        let mut utilities = RowValues::zeros(isa, packed);
        for pack in packed.packs_with_choice() {
            slots.gather(pack, &mut sums);
            logit.set_utilities(pack, &sums, utilities.in_pack(pack));
        }
        utilities.write(self.utilities, 1);
    }
}

/// One interval of [`CellRoutines::utility_pullback`].
struct UtilityPullback<'a> {
    inputs: IntervalInputs<'a>,
    grad_utility: &'a [f64],
    grad_table: &'a mut [f64],
    grad_coefficients: &'a mut [f64],
}

impl Routine for UtilityPullback<'_> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let IntervalInputs { packed, table, channels, .. } = self.inputs;
        let slots = Slots::from_table(isa, packed, table, channels);
        let mut grad_slots = Slots::zeros(isa, packed, channels);
        let mut logit = Logit::new(isa, &self.inputs, slots.width());
        let mut sums = slots.sums_buffer();
        let mut grad_utilities = RowValues::read(isa, packed, self.grad_utility, 1);
        for pack in packed.packs_with_choice() {
            slots.gather(pack, &mut sums);
            logit.coefficients.gather(pack);
            logit.add_grad_coefficients(pack, grad_utilities.in_pack(pack), &sums);
            // Each sum is overwritten by the gradient in it.
            for (path, &grad_utility) in grad_utilities.in_pack(pack).iter().enumerate() {
                let path_sums = &mut sums[path * slots.width()..];
                path_sums[..FIRST_ATTRIBUTE].fill(isa.splat(0.0));
                logit.set_grad_attributes(grad_utility, path_sums);
            }
            grad_slots.scatter(pack, &sums);
        }
        grad_slots.write_grad_table(self.grad_table);
        logit.coefficients.write_gradient(self.grad_coefficients);
    }
}

/// One interval of [`CellRoutines::log_softmax`].
struct LogSoftmax<'a> {
    packed: &'a PackedInterval,
    utilities: &'a [f64],
    log_shares: &'a mut [f64],
}

impl Routine for LogSoftmax<'_> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self { packed, utilities, log_shares } = self;
        // Each row's utility, until its log share takes that place.
        let mut rows = RowValues::read(isa, packed, utilities, 1);
        let mut shares = vec![isa.splat(0.0); packed.max_paths];
        for pack in &packed.packs {
            match rows.in_pack(pack) {
                [only_path] => *only_path = isa.splat(0.0),
                utilities => softmax(isa, utilities, &mut shares),
            }
        }
        rows.write(log_shares, 1);
    }
}
