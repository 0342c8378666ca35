//! Cells grouped sixteen at a time, so that SIMD lanes run across cells.
//!
//! Most cells hold a handful of trips, too few to vectorise along. A pack's cells have the same
//! number of paths and nearly the same number of terms, so little is padding.

use std::cmp::Reverse;
use std::ops::Range;

use crate::layout::lookup::Places;
use crate::layout::sum_plan::{Additions, Pair, Pruned};
use crate::likelihood::routines::Layout;
use crate::simd::{Dispatch, Isa, LANES, Lanes, Real, Stored, Vector};

pub struct Pack {
    pub paths: usize,
    /// Lanes that are not in use repeat the first, with no trips.
    pub origin: Places,
    pub terms: Range<usize>,
    number: usize,
    /// Counting the paths of all earlier packs.
    pub first_path: usize,
}

/// One interval's packs.
pub struct Interval {
    pub packs: Vec<Pack>,
    pub most_paths: usize,
    pub costs: usize,
    pub additions: Vec<Pair>,
    /// For each row: its path among those of all the packs, times `LANES`, plus its lane.
    pub row_places: Vec<u32>,
    /// For each term, the largest weight in any lane.
    heaviest: Vec<u32>,
    /// A travel time for each lane. Padding has weight 0.
    seconds: Stored,
    weights: Stored,
    trips: Stored,
    fixed_attributes: Stored,
    halves: Vec<[Places; 2]>,
}

/// A cell, with its (seconds, weight) terms.
type Member = (usize, Vec<(f64, f64)>);

#[derive(Default)]
struct Builder {
    row_places: Vec<u32>,
    packs: Vec<Pack>,
    seconds: Vec<[f64; LANES]>,
    weights: Vec<[f64; LANES]>,
    trips: Vec<[f64; LANES]>,
    fixed_attributes: Vec<[f64; LANES]>,
    halves: Vec<[Places; 2]>,
}

impl Builder {
    fn push(&mut self, layout: &Layout, members: &[Member], row_offset: usize, slots: &Pruned) {
        let cells: [usize; LANES] =
            std::array::from_fn(|lane| members.get(lane).unwrap_or(&members[0]).0);
        let first_rows = cells.map(|cell| layout.cell_rows.range(cell).start);
        let paths = layout.cell_rows.range(cells[0]).len();
        let terms = self.push_terms(members);
        self.packs.push(Pack {
            paths,
            origin: cells.map(|cell| layout.cell_origin[cell]),
            terms,
            number: self.packs.len(),
            first_path: self.halves.len(),
        });
        for path in 0..paths {
            for (lane, row) in first_rows[..members.len()].iter().enumerate() {
                self.row_places[row + path - row_offset] =
                    (self.halves.len() * LANES + lane) as u32;
            }
            let of_lane = first_rows.map(|row| layout.row_path[row + path]);
            let halves = of_lane.map(|path| slots.halves(path));
            self.halves.push([0, 1].map(|half| halves.map(|pair| pair[half])));
            self.fixed_attributes.extend((0..layout.fixed_terms).map(|term| {
                of_lane
                    .map(|path| layout.fixed_attributes[path as usize * layout.fixed_terms + term])
            }));
        }
    }

    fn push_terms(&mut self, members: &[Member]) -> Range<usize> {
        let first = self.seconds.len();
        let end = first + members.iter().map(|(_, terms)| terms.len()).max().unwrap_or(0);
        self.seconds.resize(end, [0.0; LANES]);
        self.weights.resize(end, [0.0; LANES]);
        let mut trips = [0.0; LANES];
        for (lane, (_, terms)) in members.iter().enumerate() {
            for (term, &(seconds, weight)) in (first..).zip(terms) {
                (self.seconds[term][lane], self.weights[term][lane]) = (seconds, weight);
                trips[lane] += weight;
            }
        }
        self.trips.push(trips);
        first..end
    }
}

