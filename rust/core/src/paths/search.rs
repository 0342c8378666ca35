//! Path enumeration: the cheapest few sequences of legs between every pair of stations.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};

use rayon::prelude::*;

use crate::error::{Result, check_length, ensure};
use crate::layout::ragged::Ragged;

/// Every stretch that can be made without changing: a ride along one pattern, or a walk.
pub struct Legs {
    pub board: Vec<u32>,
    /// The stations after boarding, ending where the leg alights.
    pub stops: Ragged,
    /// The lines that make each leg: several where they are pooled, and none for a walk.
    pub lines: Ragged,
    /// Integers, so that equal paths tie exactly.
    pub cost: Vec<u32>,
}

pub struct Limits {
    pub max_count: usize,
    pub max_transfers: usize,
    pub max_detour: u32,
    pub transfer_penalty: u32,
    /// Paths that take the same lines but change elsewhere are *variants* of the cheapest, if they
    /// cost at most this much more.
    pub variants_within: Option<u32>,
}

/// Paths in order of origin, destination and cost, each followed by its variants.
#[derive(Default)]
pub struct FoundPaths {
    pub lengths: Vec<i64>,
    pub legs: Vec<i64>,
    pub is_variant: Vec<bool>,
}

/// A path from the origin, as its last leg and the label before it.
#[derive(Clone, Copy)]
struct Label {
    cost: u64,
    rides: usize,
    last: Option<(usize, usize)>,
    /// A hash of the stations passed.
    track: u64,
}

fn extend_hash(hash: u64, item: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    (hash, item).hash(&mut hasher);
    hasher.finish()
}

struct Search<'a> {
    legs: &'a Legs,
    limits: &'a Limits,
    departures: Vec<Vec<usize>>,
    max_rides: usize,
}

impl Search<'_> {
    /// Settles labels cheapest first. Returns them, with those that end at each station.
    fn settle(&self, origin: usize) -> (Vec<Label>, Vec<Vec<usize>>) {
        let (stations, detour) = (self.departures.len(), u64::from(self.limits.max_detour));
        // Bounds the work when the detour limit is loose.
        let label_cap = self.limits.max_count.saturating_mul(8).max(64);
        // The cheapest way to each station in at most so many rides.
        let mut best = vec![vec![u64::MAX / 2; self.max_rides + 1]; stations];
        let mut settled_count = vec![vec![0; self.max_rides + 1]; stations];
        let mut on_track: HashMap<u64, usize> = HashMap::new();
        let mut arrivals = vec![Vec::new(); stations];
        let mut visited_by = vec![usize::MAX; stations];
        let mut labels = Vec::new();
        // Ties go to fewer rides, then to the later change.
        let mut queue = BinaryHeap::from([Reverse((0, 0, Reverse(None)))]);

        while let Some(Reverse((cost, rides, Reverse(last)))) = queue.pop() {
            let station = last.map_or(origin, |(_, leg)| self.alight(leg));
            if cost > best[station][rides] + detour || settled_count[station][rides] >= label_cap {
                continue;
            }
            let track = last.map_or(0, |(before, leg)| self.track(&labels[before], leg));
            // Changing trains to follow the very same stations is no alternative.
            let fewest_rides = on_track.entry(track).or_insert(rides);
            if *fewest_rides < rides {
                continue;
            }
            *fewest_rides = rides;
            settled_count[station][rides] += 1;
            let index = labels.len();
            labels.push(Label { cost, rides, last, track });
            arrivals[station].push(index);

            visited_by[origin] = index;
            for leg in legs_backwards(&labels, index) {
                self.legs.stops.get(leg).iter().for_each(|&stop| visited_by[stop as usize] = index);
            }
            for &leg in &self.departures[station] {
                let Some((cost, rides)) = self.extended(&labels[index], leg) else { continue };
                let best = &mut best[self.alight(leg)][rides..];
                let revisits = |&stop: &u32| visited_by[stop as usize] == index;
                if cost <= best[0] + detour && !self.legs.stops.get(leg).iter().any(revisits) {
                    best.iter_mut().for_each(|best| *best = cost.min(*best));
                    queue.push(Reverse((cost, rides, Reverse(Some((index, leg))))));
                }
            }
        }
        (labels, arrivals)
    }

    fn alight(&self, leg: usize) -> usize {
        let stops = self.legs.stops.get(leg);
        stops[stops.len() - 1] as usize
    }

    fn is_walk(&self, leg: usize) -> bool {
        self.legs.lines.get(leg).is_empty()
    }

    fn track(&self, before: &Label, leg: usize) -> u64 {
        let stops = self.legs.stops.get(leg).iter();
        stops.fold(before.track, |track, stop| extend_hash(track, (stop, self.is_walk(leg))))
    }

    /// Whether two paths take the same lines, and differ only because they change elsewhere.
    fn differ_in_changes(&self, first: &[usize], second: &[usize]) -> bool {
        let ends = |leg: usize| (self.legs.board[leg], self.alight(leg));
        let alike = |(&a, &b): (&usize, &usize)| {
            let (lines, others) = (self.legs.lines.get(a), self.legs.lines.get(b));
            a == b || ends(a) != ends(b) && lines.iter().any(|line| others.contains(line))
        };
        first.len() == second.len() && first.iter().zip(second).all(alike)
    }

    /// Cost and rides after one more leg, if the limit on transfers allows it.
    fn extended(&self, label: &Label, leg: usize) -> Option<(u64, usize)> {
        let is_ride = !self.is_walk(leg);
        let penalty = if is_ride && label.rides > 0 { self.limits.transfer_penalty } else { 0 };
        let cost = label.cost + u64::from(self.legs.cost[leg]) + u64::from(penalty);
        let rides = label.rides + usize::from(is_ride);
        (rides <= self.max_rides).then_some((cost, rides))
    }

    fn paths_from(&self, origin: usize) -> FoundPaths {
        let (labels, arrivals) = self.settle(origin);
        let mut found = FoundPaths::default();
        for (_, arrivals) in arrivals.iter().enumerate().filter(|&(station, _)| station != origin) {
            // Each path's cost, then its legs and those of its variants.
            let mut paths: Vec<(u64, Vec<Vec<usize>>)> = Vec::new();
            for &index in arrivals {
                let cost = labels[index].cost;
                if cost - labels[arrivals[0]].cost > u64::from(self.limits.max_detour) {
                    break;
                }
                let mut legs: Vec<_> = legs_backwards(&labels, index).collect();
                legs.reverse();
                let owner = paths.iter().position(|(own_cost, routes)| {
                    self.limits.variants_within.is_some_and(|most| cost - own_cost <= most.into())
                        && self.differ_in_changes(&routes[0], &legs)
                });
                match owner {
                    Some(owner) => paths[owner].1.push(legs),
                    None if paths.len() < self.limits.max_count => paths.push((cost, vec![legs])),
                    None => {}
                }
            }
            for (rank, legs) in paths.iter().flat_map(|(_, routes)| routes.iter().enumerate()) {
                found.legs.extend(legs.iter().map(|&leg| leg as i64));
                found.lengths.push(legs.len() as i64);
                found.is_variant.push(rank > 0);
            }
        }
        found
    }
}

