//! Trips on rows, added to the items (such as legs or transfers) that each row's route uses.

use crate::error::{Result, check_length, ensure};
use crate::layout::ragged::Ragged;
use crate::threads::Workers;

pub struct Tally {
    route_items: Ragged,
    rows: usize,
    /// Each interval's rows, with their routes.
    members: Vec<Vec<[u32; 2]>>,
    workers: Workers,
}

impl Tally {
    pub fn new(
        route_items: Ragged,
        [row_route, row_interval]: [&[u32]; 2],
        intervals: usize,
        threads: usize,
    ) -> Result<Self> {
        check_length("row_interval", row_interval.len(), row_route.len())?;
        let mut members = vec![Vec::new(); intervals];
        for (row, (&route, &interval)) in (0..).zip(row_route.iter().zip(row_interval)) {
            ensure!((route as usize) < route_items.groups(), "row_route names an unknown route");
            ensure!((interval as usize) < intervals, "row_interval names an unknown interval");
            if !route_items.get(route as usize).is_empty() {
                members[interval as usize].push([row, route]);
            }
        }
        // The processor can then foresee where each route's items end.
        for own in &mut members {
            own.sort_by_key(|&[_, route]| route_items.get(route as usize).len());
        }
        Ok(Self { route_items, rows: row_route.len(), members, workers: Workers::new(threads)? })
    }

    /// `[interval, item]`
    pub fn shape(&self) -> [usize; 2] {
        [self.members.len(), self.route_items.bound()]
    }

    pub fn add_up(&self, trips: &[f64]) -> Result<Vec<f64>> {
        check_length("trips", trips.len(), self.rows)?;
        let [intervals, items] = self.shape();
        let mut totals = vec![0.0; intervals * items];
        self.workers.map(totals.chunks_mut(items.max(1)).collect(), |interval, totals| {
            for &[row, route] in &self.members[interval] {
                let trips = trips[row as usize];
                for &item in self.route_items.get(route as usize) {
                    totals[item as usize] += trips;
                }
            }
        });
        Ok(totals)
    }
}
