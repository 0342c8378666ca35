//! Paths through the network, apart from any likelihood.
//!
//! - `search`: finds the cheapest few paths between every pair of stations.
//! - `tally`: adds up the trips that use each leg, transfer or other item of their routes.

mod search;
mod tally;

pub use search::{FoundPaths, Legs, Limits, find_paths};
pub use tally::Tally;
