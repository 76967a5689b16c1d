//! The native part of the Python package. Each call releases the GIL while the library works; the
//! modules in `gcis/` give its results their Python shapes.

mod archive;
mod batch;
mod bulk;
mod collection;
mod document;
mod errors;
mod executor;
mod output;
mod progress;
mod search;
mod tree;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::archive::{compress_to_bytes, compress_to_file, open, set_cache_budget};
    #[pymodule_export]
    use super::batch::{Batch, Results};
    #[pymodule_export]
    use super::collection::{Collection, Store};
    #[pymodule_export]
    use super::document::Document;
    #[pymodule_export]
    use super::errors::DamagedError;
    #[pymodule_export]
    use super::tree::Tree;
}
