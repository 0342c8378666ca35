//! Path enumeration: the cheapest few sequences of legs between every pair of stations.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};

use rayon::prelude::*;

use crate::error::{Result, check_length, ensure};
use crate::ragged::Ragged;

const WALK: u32 = 0;

/// Every stretch that can be made without changing: a ride along one pattern, or a walk.
pub struct Legs {
    pub board: Vec<u32>,
    /// The stations after boarding, ending where the leg alights.
    pub stops: Ragged,
    /// The line that reaches each of those stops; 0 is a walk. Lines that share track may share a
    /// number there.
    pub lines: Ragged,
    /// Integers, so that equal paths tie exactly.
    pub cost: Vec<u32>,
}

pub struct Limits {
    pub max_count: usize,
    pub max_transfers: usize,
    pub max_detour: u32,
    pub transfer_penalty: u32,
    /// Keep one of the paths that differ only in where along shared track they change.
    pub merge_change_points: bool,
}

/// Paths in order of origin, destination and cost.
#[derive(Default)]
pub struct FoundPaths {
    pub lengths: Vec<i64>,
    pub legs: Vec<i64>,
}

/// A path from the origin, as its last leg and the label before it.
#[derive(Clone, Copy)]
struct Label {
    cost: u64,
    rides: usize,
    station: usize,
    last: Option<(usize, usize)>,
    /// Hashes of the stations passed and of the lines taken.
    track: u64,
    lines: u64,
    last_line: u32,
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
        let mut on_track: HashMap<u64, Vec<(usize, u64)>> = HashMap::new();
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
            let (track, lines, last_line) =
                last.map_or((0, 0, WALK), |(before, leg)| self.hashes(&labels[before], leg));
            // Changing trains to follow the very same stations is no alternative.
            let rivals = on_track.entry(track).or_default();
            let merged = |rival_lines| self.limits.merge_change_points && rival_lines == lines;
            if rivals
                .iter()
                .any(|&(rival_rides, rival_lines)| rival_rides < rides || merged(rival_lines))
            {
                continue;
            }
            rivals.push((rides, lines));
            settled_count[station][rides] += 1;
            let index = labels.len();
            labels.push(Label { cost, rides, station, last, track, lines, last_line });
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

    fn hashes(&self, before: &Label, leg: usize) -> (u64, u64, u32) {
        let (mut track, mut lines, mut last_line) = (before.track, before.lines, before.last_line);
        for (&stop, &line) in self.legs.stops.get(leg).iter().zip(self.legs.lines.get(leg)) {
            track = extend_hash(track, (stop, line == WALK));
            if line != last_line {
                (lines, last_line) = (extend_hash(lines, line), line);
            }
        }
        (track, lines, last_line)
    }

    /// Cost and rides after one more leg, if the limit on transfers allows it.
    fn extended(&self, label: &Label, leg: usize) -> Option<(u64, usize)> {
        let is_ride = self.legs.lines.get(leg)[0] != WALK;
        let penalty = if is_ride && label.rides > 0 { self.limits.transfer_penalty } else { 0 };
        let cost = label.cost + u64::from(self.legs.cost[leg]) + u64::from(penalty);
        let rides = label.rides + usize::from(is_ride);
        (rides <= self.max_rides).then_some((cost, rides))
    }

    fn paths_from(&self, origin: usize) -> FoundPaths {
        let (labels, arrivals) = self.settle(origin);
        let mut found = FoundPaths::default();
        for arrivals in &arrivals {
            for &index in arrivals.iter().take(self.limits.max_count) {
                let extra = labels[index].cost - labels[arrivals[0]].cost;
                if labels[index].station != origin && extra <= u64::from(self.limits.max_detour) {
                    let start = found.legs.len();
                    found.legs.extend(legs_backwards(&labels, index).map(|leg| leg as i64));
                    found.legs[start..].reverse();
                    found.lengths.push((found.legs.len() - start) as i64);
                }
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
        check_length("a leg's lines", legs.lines.get(leg).len(), legs.stops.get(leg).len())?;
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
        let lines = Ragged::new("lines", &[0, 1, 2, 4], &[1; 4], 2).unwrap();
        let legs = Legs { board: vec![0, 1, 0], stops, lines, cost: vec![60, 60, 120] };
        let limits = Limits {
            max_count: 5,
            max_transfers: 2,
            max_detour: 1000,
            transfer_penalty: 0,
            merge_change_points: false,
        };
        let found = find_paths(&legs, &limits).unwrap();
        assert_eq!((found.lengths, found.legs), (vec![1, 1, 1], vec![0, 2, 1]));
    }
}
