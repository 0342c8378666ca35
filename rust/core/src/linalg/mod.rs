pub(crate) mod basis_filter;
pub(crate) mod information_filter;
pub(crate) mod panels;
