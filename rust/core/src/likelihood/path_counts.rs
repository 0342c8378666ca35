//! The trips on each path, once every trip's path is drawn: given its time, and without it.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use crate::error::{Result, check_finite};
use crate::layout::row_values::Rows;
use crate::layout::slots::Slots;
use crate::likelihood::law::Law;
use crate::likelihood::mixture::{Mixture, batches};
use crate::likelihood::routines::Cells;
use crate::likelihood::utility::Inputs;
use crate::simd::{Isa, Kernel, Vector};
use crate::stats::uniforms::Uniforms;

struct Draw<'a> {
    inputs: Inputs<'a>,
    law: &'a Law,
    log_shares: &'a [f64],
    uniforms: Uniforms,
    /// Given the times, and without them.
    counts: [&'a mut [f64]; 2],
}

/// Adds each lane's `trips` to `drawn`, for every path but the last.
#[inline(always)]
fn draw_trips<I: Isa>(
    isa: I,
    uniforms: &mut Uniforms,
    (trips, most): (Vector<I>, u32),
    odds: &[[Vector<I>; 2]],
    drawn: &mut [[Vector<I>; 2]],
) {
    let last = odds.len() - 1;
    for trip in 0..most {
        let exists = isa.splat(f64::from(trip)).below(trips);
        let targets = [uniforms.next(isa) * odds[last][0], uniforms.next(isa) * odds[last][1]];
        for (path, drawn) in drawn[..last].iter_mut().enumerate() {
            drawn[0] = targets[0].below(odds[path][0]).mul_add(exists, drawn[0]);
            drawn[1] = targets[1].below(odds[path][1]).mul_add(exists, drawn[1]);
        }
    }
}

impl Kernel for Draw<'_> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(mut self, isa: I) {
        let (Inputs { packed, table, channels, .. }, law) = (self.inputs, self.law);
        let (zero, parts) = (isa.splat(0.0), law.parts());
        let slots = Slots::of_table(isa, packed, table, channels);
        let mut sums = slots.buffer();
        let (law, mut mixture) = (law.in_lanes(isa), Mixture::new(isa, packed.most_paths * parts));
        // For each path: the odds of it or an earlier one, and the trips drawn onto those.
        let mut odds = vec![[zero; 2]; packed.most_paths];
        let mut drawn = odds.clone();
        let mut log_shares = Rows::read(isa, packed, self.log_shares, 1);
        let mut counts = [Rows::zeros(isa, packed), Rows::zeros(isa, packed)];
        for pack in &packed.packs {
            let (last, trips) = (pack.paths - 1, packed.trips(isa, pack));
            let (odds, drawn) = (&mut odds[..pack.paths], &mut drawn[..pack.paths]);
            drawn.fill([zero; 2]);
            drawn[last] = [trips; 2];
            if last > 0 {
                let mut so_far = zero;
                slots.gather(pack, &mut sums);
                for (path, odds) in odds.iter_mut().enumerate() {
                    let log_share = log_shares.of(pack)[path];
                    let own = &sums[path * slots.width()..];
                    law.expand([own[0], own[1], log_share], &mut mixture, path);
                    so_far += log_share.exp();
                    odds[1] = so_far;
                }
                for batch in batches(pack.terms.len()) {
                    mixture.weigh(pack.paths * parts, &packed.seconds(pack)[batch.clone()]);
                    for (term, weight) in packed.weights(pack)[batch.clone()].iter().enumerate() {
                        let mut so_far = zero;
                        for (path, odds) in odds.iter_mut().enumerate() {
                            so_far += mixture.path_density(term, path, parts);
                            odds[0] = so_far;
                        }
                        let trips = (isa.stream(weight), packed.heaviest(pack)[batch.start + term]);
                        draw_trips(isa, &mut self.uniforms, trips, odds, drawn);
                    }
                }
            }
            for (way, counts) in counts.iter_mut().enumerate() {
                let mut earlier = zero;
                for (path, drawn) in drawn.iter().enumerate() {
                    counts.of(pack)[path] = drawn[way] - earlier;
                    earlier = drawn[way];
                }
            }
        }
        counts[0].write(self.counts[0], 1);
        counts[1].write(self.counts[1], 1);
    }
}

impl Cells {
    /// `[2, row]`: the trips on each row when paths are drawn given the travel times, and when
    /// they are drawn from the shares alone.
    pub fn draw_paths(
        &self,
        table: &[f64],
        channels: usize,
        law: &[f64],
        log_shares: &[f64],
        seed: u64,
    ) -> Result<Vec<f64>> {
        let law = &self.check_times(table, channels, law)?;
        check_finite("log_share", log_shares, self.rows())?;
        let mut counts = vec![0.0; 2 * self.rows()];
        let (seen, unseen) = counts.split_at_mut(self.rows());
        let mut seeds = Xoshiro256PlusPlus::seed_from_u64(seed);
        let parts = (self.split_rows(seen, 1).into_iter().zip(self.split_rows(unseen, 1)))
            .map(|(seen, unseen)| ([seen, unseen], Uniforms::new(&mut seeds)))
            .collect();
        self.map_intervals(parts, |interval, (counts, uniforms)| {
            let inputs = self.inputs(interval, table, channels, &[]);
            let log_shares = &log_shares[self.layout.interval_rows(interval)];
            self.dispatch.run(Draw { inputs, law, log_shares, uniforms, counts })
        });
        Ok(counts)
    }
}
