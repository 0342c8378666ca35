//! The additions that sum costs along paths, each made once however many paths share it.
//!
//! A *slot* holds zero, or one cost, or the sum of two earlier slots. A path is the sum of two
//! slots, one for each half of its segments, so that every path takes the same work to look up.

use std::collections::HashMap;

use super::Layout;

const ZERO_SLOT: u32 = 0;
/// The slots of the costs start here, and those of the additions follow them.
pub const FIRST_COST_SLOT: usize = 1;

/// Two slots to add.
pub type Addends = [u32; 2];

/// The additions for the paths of all intervals.
pub struct SumPlan {
    /// The slot of the first addition's result.
    first_sum_slot: usize,
    additions: Vec<Addends>,
    /// For each slot, the longest chain of additions that leads to it.
    depths: Vec<u32>,
    /// The slot of each addition that is already planned.
    sum_slots: HashMap<Addends, u32>,
    /// The additions' slots, shallowest first: neighbours then never wait on each other.
    slots_by_depth: Vec<u32>,
    path_halves: Vec<Addends>,
}

/// The additions that some of the paths need, with their slots numbered afresh.
pub struct PrunedPlan<'a> {
    pub additions: Vec<Addends>,
    /// The new number of each slot of the whole plan.
    new_slots: Vec<u32>,
    path_halves: &'a [Addends],
}

impl PrunedPlan<'_> {
    /// The two slots whose sum is the path's.
    pub fn halves(&self, path: u32) -> Addends {
        self.path_halves[path as usize].map(|slot| self.new_slots[slot as usize])
    }
}

impl SumPlan {
    /// Plans the sums of every path that a row uses.
    pub fn new(layout: &Layout) -> Self {
        let Layout { segment_costs, path_segments, .. } = layout;
        let first_sum_slot = FIRST_COST_SLOT + layout.costs();
        let mut plan = Self {
            first_sum_slot,
            additions: Vec::new(),
            depths: vec![0; first_sum_slot],
            sum_slots: HashMap::new(),
            slots_by_depth: Vec::new(),
            path_halves: vec![[ZERO_SLOT; 2]; path_segments.groups()],
        };
        let mut segment_slots = vec![None; segment_costs.groups()];
        let mut slots = Vec::new();
        for &path in &layout.row_path {
            let is_planned = plan.path_halves[path as usize] != [ZERO_SLOT; 2];
            if is_planned {
                continue;
            }
            slots.clear();
            for &segment in path_segments.get(path as usize) {
                let slot = segment_slots[segment as usize].get_or_insert_with(|| {
                    let costs = segment_costs.get(segment as usize);
                    plan.plan_sum(costs.iter().map(|cost| cost + FIRST_COST_SLOT as u32))
                });
                slots.push(*slot);
            }
            // Paths from one origin share beginnings, and those to one destination share ends.
            let (head, tail) = slots.split_at(slots.len() / 2);
            let head_slot = plan.plan_sum(head.iter().copied());
            let tail_slot = plan.plan_sum(tail.iter().rev().copied());
            plan.path_halves[path as usize] = [head_slot, tail_slot];
        }
        plan.slots_by_depth = (first_sum_slot as u32..plan.depths.len() as u32).collect();
        plan.slots_by_depth.sort_by_key(|&slot| plan.depths[slot as usize]);
        plan
    }

    /// Returns the slot of the sum of `slots`, which are added from left to right.
    fn plan_sum(&mut self, slots: impl Iterator<Item = u32>) -> u32 {
        slots.reduce(|left, right| self.plan_addition(left, right)).unwrap_or(ZERO_SLOT)
    }

    /// Returns the slot of `left + right`, which is new only if no earlier sum needed it.
    fn plan_addition(&mut self, left: u32, right: u32) -> u32 {
        *self.sum_slots.entry([left, right]).or_insert_with(|| {
            let slot = self.depths.len() as u32;
            let depth = 1 + self.depths[left as usize].max(self.depths[right as usize]);
            self.additions.push([left, right]);
            self.depths.push(depth);
            slot
        })
    }

    /// Keeps only the additions that `paths` need.
    pub fn prune(&self, paths: &[u32]) -> PrunedPlan<'_> {
        let is_needed = self.needed_slots(paths);
        let mut additions = Vec::new();
        let mut new_slots = Vec::from_iter(0..is_needed.len() as u32);
        for &slot in self.slots_by_depth.iter().filter(|&&slot| is_needed[slot as usize]) {
            new_slots[slot as usize] = (self.first_sum_slot + additions.len()) as u32;
            let addends = self.additions[slot as usize - self.first_sum_slot];
            additions.push(addends.map(|addend| new_slots[addend as usize]));
        }
        PrunedPlan { additions, new_slots, path_halves: &self.path_halves }
    }

    /// For each slot, whether the sum of one of `paths` depends on it.
    fn needed_slots(&self, paths: &[u32]) -> Vec<bool> {
        let mut is_needed = vec![false; self.depths.len()];
        for &path in paths {
            for slot in self.path_halves[path as usize] {
                is_needed[slot as usize] = true;
            }
        }
        for (index, addends) in self.additions.iter().enumerate().rev() {
            if is_needed[self.first_sum_slot + index] {
                for &slot in addends {
                    is_needed[slot as usize] = true;
                }
            }
        }
        is_needed
    }
}
