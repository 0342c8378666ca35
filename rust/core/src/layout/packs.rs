//! Cells grouped sixteen at a time, so that SIMD lanes run across cells.
//!
//! Most cells hold a handful of trips, too few to vectorise along. A pack's cells have the same
//! number of paths and nearly the same number of distinct times, so little is padding.

use std::cmp::Reverse;
use std::ops::Range;

use super::Layout;
use super::lookup::LaneIndices;
use super::sum_plan::{Addends, PrunedPlan, SumPlan};
use crate::simd::{Dispatch, Isa, LANES, Lanes, Real, Stored, Vector};

/// Up to sixteen cells, one in each lane. Unused lanes repeat the first, with no trips.
pub struct Pack {
    /// The number of paths in each cell.
    pub paths: usize,
    pub origin: LaneIndices,
    /// Its distinct times, among those of all the interval's packs.
    pub times: Range<usize>,
    /// Its position among the interval's packs.
    index: usize,
    /// The number of paths in all earlier packs.
    pub first_path: usize,
}

/// One interval's packs, in rising order of their number of paths, and the arrays that they index.
pub struct PackedInterval {
    pub packs: Vec<Pack>,
    pub max_paths: usize,
    pub costs: usize,
    /// The additions that this interval's paths need.
    pub additions: Vec<Addends>,
    /// For each row: its path among those of all the packs, times `LANES`, plus its lane.
    pub row_places: Vec<u32>,
    /// For each distinct time, the largest count in any lane.
    max_counts: Vec<u32>,
    /// For each distinct time, a travel time in each lane.
    seconds: Stored,
    /// For each distinct time, its trips in each lane. Padding has none.
    time_counts: Stored,
    /// For each pack, all the trips in each lane.
    trips: Stored,
    fixed_attributes: Stored,
    halves: Vec<[LaneIndices; 2]>,
}

impl PackedInterval {
    /// Sorts an interval's cells into packs, stored in the precision of `dispatch`.
    pub fn new(layout: &Layout, plan: &SumPlan, interval: usize, dispatch: Dispatch) -> Self {
        let rows = layout.interval_rows(interval);
        let plan = plan.prune(&layout.row_path[rows.clone()]);
        let mut members: Vec<Member> = layout
            .interval_cells
            .range(interval)
            .map(|cell| Member { cell, times: distinct_times(layout, cell) })
            .collect();
        let path_count = |member: &Member| layout.path_count(member.cell);
        members.sort_by_cached_key(|member| (path_count(member), member.times.len()));

        let mut builder = Builder { row_places: vec![0; rows.len()], ..Default::default() };
        for alike in members.chunk_by(|left, right| path_count(left) == path_count(right)) {
            // The pack that is not full takes the quietest cells, where padding costs least.
            for pack_members in alike.rchunks(LANES).rev() {
                builder.push_pack(layout, pack_members, rows.start, &plan);
            }
        }
        let max_count = |counts: &[f64; LANES]| counts.iter().copied().fold(0.0, f64::max) as u32;
        Self {
            max_paths: builder.packs.last().map_or(0, |pack| pack.paths),
            packs: builder.packs,
            costs: layout.costs(),
            additions: plan.additions,
            row_places: builder.row_places,
            max_counts: builder.time_counts.iter().map(max_count).collect(),
            seconds: dispatch.store(builder.seconds),
            time_counts: dispatch.store(builder.time_counts),
            trips: dispatch.store(builder.trips),
            fixed_attributes: dispatch.store(builder.fixed_attributes),
            halves: builder.halves,
        }
    }

    /// The number of paths in all the packs together.
    pub fn total_paths(&self) -> usize {
        self.halves.len()
    }

    /// The packs whose cells have more than one path.
    pub fn packs_with_choice(&self) -> &[Pack] {
        &self.packs[self.packs.partition_point(|pack| pack.paths == 1)..]
    }

    #[inline(always)]
    pub fn max_counts(&self, pack: &Pack) -> &[u32] {
        &self.max_counts[pack.times.clone()]
    }

    #[inline(always)]
    pub fn seconds<R: Real>(&self, pack: &Pack) -> &[Lanes<R>] {
        &R::view(&self.seconds)[pack.times.clone()]
    }

    #[inline(always)]
    pub fn time_counts<R: Real>(&self, pack: &Pack) -> &[Lanes<R>] {
        &R::view(&self.time_counts)[pack.times.clone()]
    }

    #[inline(always)]
    pub fn trips<I: Isa>(&self, isa: I, pack: &Pack) -> Vector<I> {
        isa.stream(&Real::view(&self.trips)[pack.index])
    }

    /// The pack's attributes that do not depend on costs, as `[path, fixed term]`.
    #[inline(always)]
    pub fn fixed_attributes<R: Real>(&self, pack: &Pack, terms: usize) -> &[Lanes<R>] {
        &R::view(&self.fixed_attributes)[pack.first_path * terms..][..pack.paths * terms]
    }

