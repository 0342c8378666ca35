//! The likelihood as a function of the shares, or of a logit's coefficients, alone.
//!
//! While costs stand still, so do each path's attributes and its density at each travel time.
//! Caching them leaves one `exp` per row and none per term.

use std::f64::consts::LN_2;
use std::sync::Arc;

use crate::error::{Result, check_finite};
use crate::layout::packs::Interval;
use crate::layout::row_values::Rows;
use crate::layout::slots::Slots;
use crate::likelihood::coefficients::Tastes;
use crate::likelihood::gradient::Shares;
use crate::likelihood::law::Law;
use crate::likelihood::mixture::{Mixture, batches, in_nats};
use crate::likelihood::routines::Cells;
use crate::likelihood::utility::{FIRST_ATTRIBUTE, Inputs, softmax};
use crate::simd::{Isa, Kernel, Lanes, Real, Stored, Total, Vector};

struct CachedInterval {
    /// For each pack with a choice: attributes `[path, term]`, then densities `[term, path]`,
    /// scaled to sum to one.
    values: Stored,
    constant: f64,
}

pub struct ChoiceCache {
    cells: Arc<Cells>,
    terms: usize,
    intervals: Vec<CachedInterval>,
}

struct Fill<'a>(Inputs<'a>, &'a Law);

impl Kernel for Fill<'_> {
    type Output = (Stored, Total);
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let Self(Inputs { packed, table, channels, terms, .. }, law) = self;
        let (zero, parts) = (isa.splat(0.0), law.parts());
        let fixed_terms = terms + FIRST_ATTRIBUTE - channels;
        let slots = Slots::of_table(isa, packed, table, channels);
        let mut sums = slots.buffer();
        let (law, mut mixture) = (law.in_lanes(isa), Mixture::new(isa, packed.most_paths * parts));
        let lengths =
            packed.with_choice().iter().map(|pack| pack.paths * (terms + pack.terms.len()));
        let (mut values, mut bits) = (Vec::with_capacity(lengths.sum()), Total::default());
        for pack in &packed.packs {
            let fixed = packed.fixed_attributes(pack, fixed_terms);
            slots.gather(pack, &mut sums);
            for path in 0..pack.paths {
                let sums = &sums[path * slots.width()..];
                law.expand([sums[0], sums[1], zero], &mut mixture, path);
                if pack.paths > 1 {
                    for sum in &sums[FIRST_ATTRIBUTE..channels] {
                        values.push(sum.lanes);
                    }
                    for &value in &fixed[path * fixed_terms..][..fixed_terms] {
                        values.push(value);
                    }
                }
            }
            for batch in batches(pack.terms.len()) {
                mixture.weigh(pack.paths * parts, &packed.seconds(pack)[batch.clone()]);
                bits.add(mixture.bits(&packed.weights(pack)[batch.clone()]));
                if pack.paths > 1 {
                    for term in 0..batch.len() {
                        let scale = mixture.totals[term].inverse();
                        for path in 0..pack.paths {
                            values.push((mixture.path_density(term, path, parts) * scale).lanes);
                        }
                    }
                }
            }
        }
        (Real::stored(values), bits)
    }
}

/// Adds the terms' log-likelihood to `bits`, and sets `counts` to the trips expected on each path.
#[inline(always)]
fn weigh<I: Isa>(
    isa: I,
    shares: &[Vector<I>],
    terms: [&[Lanes<I::Real>]; 2],
    counts: &mut [Vector<I>],
    bits: &mut Total,
) {
    let ([densities, weights], paths) = (terms, shares.len());
    counts.fill(isa.splat(0.0));
    for batch in batches(weights.len()) {
        let mut part = isa.splat(0.0);
        for term in batch {
            let densities = &densities[term * paths..][..paths];
            let (weight, mut total) = (isa.stream(&weights[term]), isa.splat(0.0));
            for (path, share) in shares.iter().enumerate() {
                total = share.mul_add(isa.stream(&densities[path]), total);
            }
            let scale = weight * total.inverse();
            for (path, count) in counts.iter_mut().enumerate() {
                *count = scale.mul_add(isa.load(&densities[path]), *count);
            }
            part = weight.mul_add(total.log2(), part);
        }
        bits.add(part);
    }
    for (path, count) in counts.iter_mut().enumerate() {
        *count = *count * shares[path];
    }
}

struct Evaluate<'a, const LOGIT: bool> {
    packed: &'a Interval,
    values: &'a Stored,
    terms: usize,
    input: &'a [f64],
    gradient: &'a mut [f64],
}

