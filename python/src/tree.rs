//! The store's tree, for fsspec.

use std::time::Duration;

use gcis::store::Node;
use pyo3::prelude::*;

use crate::collection::Store;
use crate::document::Document;
use crate::errors::detached;

/// Looking at S3 costs requests, so it is done no more often than this.
const REMOTE_LAG: Duration = Duration::from_millis(500);

#[derive(IntoPyObject)]
struct Details {
    is_folder: bool,
    size: u64,
    mode: u32,
    target: Option<String>,
    version: Option<u64>,
    time: Option<u64>,
}

impl From<Node> for Details {
    fn from(node: Node) -> Self {
        Self {
            is_folder: node.is_folder(),
            size: node.size(),
            mode: node.mode(),
            target: node.target().map(|target| target.to_string_lossy().into_owned()),
            version: node.version().map(|version| version.number),
            time: node.version().map(|version| version.time),
        }
    }
}

#[pyclass(frozen, module = "gcis._native")]
pub struct Tree(gcis::store::Tree);

#[pymethods]
impl Tree {
    #[new]
    fn new(store: &Store) -> Self {
        let lag = if store.is_remote { REMOTE_LAG } else { Duration::ZERO };
        Self(gcis::store::Tree::new(store.store.clone(), lag))
    }

    fn details(&self, py: Python<'_>, path: &str) -> PyResult<Option<Details>> {
        detached(py, || Ok(self.0.find(path)?.map(Details::from)))
    }

    fn children(&self, py: Python<'_>, path: &str) -> PyResult<Vec<(String, Details)>> {
        detached(py, || {
            let listed =
                self.0.find(path)?.map_or(Ok(Vec::new()), |folder| self.0.list(&folder))?;
            Ok(listed.into_iter().map(|(name, node)| (name, node.into())).collect())
        })
    }

    fn document(&self, py: Python<'_>, path: &str) -> PyResult<Option<Document>> {
        detached(py, || {
            Ok(self.0.find(path)?.map_or(Ok(None), |node| node.open())?.map(Document::from))
        })
    }
}