    /// For each of the pack's paths, the two slots that add up to it in each lane.
    #[inline(always)]
    pub fn halves(&self, pack: &Pack) -> &[[LaneIndices; 2]] {
        &self.halves[pack.first_path..][..pack.paths]
    }
}

#[derive(Clone, Copy)]
struct DistinctTime {
    seconds: f64,
    count: f64,
}

/// A cell on its way into a pack.
struct Member {
    cell: usize,
    times: Vec<DistinctTime>,
}

/// The arrays of a [`PackedInterval`] as they grow, still in double precision.
#[derive(Default)]
struct Builder {
    row_places: Vec<u32>,
    packs: Vec<Pack>,
    seconds: Vec<[f64; LANES]>,
    time_counts: Vec<[f64; LANES]>,
    trips: Vec<[f64; LANES]>,
    fixed_attributes: Vec<[f64; LANES]>,
    halves: Vec<[LaneIndices; 2]>,
}

impl Builder {
    /// Adds a pack of `members`. The interval's rows start at `row_offset`.
    fn push_pack(
        &mut self,
        layout: &Layout,
        members: &[Member],
        row_offset: usize,
        plan: &PrunedPlan,
    ) {
        let cells: [usize; LANES] =
            std::array::from_fn(|lane| members.get(lane).unwrap_or(&members[0]).cell);
        let first_rows = cells.map(|cell| layout.cell_rows.range(cell).start);
        let paths = layout.path_count(cells[0]);
        let times = self.push_times(members);
        self.packs.push(Pack {
            paths,
            origin: cells.map(|cell| layout.cell_origin[cell]),
            times,
            index: self.packs.len(),
            first_path: self.halves.len(),
        });
        for path in 0..paths {
            for (lane, first_row) in first_rows[..members.len()].iter().enumerate() {
                let place = self.halves.len() * LANES + lane;
                self.row_places[first_row + path - row_offset] = place as u32;
            }
            let lane_paths = first_rows.map(|first_row| layout.row_path[first_row + path]);
            self.push_path(layout, lane_paths, plan);
        }
    }

    /// Adds the halves and the fixed attributes of one path in each lane.
    fn push_path(&mut self, layout: &Layout, lane_paths: LaneIndices, plan: &PrunedPlan) {
        let lane_halves = lane_paths.map(|path| plan.halves(path));
        let heads = lane_halves.map(|[head, _]| head);
        let tails = lane_halves.map(|[_, tail]| tail);
        self.halves.push([heads, tails]);
        for term in 0..layout.fixed_terms {
            let attribute =
                |path| layout.fixed_attributes[path as usize * layout.fixed_terms + term];
            self.fixed_attributes.push(lane_paths.map(attribute));
        }
    }

    /// Adds the members' distinct times, padded to the longest list, and returns their range.
    fn push_times(&mut self, members: &[Member]) -> Range<usize> {
        let start = self.seconds.len();
        let end = start + members.iter().map(|member| member.times.len()).max().unwrap_or(0);
        self.seconds.resize(end, [0.0; LANES]);
        self.time_counts.resize(end, [0.0; LANES]);
        let mut trips = [0.0; LANES];
        for (lane, member) in members.iter().enumerate() {
            for (position, time) in (start..).zip(&member.times) {
                self.seconds[position][lane] = time.seconds;
                self.time_counts[position][lane] = time.count;
                trips[lane] += time.count;
            }
        }
        self.trips.push(trips);
        start..end
    }
}

/// A cell's distinct times, commonest first, or two that stand in for them exactly.
fn distinct_times(layout: &Layout, cell: usize) -> Vec<DistinctTime> {
    let mut times = Vec::new();
    for time in layout.cell_times.range(cell) {
        let count = layout.time_counts[time];
        if count > 0 {
            times.push(DistinctTime { seconds: layout.seconds[time], count: count.into() });
        }
    }
    let is_one_gaussian = layout.gaussian && layout.path_count(cell) == 1;
    if is_one_gaussian && times.len() > 2 {
        return two_with_same_moments(&times);
    }
    times.sort_by_key(|time| Reverse(time.count as u32));
    times
}

/// One Gaussian's likelihood depends only on the trips' count, mean and sd. Half of the trips at
/// `mean - sd` and half at `mean + sd` have the same three.
fn two_with_same_moments(times: &[DistinctTime]) -> Vec<DistinctTime> {
    let trips: f64 = times.iter().map(|time| time.count).sum();
    let mean = times.iter().map(|time| time.seconds * time.count).sum::<f64>() / trips;
    let squares: f64 = times.iter().map(|time| (time.seconds - mean).powi(2) * time.count).sum();
    let sd = (squares / trips).sqrt();
    let count = trips / 2.0;
    vec![DistinctTime { seconds: mean - sd, count }, DistinctTime { seconds: mean + sd, count }]
}