impl<const LOGIT: bool> Kernel for Evaluate<'_, LOGIT> {
    type Output = f64;
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> f64 {
        let Self { packed, values, terms, input, gradient } = self;
        let (zero, mut rest) = (isa.splat(0.0), I::Real::view(values));
        let mut tastes = Tastes::new(isa, if LOGIT { input } else { &[] }, terms);
        let (mut shares, mut counts) =
            (vec![zero; packed.most_paths], vec![zero; packed.most_paths]);
        let mut bits = Total::default();
        // Each row's log share, and its expected trips.
        let mut rows = if LOGIT {
            None
        } else {
            Some([Rows::read(isa, packed, input, 1), Rows::zeros(isa, packed)])
        };
        for pack in packed.with_choice() {
            let (shares, counts) = (&mut shares[..pack.paths], &mut counts[..pack.paths]);
            let (attributes, densities);
            (attributes, rest) = rest.split_at(pack.paths * terms);
            (densities, rest) = rest.split_at(pack.paths * pack.terms.len());
            if let Some([log_shares, _]) = &mut rows {
                for (path, share) in shares.iter_mut().enumerate() {
                    *share = log_shares.of(pack)[path].exp();
                }
            } else {
                isa.read_ahead(pack);
                tastes.read(pack);
                for (path, utility) in counts.iter_mut().enumerate() {
                    *utility = zero;
                    for (term, taste) in tastes.values[..terms].iter().enumerate() {
                        *utility =
                            taste.mul_add(isa.stream(&attributes[path * terms + term]), *utility);
                    }
                }
                softmax(isa, counts, shares);
            }

            weigh(isa, shares, [densities, packed.weights(pack)], counts, &mut bits);

            if let Some([_, expected]) = &mut rows {
                expected.of(pack).copy_from_slice(counts);
            } else {
                let trips = packed.trips(isa, pack);
                for term in 0..terms {
                    let mut total = zero;
                    for (path, count) in counts.iter().enumerate() {
                        let attribute = isa.load(&attributes[path * terms + term]);
                        total = count.less_product(trips, shares[path]).mul_add(attribute, total);
                    }
                    tastes.pulls[term] = total;
                }
                tastes.add_pulls(pack);
            }
        }
        match rows {
            Some([_, expected]) => expected.write(gradient, 1),
            None => tastes.write_gradient(gradient),
        }
        LN_2 * bits.sum()
    }
}

impl ChoiceCache {
    pub fn new(cells: Arc<Cells>, table: &[f64], channels: usize, law: &[f64]) -> Result<Self> {
        let (law, terms) = (&cells.check_times(table, channels, law)?, cells.terms(channels));
        let intervals = cells.map_intervals(vec![(); cells.intervals()], |interval, ()| {
            let inputs = cells.inputs(interval, table, channels, &[]);
            let (values, bits) = cells.dispatch.run(Fill(inputs, law));
            CachedInterval { values, constant: in_nats(&bits, cells.interval_trips[interval]) }
        });
        Ok(Self { cells, terms, intervals })
    }

    /// The shape of the coefficients: `[interval, station, term]`.
    pub fn shape(&self) -> [usize; 3] {
        [self.cells.intervals(), self.cells.stations(), self.terms]
    }

    /// The log-likelihood, and its gradient in what `shares` holds. A cell's only path is taken to
    /// have the share 1, and gets the gradient 0.
    pub fn evaluate(&self, shares: Shares<'_>) -> Result<(f64, Vec<f64>)> {
        let (cells, terms, mut gradient) = (&self.cells, self.terms, Vec::new());
        let parts = match shares {
            Shares::Logit(coefficients) => {
                cells.check_coefficients(coefficients, terms)?;
                gradient.resize(coefficients.len(), 0.0);
                cells.split_evenly(&mut gradient)
            }
            Shares::Given(log_shares) => {
                check_finite("log_share", log_shares, cells.rows())?;
                gradient.resize(cells.rows(), 0.0);
                cells.split_rows(&mut gradient, 1)
            }
        };
        let parts = cells.map_intervals(parts, |interval, gradient| {
            let (packed, cached) = (&cells.packed[interval], &self.intervals[interval]);
            let values = &cached.values;
            let varying = match shares {
                Shares::Logit(coefficients) => {
                    let input = cells.part_of(coefficients, interval);
                    cells.dispatch.run(Evaluate::<true> { packed, values, terms, input, gradient })
                }
                Shares::Given(log_shares) => {
                    let input = &log_shares[cells.layout.interval_rows(interval)];
                    cells.dispatch.run(Evaluate::<false> { packed, values, terms, input, gradient })
                }
            };
            cached.constant + varying
        });
        Ok((parts.iter().sum(), gradient))
    }
}
