//! The additions that sum costs along paths, each made once however many paths share it.
//!
//! A *slot* holds zero, or one cost, or the sum of two earlier slots. A path is the sum of two
//! slots, one for each half of its segments, so that every path takes the same work to look up.

use std::collections::HashMap;

use crate::likelihood::routines::Layout;

const ZERO: u32 = 0;
/// The slots of the costs follow, then those of the additions.
pub const FIRST_COST: usize = 1;

/// Two slots to add.
pub type Pair = [u32; 2];

pub struct Additions {
    first_slot: usize,
    pairs: Vec<Pair>,
    depths: Vec<u32>,
    known: HashMap<Pair, u32>,
    /// Shallowest first: neighbours then never wait on each other.
    by_depth: Vec<u32>,
    of_path: Vec<Pair>,
}

/// The additions that some paths need, with their slots numbered afresh.
pub struct Pruned<'a> {
    pub pairs: Vec<Pair>,
    slots: Vec<u32>,
    of_path: &'a [Pair],
}

impl Pruned<'_> {
    pub fn halves(&self, path: u32) -> Pair {
        self.of_path[path as usize].map(|slot| self.slots[slot as usize])
    }
}

impl Additions {
    pub fn new(layout: &Layout) -> Self {
        let Layout { segment_costs, path_segments, .. } = layout;
        let first_slot = FIRST_COST + segment_costs.bound();
        let mut all = Self {
            first_slot,
            pairs: Vec::new(),
            depths: vec![0; first_slot],
            known: HashMap::new(),
            by_depth: Vec::new(),
            of_path: vec![[ZERO; 2]; path_segments.groups()],
        };
        let mut of_segment = vec![None; segment_costs.groups()];
        for &path in &layout.row_path {
            if all.of_path[path as usize] != [ZERO; 2] {
                continue;
            }
            let slots: Vec<u32> = (path_segments.get(path as usize).iter())
                .map(|&segment| {
                    *of_segment[segment as usize].get_or_insert_with(|| {
                        let costs = segment_costs.get(segment as usize);
                        all.sum(costs.iter().map(|cost| cost + FIRST_COST as u32))
                    })
                })
                .collect();
            // Paths from one origin share beginnings, and those to one destination, ends.
            let (head, tail) = slots.split_at(slots.len() / 2);
            all.of_path[path as usize] =
                [all.sum(head.iter().copied()), all.sum(tail.iter().rev().copied())];
        }
        all.by_depth = (first_slot as u32..all.depths.len() as u32).collect();
        all.by_depth.sort_by_key(|&slot| all.depths[slot as usize]);
        all
    }

    fn sum(&mut self, slots: impl Iterator<Item = u32>) -> u32 {
        let add = |first: u32, second: u32| {
            *self.known.entry([first, second]).or_insert_with(|| {
                self.pairs.push([first, second]);
                self.depths.push(1 + self.depths[first as usize].max(self.depths[second as usize]));
                self.depths.len() as u32 - 1
            })
        };
        slots.reduce(add).unwrap_or(ZERO)
    }

    pub fn prune(&self, paths: &[u32]) -> Pruned<'_> {
        let mut needed = vec![false; self.depths.len()];
        for &slot in paths.iter().flat_map(|&path| &self.of_path[path as usize]) {
            needed[slot as usize] = true;
        }
        for (index, pair) in self.pairs.iter().enumerate().rev() {
            if needed[self.first_slot + index] {
                pair.iter().for_each(|&slot| needed[slot as usize] = true);
            }
        }
        let (mut pairs, mut slots) = (Vec::new(), Vec::from_iter(0..needed.len() as u32));
        for &slot in self.by_depth.iter().filter(|&&slot| needed[slot as usize]) {
            slots[slot as usize] = (self.first_slot + pairs.len()) as u32;
            pairs.push(self.pairs[slot as usize - self.first_slot].map(|own| slots[own as usize]));
        }
        Pruned { pairs, slots, of_path: &self.of_path }
    }
}
