//! One interval's sums of a table over segments and then paths, and the reverse of that.
//!
//! A *table* holds several channels (mean, variance, attributes) for each interval and cost. A
//! pack's *sums* are `[path, channel]`, with the channels padded to whole blocks.

use crate::packs::{Interval, Pack};
use crate::simd::{BLOCK, Block, Isa, LANES, Real, Vector};

pub(crate) struct Slots<'a, I: Isa> {
    isa: I,
    packed: &'a Interval,
    channels: usize,
    blocks: Vec<Vec<Block<I::Real>>>,
}

/// Entry `i` holds a block of channels for lane `i`, then one for lane `i + BLOCK`.
type ByLane<I> = [Vector<I>; BLOCK];

impl<'a, I: Isa> Slots<'a, I> {
    #[inline(always)]
    pub fn zeros(isa: I, packed: &'a Interval, channels: usize) -> Self {
        let blocks = vec![vec![[Real::ZERO; BLOCK]; packed.slots()]; channels.div_ceil(BLOCK)];
        Self { isa, packed, channels, blocks }
    }

    /// `table` is this interval's part.
    #[inline(always)]
    pub fn of_table(isa: I, packed: &'a Interval, table: &[f64], channels: usize) -> Self {
        let mut slots = Self::zeros(isa, packed, channels);
        let mut costs = vec![[I::Real::ZERO; BLOCK]; table.len() / channels];
        for (block, sums) in slots.blocks.iter_mut().enumerate() {
            for (cost, entry) in costs.iter_mut().zip(table.chunks_exact(channels)) {
                for (lane, &value) in cost.iter_mut().zip(&entry[block * BLOCK..]) {
                    *lane = Real::of(value);
                }
            }
            for (slot, node) in (LANES..).zip(&packed.nodes) {
                sums[slot] = isa.add_blocks(sums[node.parent as usize], costs[node.cost as usize]);
            }
        }
        slots
    }

    /// The reverse of [`Self::of_table`].
    #[inline(always)]
    pub fn pull_back(mut self, table: &mut [f64]) {
        for (block, sums) in self.blocks.iter_mut().enumerate() {
            let mut costs = vec![[I::Real::ZERO; BLOCK]; table.len() / self.channels];
            for (index, node) in self.packed.nodes.iter().enumerate().rev() {
                let (sum, parent, cost) =
                    (sums[LANES + index], node.parent as usize, node.cost as usize);
                sums[parent] = self.isa.add_blocks(sums[parent], sum);
                costs[cost] = self.isa.add_blocks(costs[cost], sum);
            }
            for (cost, entry) in costs.iter().zip(table.chunks_exact_mut(self.channels)) {
                for (lane, value) in cost.iter().zip(&mut entry[block * BLOCK..]) {
                    *value = lane.wide();
                }
            }
        }
    }

    /// The number of channels, padded to whole blocks.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.blocks.len() * BLOCK
    }

    /// Room for any pack's sums.
    #[inline(always)]
    pub fn buffer(&self) -> Vec<Vector<I>> {
        vec![self.isa.splat(0.0); self.packed.most_paths * self.width()]
    }

    #[inline(always)]
    pub fn gather(&self, pack: &Pack, sums: &mut [Vector<I>]) {
        let (isa, width) = (self.isa, self.width());
        for (block, slots) in self.blocks.iter().enumerate() {
            let shared = add_up(isa, [isa.splat(0.0); BLOCK], slots, self.packed.route(pack, 0));
            for path in 0..pack.paths {
                let totals = add_up(isa, shared, slots, self.packed.route(pack, path + 1));
                sums[path * width + block * BLOCK..][..BLOCK]
                    .copy_from_slice(&transpose(isa, &totals));
            }
        }
    }

    /// The reverse of [`Self::gather`].
    #[inline(always)]
    pub fn scatter(&mut self, pack: &Pack, sums: &[Vector<I>]) {
        let (isa, width) = (self.isa, self.width());
        for (block, slots) in self.blocks.iter_mut().enumerate() {
            let mut shared = [isa.splat(0.0); BLOCK];
            for path in 0..pack.paths {
                let totals = transpose(isa, &sums[path * width + block * BLOCK..][..BLOCK]);
                hand_out(isa, totals, slots, self.packed.route(pack, path + 1));
                for (shared, total) in shared.iter_mut().zip(totals) {
                    *shared += total;
                }
            }
            hand_out(isa, shared, slots, self.packed.route(pack, 0));
        }
    }
}

#[inline(always)]
fn add_up<I: Isa>(
    isa: I,
    mut totals: ByLane<I>,
    slots: &[Block<I::Real>],
    route: &[[u32; LANES]],
) -> ByLane<I> {
    for at in route {
        for (lane, total) in totals.iter_mut().enumerate() {
            let (low, high) = (slots[at[lane] as usize], slots[at[lane + BLOCK] as usize]);
            *total += isa.vector(isa.join(low, high));
        }
    }
    totals
}

#[inline(always)]
fn hand_out<I: Isa>(
    isa: I,
    totals: ByLane<I>,
    slots: &mut [Block<I::Real>],
    route: &[[u32; LANES]],
) {
    for at in route {
        for (lane, total) in totals.iter().enumerate() {
            for (half, block) in isa.halves(total.lanes.0).into_iter().enumerate() {
                let slot = &mut slots[at[lane + half * BLOCK] as usize];
                *slot = isa.add_blocks(*slot, block);
            }
        }
    }
}

#[inline(always)]
fn transpose<I: Isa>(isa: I, rows: &[Vector<I>]) -> [Vector<I>; BLOCK] {
    let [a, b, c, d] =
        isa.transpose([rows[0].lanes.0, rows[1].lanes.0, rows[2].lanes.0, rows[3].lanes.0]);
    [isa.vector(a), isa.vector(b), isa.vector(c), isa.vector(d)]
}
