pub(crate) mod summary;
pub(crate) mod uniforms;
