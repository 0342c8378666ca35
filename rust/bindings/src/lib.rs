//! `taproute._core`: converts arrays, releases the GIL and calls `taproute-core`.

mod arrays;
mod cells;
mod describe;
mod filter;
mod search;
mod tally;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use crate::cells::{Cells, ChoiceCache};
    #[pymodule_export]
    use crate::describe::describe;
    #[pymodule_export]
    use crate::filter::{BasisFilter, InformationFilter};
    #[pymodule_export]
    use crate::search::find_paths;
    #[pymodule_export]
    use crate::tally::Tally;

    #[pyo3::pyfunction]
    fn run_in_background() {
        taproute_core::run_in_background();
    }
}
