//! Each path's utility, the reverse of that, and the softmax that makes shares of utilities.
//!
//! A table's channels are mean, variance, then the attributes that depend on costs. Coefficients
//! are `[interval, station, term]`: for those attributes, then for the fixed ones.

use crate::error::{Result, check_finite, ensure};
use crate::layout::packs::{Interval, Pack};
use crate::layout::row_values::Rows;
use crate::layout::slots::Slots;
use crate::likelihood::coefficients::Tastes;
use crate::likelihood::routines::Cells;
use crate::simd::{Isa, Kernel, Lanes, Vector};

pub(crate) const FIRST_ATTRIBUTE: usize = 2;

/// Sets `shares` from `utilities`, and turns those into log shares.
#[inline(always)]
pub(crate) fn softmax<I: Isa>(isa: I, utilities: &mut [Vector<I>], shares: &mut [Vector<I>]) {
    let mut best = utilities[0];
    for &utility in utilities.iter() {
        best = best.max(utility);
    }
    let mut total = isa.splat(0.0);
    for (share, utility) in shares.iter_mut().zip(utilities.iter_mut()) {
        *utility = *utility - best;
        *share = utility.exp();
        total += *share;
    }
    let (scale, log_total) = (total.inverse(), total.ln());
    for (share, utility) in shares.iter_mut().zip(utilities) {
        (*share, *utility) = (*share * scale, *utility - log_total);
    }
}

/// Between a pack's sums and its utilities.
pub(crate) struct Utilities<'a, I: Isa> {
    isa: I,
    packed: &'a Interval,
    tastes: Tastes<I>,
    varying: usize,
    fixed_terms: usize,
    width: usize,
}

impl<'a, I: Isa> Utilities<'a, I> {
    #[inline(always)]
    pub fn new(isa: I, inputs: &Inputs<'a>, width: usize) -> Self {
        let Inputs { packed, coefficients, terms, channels, .. } = *inputs;
        let (tastes, varying) = (Tastes::new(isa, coefficients, terms), channels - FIRST_ATTRIBUTE);
        Self { isa, packed, tastes, varying, fixed_terms: terms - varying, width }
    }

    /// The attribute of a term that does not depend on costs.
    #[inline(always)]
    fn fixed(&self, pack: &Pack, path: usize, term: usize) -> Vector<I> {
        let all: &[Lanes<I::Real>] = self.packed.fixed_attributes(pack, self.fixed_terms);
        self.isa.stream(&all[path * self.fixed_terms + term])
    }

    #[inline(always)]
    pub fn forward(&mut self, pack: &Pack, sums: &[Vector<I>], utilities: &mut [Vector<I>]) {
        self.tastes.read(pack);
        let (of_varying, of_fixed) = self.tastes.values.split_at(self.varying);
        for (path, utility) in utilities.iter_mut().enumerate() {
            let mut total = self.isa.splat(0.0);
            for (term, taste) in of_varying.iter().enumerate() {
                total = taste.mul_add(sums[path * self.width + FIRST_ATTRIBUTE + term], total);
            }
            for (term, taste) in of_fixed[..self.fixed_terms].iter().enumerate() {
                total = taste.mul_add(self.fixed(pack, path, term), total);
            }
            *utility = total;
        }
    }

    /// Adds to the gradient in the coefficients.
    #[inline(always)]
    fn pull_tastes(&mut self, pack: &Pack, by_utility: &[Vector<I>], sums: &[Vector<I>]) {
        for term in 0..self.varying + self.fixed_terms {
            let mut total = self.isa.splat(0.0);
            for (path, pull) in by_utility.iter().enumerate() {
                let attribute = match term.checked_sub(self.varying) {
                    Some(term) => self.fixed(pack, path, term),
                    None => sums[path * self.width + FIRST_ATTRIBUTE + term],
                };
                total = pull.mul_add(attribute, total);
            }
            self.tastes.pulls[term] = total;
        }
        self.tastes.add_pulls(pack);
    }

    /// With the pack's tastes read, replaces one path's attributes by the gradients in them.
    #[inline(always)]
    pub fn pull_attributes(&self, by_utility: Vector<I>, sums: &mut [Vector<I>]) {
        for (term, &taste) in self.tastes.values[..self.varying].iter().enumerate() {
            sums[FIRST_ATTRIBUTE + term] = by_utility * taste;
        }
    }
}

/// One interval's part of a table and of the coefficients.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub packed: &'a Interval,
    pub table: &'a [f64],
    pub channels: usize,
    pub coefficients: &'a [f64],
    pub terms: usize,
}

struct Forward<'a>(Inputs<'a>, &'a mut [f64]);

impl Kernel for Forward<'_> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self(inputs @ Inputs { packed, table, channels, .. }, output) = self;
        let slots = Slots::of_table(isa, packed, table, channels);
        let mut rule = Utilities::new(isa, &inputs, slots.width());
        let (mut sums, mut utilities) = (slots.buffer(), Rows::zeros(isa, packed));
        for pack in packed.with_choice() {
            slots.gather(pack, &mut sums);
            rule.forward(pack, &sums, utilities.of(pack));
        }
        utilities.write(output, 1);
    }
}

