//! Taproute's numerical kernels. This crate knows nothing of Python.
//!
//! A *cell* is an origin-destination pair in one interval, a *row* is one path of one cell, and a
//! *term* is one distinct travel time in a cell, weighted by the trips that took that long.
//! Arrays are flat and row-major. Every entry point checks its input and returns an [`Error`].
#![forbid(unsafe_code)]

mod error;
mod layout;
mod likelihood;
mod linalg;
mod paths;
mod simd;
mod stats;
mod threads;

pub use error::{Error, Result};
pub use layout::ragged::{Offsets, Ragged, indices};
pub use likelihood::given_costs::ChoiceCache;
pub use likelihood::gradient::{Gradient, Shares};
pub use likelihood::law::PART_FIELDS;
pub use likelihood::routines::{Cells, Layout};
pub use linalg::basis_filter::BasisFilter;
pub use linalg::information_filter::InformationFilter;
pub use paths::search::{FoundPaths, Legs, Limits, find_paths};
pub use paths::tally::Tally;
pub use simd::Dispatch;
pub use stats::summary::{FIGURES, describe};
pub use threads::run_in_background;
