//! Each path's utility, the reverse of that, and the softmax that makes shares of utilities.
//!
//! A table's channels are mean, variance, then the attributes that depend on costs. Coefficients
//! are `[interval, station, term]`: for those attributes, then for the fixed ones.

use crate::cells::Cells;
use crate::error::{Result, check_finite, ensure};
use crate::packs::{Interval, Pack};
use crate::simd::{Isa, Kernel, LANES, Lanes, Vector};
use crate::slots::Slots;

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
    let (scale, log_total) = (isa.splat(1.0) / total, total.ln());
    for (share, utility) in shares.iter_mut().zip(utilities) {
        (*share, *utility) = (*share * scale, *utility - log_total);
    }
}

/// The coefficients of one pack's origins.
pub(crate) struct Tastes<'a, I: Isa> {
    isa: I,
    /// One interval's.
    coefficients: &'a [f64],
    places: [u32; LANES],
    pub values: Vec<Vector<I>>,
}

impl<'a, I: Isa> Tastes<'a, I> {
    #[inline(always)]
    pub fn new(isa: I, coefficients: &'a [f64], terms: usize) -> Self {
        Self { isa, coefficients, places: [0; LANES], values: vec![isa.splat(0.0); terms] }
    }

    #[inline(always)]
    pub fn read(&mut self, pack: &Pack) {
        for (place, origin) in self.places.iter_mut().zip(pack.origin) {
            *place = origin * self.values.len() as u32;
        }
        for (term, taste) in self.values.iter_mut().enumerate() {
            *taste = self.isa.read(self.coefficients, term, &self.places);
        }
    }

    /// The reverse of [`Self::read`], for one term.
    #[inline(always)]
    pub fn add(&self, term: usize, change: Vector<I>, gradient: &mut [f64]) {
        for (lane, &place) in self.places.iter().enumerate() {
            gradient[place as usize + term] += change.lane(lane);
        }
    }
}

/// Between a pack's sums and its utilities.
pub(crate) struct Utilities<'a, I: Isa> {
    packed: &'a Interval,
    tastes: Tastes<'a, I>,
    varying: usize,
    width: usize,
}

impl<'a, I: Isa> Utilities<'a, I> {
    #[inline(always)]
    pub fn new(isa: I, inputs: &Inputs<'a>, width: usize) -> Self {
        let Inputs { packed, coefficients, terms, channels, .. } = *inputs;
        let tastes = Tastes::new(isa, coefficients, terms);
        Self { packed, tastes, varying: channels - FIRST_ATTRIBUTE, width }
    }

    #[inline(always)]
    fn fixed(&self, pack: &Pack) -> (&'a [Lanes<I::Real>], usize) {
        let terms = self.tastes.values.len() - self.varying;
        (self.packed.fixed_attributes(pack, terms), terms)
    }

    #[inline(always)]
    pub fn forward(&mut self, pack: &Pack, sums: &[Vector<I>], utilities: &mut [Vector<I>]) {
        self.tastes.read(pack);
        let (isa, (fixed, fixed_terms)) = (self.tastes.isa, self.fixed(pack));
        let (of_varying, of_fixed) = self.tastes.values.split_at(self.varying);
        for (path, utility) in utilities.iter_mut().enumerate() {
            *utility = isa.splat(0.0);
            for (taste, &value) in
                of_varying.iter().zip(&sums[path * self.width + FIRST_ATTRIBUTE..])
            {
                *utility = taste.mul_add(value, *utility);
            }
            for (taste, value) in of_fixed.iter().zip(&fixed[path * fixed_terms..]) {
                *utility = taste.mul_add(isa.load(value), *utility);
            }
        }
    }

    /// After [`Self::forward`]: replaces the attributes in `sums` by the gradients in them, and adds
    /// to those in the coefficients, unless that slice is empty.
    #[inline(always)]
    pub fn backward(
        &self,
        pack: &Pack,
        by_utility: &[Vector<I>],
        sums: &mut [Vector<I>],
        by_coefficients: &mut [f64],
    ) {
        let (isa, (fixed, fixed_terms)) = (self.tastes.isa, self.fixed(pack));
        for (term, &taste) in self.tastes.values.iter().enumerate() {
            let mut total = isa.splat(0.0);
            for (path, &pull) in by_utility.iter().enumerate() {
                let attribute = match term.checked_sub(self.varying) {
                    Some(term) => isa.load(&fixed[path * fixed_terms + term]),
                    None => {
                        let sum = &mut sums[path * self.width + FIRST_ATTRIBUTE + term];
                        std::mem::replace(sum, pull * taste)
                    }
                };
                total = pull.mul_add(attribute, total);
            }
            if !by_coefficients.is_empty() {
                self.tastes.add(term, total, by_coefficients);
            }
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
        let (mut sums, mut utilities) = (slots.buffer(), vec![isa.splat(0.0); packed.most_paths]);
        for pack in packed.with_choice() {
            slots.gather(pack, &mut sums);
            rule.forward(pack, &sums, &mut utilities[..pack.paths]);
            for (path, &utility) in utilities[..pack.paths].iter().enumerate() {
                pack.write(utility, path, output, 1);
            }
        }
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
        let (mut sums, mut pulls) = (slots.buffer(), vec![isa.splat(0.0); packed.most_paths]);
        for pack in packed.with_choice() {
            slots.gather(pack, &mut sums);
            rule.tastes.read(pack);
            for (path, pull) in pulls[..pack.paths].iter_mut().enumerate() {
                *pull = pack.read(isa, path, self.by_utility, 1);
                sums[path * slots.width()..][..FIRST_ATTRIBUTE].fill(isa.splat(0.0));
            }
            rule.backward(pack, &pulls[..pack.paths], &mut sums, self.by_coefficients);
            adjoints.scatter(pack, &sums);
        }
        adjoints.pull_back(self.by_table);
    }
}

struct LogSoftmax<'a>(&'a Interval, &'a [f64], &'a mut [f64]);

impl Kernel for LogSoftmax<'_> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self(packed, input, output) = self;
        let mut values = vec![isa.splat(0.0); packed.most_paths];
        let mut shares = values.clone();
        for pack in packed.with_choice() {
            let values = &mut values[..pack.paths];
            for (path, value) in values.iter_mut().enumerate() {
                *value = isa.read(input, path, &pack.first_row);
            }
            softmax(isa, values, &mut shares);
            for (path, &value) in values.iter().enumerate() {
                pack.write(value, path, output, 1);
            }
        }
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
