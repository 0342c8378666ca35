//! Segments as a tree of shared beginnings, so that each sum over costs takes one addition.

use std::collections::HashMap;

use crate::ragged::Ragged;

/// The empty beginning. Its sum is always zero.
const ROOT: u32 = 0;

/// A beginning: a shorter one, then one more cost.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node {
    pub parent: u32,
    pub cost: u32,
}

pub struct Prefixes {
    nodes: Vec<Node>,
    /// Every node but the root, shallowest first: neighbours then never wait on each other.
    by_depth: Vec<u32>,
    of_segment: Vec<u32>,
}

impl Prefixes {
    pub fn new(segment_costs: &Ragged) -> Self {
        let (mut nodes, mut depths) = (vec![Node { parent: ROOT, cost: 0 }], vec![0]);
        let mut known = HashMap::new();
        let mut extend = |parent: u32, &cost: &u32| {
            *known.entry(Node { parent, cost }).or_insert_with_key(|&node| {
                nodes.push(node);
                depths.push(depths[parent as usize] + 1);
                nodes.len() as u32 - 1
            })
        };
        let of_segment = (0..segment_costs.groups())
            .map(|segment| segment_costs.get(segment).iter().fold(ROOT, &mut extend))
            .collect();
        let mut by_depth: Vec<u32> = (1..nodes.len() as u32).collect();
        by_depth.sort_by_key(|&node| depths[node as usize]);
        Self { nodes, by_depth, of_segment }
    }

    /// The part of the tree that `segments` need, numbered from `first_slot`, and the slot of each
    /// of those segments. Slot 0 stands for the root.
    pub fn prune(
        &self,
        segments: impl Iterator<Item = u32>,
        first_slot: usize,
    ) -> (Vec<Node>, Vec<u32>) {
        let mut needed = vec![false; self.nodes.len()];
        for segment in segments {
            let mut node = self.of_segment[segment as usize] as usize;
            while !std::mem::replace(&mut needed[node], true) {
                node = self.nodes[node].parent as usize;
            }
        }
        let (mut kept, mut slots) = (Vec::new(), vec![ROOT; self.nodes.len()]);
        for &index in self.by_depth.iter().filter(|&&index| needed[index as usize]) {
            let node = self.nodes[index as usize];
            slots[index as usize] = (first_slot + kept.len()) as u32;
            kept.push(Node { parent: slots[node.parent as usize], ..node });
        }
        (kept, self.of_segment.iter().map(|&node| slots[node as usize]).collect())
    }
}
