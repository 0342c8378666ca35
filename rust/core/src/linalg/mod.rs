//! Solvers for Gaussians over `[interval, value]` in which each interval depends only on the next
//! and the one before.
//!
//! - `information_filter`: the exact solver, with a dense matrix for each interval.
//! - `basis_filter`: a cheaper one, for when a single change of basis serves every interval.
//! - `panels`: the matrix product that makes that change of basis.

mod basis_filter;
mod information_filter;
mod panels;

pub use basis_filter::BasisFilter;
pub use information_filter::InformationFilter;
