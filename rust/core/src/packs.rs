//! Cells grouped eight at a time, so that SIMD lanes run across cells.
//!
//! Most cells hold a handful of trips, too few to vectorise along. A pack's cells have the same
//! number of paths and nearly the same number of terms, so little is padding.

use std::cmp::Reverse;
use std::ops::Range;

use crate::cells::Layout;
use crate::prefixes::{Node, Prefixes};
use crate::simd::{Dispatch, Isa, LANES, Lanes, Real, Stored, Vector};

pub struct Pack {
    pub paths: usize,
    /// Lanes in use. The others repeat the first with no trips.
    pub filled: usize,
    /// Counted from the start of the interval.
    pub first_row: [u32; LANES],
    pub origin: [u32; LANES],
    pub terms: Range<usize>,
    number: usize,
    /// The first of a route that all its paths share, then one for each path.
    first_route: usize,
}

/// One interval's packs. A *slot* holds the sum over one node of its tree.
pub struct Interval {
    pub packs: Vec<Pack>,
    pub most_paths: usize,
    /// The slots from `LANES` on. Each lane pads with its own slot before those, always zero.
    pub nodes: Vec<Node>,
    /// A travel time for each lane. Padding has weight 0.
    seconds: Stored,
    weights: Stored,
    trips: Stored,
    fixed_attributes: Stored,
    route_starts: Vec<u32>,
    route_slots: Vec<[u32; LANES]>,
}

/// A cell, with its (seconds, weight) terms.
type Member = (usize, Vec<(f64, f64)>);

#[derive(Default)]
struct Builder {
    packs: Vec<Pack>,
    seconds: Vec<[f64; LANES]>,
    weights: Vec<[f64; LANES]>,
    trips: Vec<[f64; LANES]>,
    fixed_attributes: Vec<[f64; LANES]>,
    route_starts: Vec<u32>,
    route_slots: Vec<[u32; LANES]>,
}

impl Builder {
    fn push(&mut self, layout: &Layout, members: &[Member], row_offset: usize, slot_of: &[u32]) {
        let cells: [usize; LANES] =
            std::array::from_fn(|lane| members.get(lane).unwrap_or(&members[0]).0);
        let first_rows = cells.map(|cell| layout.cell_rows.range(cell).start);
        let paths = layout.cell_rows.range(cells[0]).len();
        let terms = self.push_terms(members);
        self.packs.push(Pack {
            paths,
            filled: members.len(),
            first_row: first_rows.map(|row| (row - row_offset) as u32),
            origin: cells.map(|cell| layout.cell_origin[cell]),
            terms,
            number: self.packs.len(),
            first_route: self.route_starts.len(),
        });

        // Every path of a cell ends with the same egress, which then needs summing only once.
        let routes = |path| first_rows.map(|row| layout.segments_of(row + path));
        let ends = routes(0).map(|route| route.last());
        let share_ends = (0..paths).all(|path| routes(path).map(|route| route.last()) == ends);
        let own = |route: &[u32]| route.len().saturating_sub(usize::from(share_ends));
        self.push_route(routes(0).map(|route| &route[own(route)..]), slot_of);
        for path in 0..paths {
            self.push_route(routes(path).map(|route| &route[..own(route)]), slot_of);
            self.fixed_attributes.extend((0..layout.fixed_terms).map(|term| {
                let of_path =
                    |path: u32| layout.fixed_attributes[path as usize * layout.fixed_terms + term];
                first_rows.map(|row| of_path(layout.row_path[row + path]))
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

    fn push_route(&mut self, routes: [&[u32]; LANES], slot_of: &[u32]) {
        self.route_starts.push(self.route_slots.len() as u32);
        for position in 0..routes.iter().map(|route| route.len()).max().unwrap_or(0) {
            self.route_slots.push(std::array::from_fn(|lane| {
                routes[lane].get(position).map_or(lane as u32, |&at| slot_of[at as usize])
            }));
        }
    }
}

impl Interval {
    pub fn new(layout: &Layout, prefixes: &Prefixes, interval: usize, dispatch: Dispatch) -> Self {
        let rows = layout.interval_rows(interval);
        let used = rows.clone().flat_map(|row| layout.segments_of(row));
        let (nodes, slot_of) = prefixes.prune(used.copied(), LANES);
        let paths = |cell| layout.cell_rows.range(cell).len();
        let mut cells: Vec<Member> = layout
            .interval_cells
            .range(interval)
            .map(|cell| (cell, terms_of(layout, cell)))
            .collect();
        cells.sort_by_cached_key(|(cell, terms)| {
            let legs = layout.cell_rows.range(*cell).map(|row| layout.segments_of(row).len());
            (paths(*cell), terms.len(), legs.collect::<Vec<_>>())
        });
        let mut built = Builder::default();
        for alike in cells.chunk_by(|a, b| paths(a.0) == paths(b.0)) {
            for members in alike.chunks(LANES) {
                built.push(layout, members, rows.start, &slot_of);
            }
        }
        built.route_starts.push(built.route_slots.len() as u32);
        Self {
            most_paths: built.packs.last().map_or(0, |pack| pack.paths),
            packs: built.packs,
            nodes,
            seconds: dispatch.store(built.seconds),
            weights: dispatch.store(built.weights),
            trips: dispatch.store(built.trips),
            fixed_attributes: dispatch.store(built.fixed_attributes),
            route_starts: built.route_starts,
            route_slots: built.route_slots,
        }
    }

    pub fn slots(&self) -> usize {
        LANES + self.nodes.len()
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
        isa.load(&Real::view(&self.trips)[pack.number])
    }

    /// `[path, term]`
    #[inline(always)]
    pub fn fixed_attributes<R: Real>(&self, pack: &Pack, terms: usize) -> &[Lanes<R>] {
        &R::view(&self.fixed_attributes)[(pack.first_route - pack.number) * terms..]
            [..pack.paths * terms]
    }

    /// For route 0, the slots that all of each lane's paths share. For route 1, the first path's
    /// own, and so on.
    #[inline(always)]
    pub fn route(&self, pack: &Pack, route: usize) -> &[[u32; LANES]] {
        let route = pack.first_route + route;
        &self.route_slots[self.route_starts[route] as usize..self.route_starts[route + 1] as usize]
    }
}

impl Pack {
    /// Sets one path's value for each cell, in an array of `width` values per row.
    #[inline(always)]
    pub fn write<I: Isa>(&self, values: Vector<I>, path: usize, rows: &mut [f64], width: usize) {
        for (lane, &row) in self.first_row[..self.filled].iter().enumerate() {
            rows[(row as usize + path) * width] = values.lane(lane);
        }
    }

    /// One path's value for each cell, and 0 in the lanes not in use.
    #[inline(always)]
    pub fn read<I: Isa>(&self, isa: I, path: usize, rows: &[f64], width: usize) -> Vector<I> {
        let mut lanes = [Real::ZERO; LANES];
        for (lane, &row) in lanes.iter_mut().zip(&self.first_row[..self.filled]) {
            *lane = Real::of(rows[(row as usize + path) * width]);
        }
        isa.vector(lanes)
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
