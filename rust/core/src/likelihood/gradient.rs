//! The whole likelihood and its gradient, in one pass that stays in cache.

use crate::error::{Result, check_finite};
use crate::layout::row_values::Rows;
use crate::layout::slots::Slots;
use crate::likelihood::law::{Law, PART_FIELDS};
use crate::likelihood::mixture::{Mixture, in_nats};
use crate::likelihood::routines::Cells;
use crate::likelihood::utility::{FIRST_ATTRIBUTE, Inputs, Utilities, softmax};
use crate::simd::{Isa, Kernel, Total};

/// Where the paths' shares come from.
#[derive(Clone, Copy)]
pub enum Shares<'a> {
    /// A plain logit with these coefficients.
    Logit(&'a [f64]),
    /// Each row's log share.
    Given(&'a [f64]),
}

pub struct Gradient {
    /// For each interval.
    pub log_likelihood: Vec<f64>,
    /// `[interval, cost, channel]`
    pub table: Vec<f64>,
    /// `[part, field]`
    pub law: Vec<f64>,
    /// The trips expected on each row: the gradient in its log share. Empty for a logit.
    pub counts: Vec<f64>,
}

struct Fused<'a, const LOGIT: bool> {
    inputs: Inputs<'a>,
    law: &'a Law,
    log_shares: &'a [f64],
    by_table: &'a mut [f64],
    counts: &'a mut [f64],
}

impl<const LOGIT: bool> Kernel for Fused<'_, LOGIT> {
    type Output = (Total, Vec<f64>);
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let (Inputs { packed, table, channels, .. }, law) = (self.inputs, self.law);
        let (zero, parts) = (isa.splat(0.0), law.parts());
        let slots = Slots::of_table(isa, packed, table, channels);
        let mut adjoints = Slots::zeros(isa, packed, channels);
        let (width, mut sums) = (slots.width(), slots.buffer());
        let mut rule = Utilities::new(isa, &self.inputs, width);
        let (mut law, mut mixture) =
            (law.in_lanes(isa), Mixture::new(isa, packed.most_paths * parts));
        let (mut shares, mut logs) = (vec![zero; packed.most_paths], vec![zero; packed.most_paths]);
        let mut bits = Total::default();
        // Each row's log share, until its count takes that place.
        let mut rows = if LOGIT { None } else { Some(Rows::read(isa, packed, self.log_shares, 1)) };

        for pack in &packed.packs {
            let (shares, logs) = (&mut shares[..pack.paths], &mut logs[..pack.paths]);
            let chooses = LOGIT && pack.paths > 1;
            slots.gather(pack, &mut sums);
            if chooses {
                rule.forward(pack, &sums, logs);
                softmax(isa, logs, shares);
            }
            for (path, &log) in logs.iter().enumerate() {
                let log_share = match (&mut rows, chooses) {
                    (Some(rows), _) => rows.of(pack)[path],
                    (None, true) => log,
                    (None, false) => zero,
                };
                let own = &sums[path * width..][..FIRST_ATTRIBUTE];
                law.expand([own[0], own[1], log_share], &mut mixture, path);
            }

            let terms = [packed.seconds(pack), packed.weights(pack)];
            mixture.accumulate(pack.paths * parts, terms, &mut bits);

            for (path, &share) in shares.iter().enumerate() {
                let (own, count);
                own = &mut sums[path * width..][..width];
                [own[0], own[1], count] = law.collect(own[1], &mixture, path);
                if chooses {
                    rule.pull_attributes(count.less_product(packed.trips(isa, pack), share), own);
                } else {
                    own[FIRST_ATTRIBUTE..].fill(zero);
                }
                if let Some(rows) = &mut rows {
                    rows.of(pack)[path] = count;
                }
            }
            adjoints.scatter(pack, &sums);
        }
        adjoints.pull_back(self.by_table);
        if let Some(rows) = rows {
            rows.write(self.counts, 1);
        }
        (bits, law.gradient())
    }
}

impl Cells {
    /// The result is NaN if a path's variance is not positive.
    pub fn gradient(
        &self,
        table: &[f64],
        channels: usize,
        law: &[f64],
        shares: Shares<'_>,
    ) -> Result<Gradient> {
        let law = &self.check_times(table, channels, law)?;
        let (mut by_table, mut counts) = (vec![0.0; table.len()], Vec::new());
        let share_parts = match shares {
            Shares::Logit(coefficients) => {
                self.check_coefficients(coefficients, self.terms(channels))?;
                (0..self.intervals()).map(|_| Default::default()).collect()
            }
            Shares::Given(log_shares) => {
                check_finite("log_share", log_shares, self.rows())?;
                counts.resize(self.rows(), 0.0);
                self.split_rows(&mut counts, 1)
            }
        };
        let parts = self.split_evenly(&mut by_table).into_iter().zip(share_parts).collect();
        let parts = self.map_intervals(parts, |interval, (by_table, counts)| {
            let (bits, by_law) = match shares {
                Shares::Logit(coefficients) => {
                    let inputs = self.inputs(interval, table, channels, coefficients);
                    let log_shares = &[];
                    self.dispatch.run(Fused::<true> { inputs, law, log_shares, by_table, counts })
                }
                Shares::Given(log_shares) => {
                    let inputs = self.inputs(interval, table, channels, &[]);
                    let log_shares = &log_shares[self.layout.interval_rows(interval)];
                    self.dispatch.run(Fused::<false> { inputs, law, log_shares, by_table, counts })
                }
            };
            (in_nats(&bits, self.interval_trips[interval]), by_law)
        });
        let of_field = |field: usize| parts.iter().map(|(_, law)| law[field]).sum::<f64>();
        Ok(Gradient {
            log_likelihood: parts.iter().map(|&(value, _)| value).collect(),
            table: by_table,
            law: (0..law.parts() * PART_FIELDS).map(of_field).collect(),
            counts,
        })
    }
}