fn legs_backwards(labels: &[Label], index: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(labels[index].last, |&(before, _)| labels[before].last)
        .map(|(_, leg)| leg)
}

pub fn find_paths(legs: &Legs, limits: &Limits) -> Result<FoundPaths> {
    let (count, stations) = (legs.stops.groups(), legs.stops.bound());
    check_length("board", legs.board.len(), count)?;
    check_length("lines", legs.lines.groups(), count)?;
    check_length("cost", legs.cost.len(), count)?;
    let mut departures = vec![Vec::new(); stations];
    for (leg, &board) in legs.board.iter().enumerate() {
        ensure!((board as usize) < stations, "leg {leg} boards at an unknown station");
        ensure!(!legs.stops.get(leg).is_empty(), "leg {leg} goes nowhere");
        departures[board as usize].push(leg);
    }
    let search =
        Search { legs, limits, departures, max_rides: limits.max_transfers.min(stations) + 1 };
    let by_origin: Vec<_> =
        (0..stations).into_par_iter().map(|origin| search.paths_from(origin)).collect();
    let mut found = FoundPaths::default();
    for part in by_origin {
        found.lengths.extend(part.lengths);
        found.legs.extend(part.legs);
        found.is_variant.extend(part.is_variant);
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_along_the_same_track_is_no_alternative() {
        // One line, 0 -> 1 -> 2: legs 0-1, 1-2 and the through ride.
        let stops = Ragged::new("stops", &[0, 1, 2, 4], &[1, 2, 1, 2], 3).unwrap();
        let lines = Ragged::new("lines", &[0, 1, 2, 3], &[1; 3], 2).unwrap();
        let legs = Legs { board: vec![0, 1, 0], stops, lines, cost: vec![60, 60, 120] };
        let limits = Limits {
            max_count: 5,
            max_transfers: 2,
            max_detour: 1000,
            transfer_penalty: 0,
            variants_within: None,
        };
        let found = find_paths(&legs, &limits).unwrap();
        assert_eq!((found.lengths, found.legs), (vec![1, 1, 1], vec![0, 2, 1]));
    }
}
