//! `taproute._core`: converts arrays, releases the GIL and calls `taproute-core`.

mod arrays;
mod likelihood;
mod linalg;
mod paths;
mod stats;
mod tally;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use crate::likelihood::{Cells, ChoiceCache};
    #[pymodule_export]
    use crate::linalg::{BasisFilter, InformationFilter};
    #[pymodule_export]
    use crate::paths::find_paths;
    #[pymodule_export]
    use crate::stats::describe;
    #[pymodule_export]
    use crate::tally::Tally;

    #[pyo3::pyfunction]
    fn run_in_background() {
        taproute_core::run_in_background();
    }
}
