pub(crate) mod lookup;
pub(crate) mod packs;
pub(crate) mod ragged;
pub(crate) mod row_values;
pub(crate) mod slots;
pub(crate) mod sum_plan;
