//! The trips on each path, once every trip's path is drawn: given its time, and without it.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::cells::Cells;
use crate::error::{Result, check_finite};
use crate::law::Law;
use crate::mixture::{Component, densities, path_density};
use crate::simd::{Isa, Kernel, LANES, Real, Vector};
use crate::slots::Slots;
use crate::utility::Inputs;

const UNIFORM_BITS: u32 = 24;

struct Draw<'a> {
    inputs: Inputs<'a>,
    law: &'a Law,
    log_shares: &'a [f64],
    rng: Xoshiro256PlusPlus,
    /// Given the times, and without them.
    counts: [&'a mut [f64]; 2],
}

/// Two vectors of uniforms on [0, 1).
#[inline(always)]
fn uniforms<I: Isa>(isa: I, rng: &mut Xoshiro256PlusPlus) -> [Vector<I>; 2] {
    let (mut lows, mut highs) = ([0u32; LANES], [0u32; LANES]);
    for (low, high) in lows.iter_mut().zip(&mut highs) {
        let bits = rng.next_u64();
        (*low, *high) = (bits as u32, (bits >> 32) as u32);
    }
    let mut vectors = [isa.splat(0.0); 2];
    for (vector, words) in vectors.iter_mut().zip([lows, highs]) {
        for (lane, word) in vector.lanes.0.iter_mut().zip(words) {
            *lane = Real::of(f64::from((word >> (32 - UNIFORM_BITS)) as i32));
        }
        *vector = vector.times(0.5f64.powi(UNIFORM_BITS as i32));
    }
    vectors
}

impl Kernel for Draw<'_> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(mut self, isa: I) {
        let (Inputs { packed, table, channels, .. }, law) = (self.inputs, self.law);
        let (zero, parts) = (isa.splat(0.0), law.parts());
        let slots = Slots::of_table(isa, packed, table, channels);
        let mut sums = slots.buffer();
        let mut components = Component::buffer(isa, packed.most_paths * parts);
        // For each path: the odds of it or an earlier one, and the trips drawn onto those.
        let mut odds = vec![[zero; 2]; packed.most_paths];
        let mut drawn = odds.clone();
        for pack in &packed.packs {
            let (last, trips) = (pack.paths - 1, packed.trips(isa, pack));
            let (odds, drawn) = (&mut odds[..pack.paths], &mut drawn[..pack.paths]);
            drawn.fill([zero; 2]);
            drawn[last] = [trips; 2];
            if last > 0 {
                let (components, mut so_far) = (&mut components[..pack.paths * parts], zero);
                slots.gather(pack, &mut sums);
                for (path, odds) in odds.iter_mut().enumerate() {
                    let log_share = isa.read(self.log_shares, path, &pack.first_row);
                    let own = &sums[path * slots.width()..];
                    law.expand(isa, [own[0], own[1], log_share], &mut components[path * parts..]);
                    so_far += log_share.exp();
                    odds[1] = so_far;
                }
                for (seconds, weight) in packed.seconds(pack).iter().zip(packed.weights(pack)) {
                    densities(isa, components, isa.load(seconds));
                    let (weight, mut so_far) = (isa.load(weight), zero);
                    for (path, odds) in odds.iter_mut().enumerate() {
                        so_far += path_density(&components[path * parts..], parts);
                        odds[0] = so_far;
                    }
                    let mut most = 0;
                    for lane in 0..LANES {
                        most = most.max(weight.lane(lane) as u32);
                    }
                    for trip in 0..most {
                        let exists = isa.splat(f64::from(trip)).below(weight);
                        for (way, uniform) in uniforms(isa, &mut self.rng).into_iter().enumerate() {
                            let target = uniform * odds[last][way];
                            for (drawn, odds) in drawn[..last].iter_mut().zip(odds.iter()) {
                                drawn[way] = target.below(odds[way]).mul_add(exists, drawn[way]);
                            }
                        }
                    }
                }
            }
            for (way, counts) in self.counts.iter_mut().enumerate() {
                let mut earlier = zero;
                for (path, drawn) in drawn.iter().enumerate() {
                    pack.write(drawn[way] - earlier, path, counts, 1);
                    earlier = drawn[way];
                }
            }
        }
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
        let mut streams = Xoshiro256PlusPlus::seed_from_u64(seed);
        let parts = (self.split_rows(seen, 1).into_iter().zip(self.split_rows(unseen, 1)))
            .map(|(seen, unseen)| {
                streams.jump();
                ([seen, unseen], streams.clone())
            })
            .collect();
        self.map_intervals(parts, |interval, (counts, rng)| {
            let inputs = self.inputs(interval, table, channels, &[]);
            let log_shares = &log_shares[self.layout.interval_rows(interval)];
            self.dispatch.run(Draw { inputs, law, log_shares, rng, counts })
        });
        Ok(counts)
    }
}
