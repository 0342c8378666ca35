//! `taproute._core`: converts arrays, releases the GIL and calls `taproute-core`.

mod arrays;
mod cells;
mod describe;
mod filter;
mod search;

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
}