impl Interval {
    pub fn new(
        layout: &Layout,
        additions: &Additions,
        interval: usize,
        dispatch: Dispatch,
    ) -> Self {
        let rows = layout.interval_rows(interval);
        let slots = additions.prune(&layout.row_path[rows.clone()]);
        let paths = |cell| layout.cell_rows.range(cell).len();
        let mut cells: Vec<Member> = layout
            .interval_cells
            .range(interval)
            .map(|cell| (cell, terms_of(layout, cell)))
            .collect();
        cells.sort_by_cached_key(|(cell, terms)| (paths(*cell), terms.len()));
        let mut built = Builder { row_places: vec![0; rows.len()], ..Default::default() };
        for alike in cells.chunk_by(|a, b| paths(a.0) == paths(b.0)) {
            // The part-filled pack takes the quietest cells, where padding costs least.
            for members in alike.rchunks(LANES).rev() {
                built.push(layout, members, rows.start, &slots);
            }
        }
        Self {
            most_paths: built.packs.last().map_or(0, |pack| pack.paths),
            packs: built.packs,
            costs: layout.segment_costs.bound(),
            additions: slots.pairs,
            row_places: built.row_places,
            heaviest: built
                .weights
                .iter()
                .map(|own| own.iter().copied().fold(0.0, f64::max) as u32)
                .collect(),
            seconds: dispatch.store(built.seconds),
            weights: dispatch.store(built.weights),
            trips: dispatch.store(built.trips),
            fixed_attributes: dispatch.store(built.fixed_attributes),
            halves: built.halves,
        }
    }

    /// Of all the packs together.
    pub fn paths(&self) -> usize {
        self.halves.len()
    }

    #[inline(always)]
    pub fn heaviest(&self, pack: &Pack) -> &[u32] {
        &self.heaviest[pack.terms.clone()]
    }

    /// The packs whose cells have more than one path.
    pub fn with_choice(&self) -> &[Pack] {
        &self.packs[self.packs.partition_point(|pack| pack.paths == 1)..]
    }

    #[inline(always)]
    pub fn seconds<R: Real>(&self, pack: &Pack) -> &[Lanes<R>] {
        &R::view(&self.seconds)[pack.terms.clone()]
    }

    #[inline(always)]
    pub fn weights<R: Real>(&self, pack: &Pack) -> &[Lanes<R>] {
        &R::view(&self.weights)[pack.terms.clone()]
    }

    #[inline(always)]
    pub fn trips<I: Isa>(&self, isa: I, pack: &Pack) -> Vector<I> {
        isa.stream(&Real::view(&self.trips)[pack.number])
    }

    /// `[path, term]`
    #[inline(always)]
    pub fn fixed_attributes<R: Real>(&self, pack: &Pack, terms: usize) -> &[Lanes<R>] {
        &R::view(&self.fixed_attributes)[pack.first_path * terms..][..pack.paths * terms]
    }

    /// For each path, the two slots that each lane's is the sum of.
    #[inline(always)]
    pub fn halves(&self, pack: &Pack) -> &[[Places; 2]] {
        &self.halves[pack.first_path..][..pack.paths]
    }
}

/// A cell's terms, heaviest first. With one Gaussian only count, mean and spread matter, and two
/// terms carry those exactly.
fn terms_of(layout: &Layout, cell: usize) -> Vec<(f64, f64)> {
    let mut terms: Vec<_> = (layout.cell_terms.range(cell))
        .filter(|&term| layout.weights[term] > 0)
        .map(|term| (layout.seconds[term], f64::from(layout.weights[term])))
        .collect();
    if !layout.gaussian || layout.cell_rows.range(cell).len() > 1 || terms.len() <= 2 {
        terms.sort_by_key(|&(_, weight)| Reverse(weight as u32));
        return terms;
    }
    let trips: f64 = terms.iter().map(|(_, weight)| weight).sum();
    let mean = terms.iter().map(|(seconds, weight)| seconds * weight).sum::<f64>() / trips;
    let squares: f64 =
        terms.iter().map(|(seconds, weight)| (seconds - mean).powi(2) * weight).sum();
    let spread = (squares / trips).sqrt();
    vec![(mean - spread, trips / 2.0), (mean + spread, trips / 2.0)]
}
