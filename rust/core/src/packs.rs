//! Cells grouped four at a time, so that SIMD lanes run across cells.
//!
//! Most cells hold a handful of trips, too few to vectorise along. A pack's cells have the same
//! number of paths and nearly the same number of terms, so little is padding.

use std::ops::Range;

use crate::cells::Layout;
use crate::prefixes::{Node, Prefixes};
use crate::simd::{Isa, LANES, Quad, Vector};

/// One travel time in each lane. Padding has weight 0.
#[derive(Clone, Copy)]
pub struct Term {
    pub seconds: Quad,
    pub weight: Quad,
}

pub struct Pack {
    pub paths: usize,
    /// Lanes in use. The others repeat the first with no trips.
    pub filled: usize,
    /// Counted from the start of the interval.
    pub first_row: [u32; LANES],
    pub origin: [u32; LANES],
    pub trips: Quad,
    pub terms: Range<usize>,
    first_route: usize,
}

/// One interval's packs. A *slot* holds the sum over one node of its tree.
pub struct Interval {
    pub packs: Vec<Pack>,
    pub terms: Vec<Term>,
    pub most_paths: usize,
    /// The slots from `LANES` on. Each lane pads with its own slot before those, always zero.
    pub nodes: Vec<Node>,
    fixed_attributes: Vec<Quad>,
    route_starts: Vec<u32>,
    route_slots: Vec<[u32; LANES]>,
}

impl Interval {
    pub fn new(layout: &Layout, prefixes: &Prefixes, interval: usize) -> Self {
        let rows = layout.interval_rows(interval);
        let used = layout.row_path[rows.clone()]
            .iter()
            .flat_map(|&path| layout.path_segments.get(path as usize));
        let (nodes, slot_of) = prefixes.prune(used.copied(), LANES);
        let mut packed = Self {
            packs: Vec::new(),
            terms: Vec::new(),
            most_paths: 0,
            nodes,
            fixed_attributes: Vec::new(),
            route_starts: vec![0],
            route_slots: Vec::new(),
        };
        let paths = |cell| layout.cell_rows.range(cell).len();
        let mut cells: Vec<_> = layout
            .interval_cells
            .range(interval)
            .map(|cell| (cell, terms_of(layout, cell)))
            .collect();
        cells.sort_by_key(|(cell, terms)| (paths(*cell), terms.len()));
        for alike in cells.chunk_by(|a, b| paths(a.0) == paths(b.0)) {
            for members in alike.chunks(LANES) {
                packed.push(layout, members, rows.start, &slot_of);
            }
        }
        packed
    }

    fn push(
        &mut self,
        layout: &Layout,
        members: &[(usize, Vec<(f64, f64)>)],
        row_offset: usize,
        slot_of: &[u32],
    ) {
        let cells: [usize; LANES] =
            std::array::from_fn(|lane| members.get(lane).unwrap_or(&members[0]).0);
        let first_rows = cells.map(|cell| layout.cell_rows.range(cell).start);
        let paths = layout.cell_rows.range(cells[0]).len();

        let first_term = self.terms.len();
        let length = members.iter().map(|(_, terms)| terms.len()).max().unwrap_or(0);
        self.terms
            .resize(first_term + length, Term { seconds: [0.0; LANES], weight: [0.0; LANES] });
        let mut trips = [0.0; LANES];
        for (lane, (_, terms)) in members.iter().enumerate() {
            for (term, &(seconds, weight)) in self.terms[first_term..].iter_mut().zip(terms) {
                (term.seconds[lane], term.weight[lane]) = (seconds, weight);
                trips[lane] += weight;
            }
        }

        let first_route = self.route_starts.len() - 1;
        for path in 0..paths {
            let routes = first_rows
                .map(|row| layout.path_segments.get(layout.row_path[row + path] as usize));
            for position in 0..routes.iter().map(|route| route.len()).max().unwrap_or(0) {
                self.route_slots.push(std::array::from_fn(|lane| {
                    let padding = lane as u32;
                    routes[lane].get(position).map_or(padding, |&segment| slot_of[segment as usize])
                }));
            }
            self.fixed_attributes.extend((0..layout.fixed_terms).map(|term| {
                let of_path =
                    |path: u32| layout.fixed_attributes[path as usize * layout.fixed_terms + term];
                first_rows.map(|row| of_path(layout.row_path[row + path]))
            }));
            self.route_starts.push(self.route_slots.len() as u32);
        }

        self.most_paths = self.most_paths.max(paths);
        self.packs.push(Pack {
            paths,
            filled: members.len(),
            first_row: first_rows.map(|row| (row - row_offset) as u32),
            origin: cells.map(|cell| layout.cell_origin[cell]),
            trips,
            terms: first_term..self.terms.len(),
            first_route,
        });
    }

    pub fn slots(&self) -> usize {
        LANES + self.nodes.len()
    }

    #[inline(always)]
    pub fn fixed_attributes(&self, pack: &Pack, path: usize, terms: usize) -> &[Quad] {
        &self.fixed_attributes[(pack.first_route + path) * terms..][..terms]
    }

    /// The slots that make up one path of each lane's cell.
    #[inline(always)]
    pub fn route(&self, pack: &Pack, path: usize) -> &[[u32; LANES]] {
        let route = pack.first_route + path;
        &self.route_slots[self.route_starts[route] as usize..self.route_starts[route + 1] as usize]
    }
}

impl Pack {
    /// Reads a value for each lane's origin from an array of `width` values per station.
    #[inline(always)]
    pub fn at_origins<I: Isa>(
        &self,
        isa: I,
        values: &[f64],
        width: usize,
        column: usize,
    ) -> Vector<I> {
        let mut lanes = [0.0; LANES];
        for (lane, &origin) in lanes.iter_mut().zip(&self.origin) {
            *lane = values[origin as usize * width + column];
        }
        isa.load(lanes)
    }

    #[inline(always)]
    pub fn add_at_origins(&self, lanes: Quad, values: &mut [f64], width: usize, column: usize) {
        for (lane, &origin) in lanes.iter().zip(&self.origin) {
            values[origin as usize * width + column] += lane;
        }
    }
}

/// A cell's (seconds, weight) terms. With one Gaussian only count, mean and spread matter, and two
/// terms carry those exactly.
fn terms_of(layout: &Layout, cell: usize) -> Vec<(f64, f64)> {
    let terms: Vec<_> = (layout.cell_terms.range(cell))
        .filter(|&term| layout.weights[term] > 0)
        .map(|term| (layout.seconds[term], f64::from(layout.weights[term])))
        .collect();
    if !layout.gaussian || layout.cell_rows.range(cell).len() > 1 || terms.len() <= 2 {
        return terms;
    }
    let trips: f64 = terms.iter().map(|(_, weight)| weight).sum();
    let mean = terms.iter().map(|(seconds, weight)| seconds * weight).sum::<f64>() / trips;
    let squares: f64 =
        terms.iter().map(|(seconds, weight)| (seconds - mean).powi(2) * weight).sum();
    let spread = (squares / trips).sqrt();
    vec![(mean - spread, trips / 2.0), (mean + spread, trips / 2.0)]
}
