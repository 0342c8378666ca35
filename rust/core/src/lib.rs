//! Taproute's numerical kernels. This crate knows nothing of Python.
//!
//! A *cell* is an origin-destination pair in one interval, a *row* is one path of one cell, and a
//! *term* is one distinct travel time in a cell, weighted by the trips that took that long.
//! Arrays are flat and row-major. Every entry point checks its input and returns an [`Error`].
#![forbid(unsafe_code)]

mod additions;
mod assign;
mod basis_filter;
mod blocks;
mod cells;
mod choice_cache;
mod describe;
mod draw;
mod error;
mod filter;
mod gradient;
mod gram;
mod law;
mod mixture;
mod packs;
mod passes;
mod product;
mod ragged;
mod rows;
mod search;
mod simd;
mod slots;
mod tally;
mod tastes;
mod uniforms;
mod utility;
mod workers;

pub use basis_filter::BasisFilter;
pub use cells::{Cells, Layout};
pub use choice_cache::ChoiceCache;
pub use describe::{FIGURES, describe};
pub use error::{Error, Result};
pub use filter::InformationFilter;
pub use gradient::{Gradient, Shares};
pub use law::PART_FIELDS;
pub use ragged::{Offsets, Ragged, indices};
pub use search::{FoundPaths, Legs, Limits, find_paths};
pub use simd::Dispatch;
pub use tally::Tally;
pub use workers::run_in_background;