struct Backward<'a> {
    inputs: Inputs<'a>,
    by_utility: &'a [f64],
    by_table: &'a mut [f64],
    by_coefficients: &'a mut [f64],
}

impl Kernel for Backward<'_> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Inputs { packed, table, channels, .. } = self.inputs;
        let slots = Slots::of_table(isa, packed, table, channels);
        let mut adjoints = Slots::zeros(isa, packed, channels);
        let mut rule = Utilities::new(isa, &self.inputs, slots.width());
        let (mut sums, mut pulls) = (slots.buffer(), Rows::read(isa, packed, self.by_utility, 1));
        for pack in packed.with_choice() {
            slots.gather(pack, &mut sums);
            rule.tastes.read(pack);
            rule.pull_tastes(pack, pulls.of(pack), &sums);
            for (path, &pull) in pulls.of(pack).iter().enumerate() {
                let own = &mut sums[path * slots.width()..];
                own[..FIRST_ATTRIBUTE].fill(isa.splat(0.0));
                rule.pull_attributes(pull, own);
            }
            adjoints.scatter(pack, &sums);
        }
        adjoints.pull_back(self.by_table);
        rule.tastes.write_gradient(self.by_coefficients);
    }
}

struct LogSoftmax<'a>(&'a Interval, &'a [f64], &'a mut [f64]);

impl Kernel for LogSoftmax<'_> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self(packed, input, output) = self;
        let mut values = Rows::read(isa, packed, input, 1);
        let mut shares = vec![isa.splat(0.0); packed.most_paths];
        for pack in &packed.packs {
            match values.of(pack) {
                [only] => *only = isa.splat(0.0),
                values => softmax(isa, values, &mut shares),
            }
        }
        values.write(output, 1);
    }
}

impl Cells {
    /// The number of utility terms, for a table with this many channels.
    pub fn terms(&self, channels: usize) -> usize {
        channels.saturating_sub(FIRST_ATTRIBUTE) + self.layout.fixed_terms
    }

    pub(crate) fn check_coefficients(&self, coefficients: &[f64], terms: usize) -> Result<()> {
        ensure!(terms * self.stations() > 0, "a utility needs a term and a station");
        check_finite("coefficients", coefficients, self.intervals() * self.stations() * terms)
    }

    pub(crate) fn inputs<'a>(
        &'a self,
        interval: usize,
        table: &'a [f64],
        channels: usize,
        coefficients: &'a [f64],
    ) -> Inputs<'a> {
        Inputs {
            packed: &self.packed[interval],
            table: self.part_of(table, interval),
            channels,
            coefficients: self.part_of(coefficients, interval),
            terms: self.terms(channels),
        }
    }

    /// Each row's utility, or 0 where its cell has no other.
    pub fn utilities(
        &self,
        table: &[f64],
        channels: usize,
        coefficients: &[f64],
    ) -> Result<Vec<f64>> {
        self.check_table(table, channels, FIRST_ATTRIBUTE)?;
        self.check_coefficients(coefficients, self.terms(channels))?;
        let mut utilities = vec![0.0; self.rows()];
        self.map_intervals(self.split_rows(&mut utilities, 1), |interval, output| {
            self.dispatch.run(Forward(self.inputs(interval, table, channels, coefficients), output))
        });
        Ok(utilities)
    }

    /// From gradients in [`Self::utilities`] to those in the table and in the coefficients.
    pub fn utility_pullback(
        &self,
        table: &[f64],
        channels: usize,
        coefficients: &[f64],
        by_utility: &[f64],
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        self.check_table(table, channels, FIRST_ATTRIBUTE)?;
        self.check_coefficients(coefficients, self.terms(channels))?;
        check_finite("by_utility", by_utility, self.rows())?;
        let (mut by_table, mut by_tastes) = (vec![0.0; table.len()], vec![0.0; coefficients.len()]);
        let parts = self.split_evenly(&mut by_table).into_iter();
        let parts = parts.zip(self.split_evenly(&mut by_tastes)).collect();
        self.map_intervals(parts, |interval, (by_table, by_coefficients)| {
            self.dispatch.run(Backward {
                inputs: self.inputs(interval, table, channels, coefficients),
                by_utility: &by_utility[self.layout.interval_rows(interval)],
                by_table,
                by_coefficients,
            })
        });
        Ok((by_table, by_tastes))
    }

    /// Utilities normalised within each cell, as log shares.
    pub fn log_softmax(&self, utility: &[f64]) -> Result<Vec<f64>> {
        check_finite("utility", utility, self.rows())?;
        let mut log_shares = vec![0.0; self.rows()];
        self.map_intervals(self.split_rows(&mut log_shares, 1), |interval, output| {
            let input = &utility[self.layout.interval_rows(interval)];
            self.dispatch.run(LogSoftmax(&self.packed[interval], input, output))
        });
        Ok(log_shares)
    }
}
